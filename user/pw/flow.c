#include "pw/flow.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

static bool take_port(const char *word, struct flow *flow, u32 count)
{
    u32 port;

    if (!count || flow->ports[count - 1] || !parse_number(word, 1, 0xffff, &port))
        return false;
    flow->ports[count - 1] = port;
    return true;
}

/* An address, with or without its port. An IPv6 one stands in brackets if it has it. */
static bool take_end(char *word, struct flow *flow, u32 *count)
{
    char *const colon = strrchr(word, ':');

    if (*count == ARRAY_SIZE(flow->ends))
        return false;

    struct address *const address = &flow->ends[(*count)++];

    if (address_parse(word, address))
        return true;
    if (!colon)
        return false;
    *colon = '\0';
    if (*word == '[' && colon[-1] == ']') {
        word++;
        colon[-1] = '\0';
    }
    return address_parse(word, address) && take_port(colon + 1, flow, *count);
}

bool flow_parse(const char *text, struct flow *flow, struct error *error)
{
    char copy[256], *rest = copy;
    bool is_sound = (size_t)snprintf(copy, sizeof(copy), "%s", text) < sizeof(copy);
    u32 count = 0;

    *flow = (struct flow){0};
    for (char *word; is_sound && (word = strtok_r(NULL, " ,->", &rest));) {
        if (!strcmp(word, "from") || !strcmp(word, "to"))
            is_sound = count == (*word == 't');
        else if (strcmp(word, "udp") != 0 && strcmp(word, "port") != 0)
            is_sound = take_port(word, flow, count) || take_end(word, flow, &count);
    }
    return (is_sound && flow->ports[0] && flow->ports[1] &&
            flow->ends[0].version == flow->ends[1].version) ||
           fail(error, "expected a flow as SOURCE:PORT DESTINATION:PORT, not \"%s\"",
                printable(text + strspn(text, " ")).text);
}
