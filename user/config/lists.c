/* Values that are lists or ranges. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "config/values.h"

/* iproute2 writes a label stack with slashes. */
#define LABEL_SEPARATORS LIST_SEPARATORS "/"

#define EN_DASH "\xe2\x80\x93"

/* The length of a dash with the blanks around it, if a digit follows; otherwise 0. */
static size_t dash_length(const char *text)
{
    const char *at = text + strspn(text, BLANKS);

    if (*at != '-' && strncmp(at, EN_DASH, strlen(EN_DASH)) != 0)
        return 0;
    at += *at == '-' ? 1 : strlen(EN_DASH);
    at += strspn(at, BLANKS);
    return isdigit((u8)*at) ? at - text : 0;
}

char *close_up_ranges(char *text)
{
    char *out = text;

    for (const char *in = text; *in;) {
        const size_t dash = isdigit((u8)*in) ? dash_length(in + 1) : 0;

        *out++ = *in++;
        if (dash)
            *out++ = '-';
        in += dash;
    }
    *out = '\0';
    return text;
}

bool parse_range(const char *text, u32 low, u32 high, u32 *first, u32 *last)
{
    char copy[32];
    char *rest = copy;

    if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy))
        return false;
    if (!parse_number(strsep(&rest, "-"), low, high, first))
        return false;
    *last = *first;
    return !rest || parse_number(rest, *first, high, last);
}

bool value_interfaces(const struct key *key, char *text, void *section, struct error *why)
{
    struct interface_list *const list = field_of(key, section);

    for (const char *item; (item = next_item(&text, LIST_SEPARATORS)); list->count++) {
        if (list->count == MAX_INTERFACES)
            return fail(why, "expected at most %d interfaces", MAX_INTERFACES);
        if (!parse_interface(item, list->names[list->count], why))
            return false;
        for (u32 i = 0; i < list->count; i++)
            if (strcmp(list->names[i], item) == 0)
                return fail(why, "expected each interface once, but %s is there twice", item);
    }
    return list->count || expected(why, NULL, "one or more interface names");
}

/* Returns how many labels there are, or 0 with `why` set. */
static u32 parse_labels(char *text, bool explicit_null, u32 *labels, u32 room, struct error *why)
{
    u32 count = 0;

    for (const char *item; (item = next_item(&text, LABEL_SEPARATORS));) {
        u32 label = LABEL_MAX + 1;
        const bool parsed = parse_number(item, 0, LABEL_MAX, &label);
        const bool null = label == LABEL_IPV4_NULL || label == LABEL_IPV6_NULL;

        if (!parsed || (label < LABEL_MIN && !(explicit_null && null)))
            return expected(why, item, "a label from %d to %d%s", LABEL_MIN, LABEL_MAX,
                            explicit_null ? ", an explicit null (0 or 2), or none" : "");
        if (count == room)
            return fail(why, "expected at most %u labels", room);
        labels[count++] = label;
    }
    return count ?: expected(why, NULL, "one or more labels");
}

bool value_tunnel_labels(const struct key *key, char *text, void *section, struct error *why)
{
    struct pw_config *const pw = section;

    pw->has_tunnel_labels = true;
    if (strcasecmp(text, "none") == 0)
        return true;
    pw->tunnel_label_count = parse_labels(text, true, field_of(key, pw), MAX_TUNNEL_LABELS, why);
    return pw->tunnel_label_count;
}

bool value_local_labels(const struct key *key, char *text, void *section, struct error *why)
{
    struct node_config *const node = section;

    node->local_label_count = parse_labels(text, false, field_of(key, node), MAX_LOCAL_LABELS, why);
    return node->local_label_count;
}

bool value_label_range(const struct key *key, char *text, void *section, struct error *why)
{
    struct label_range *const range = field_of(key, section);

    return parse_range(close_up_ranges(text), LABEL_MIN, LABEL_MAX, &range->first, &range->last) ||
           expected(why, text, "FIRST-LAST, rising, between %d and %d", LABEL_MIN, LABEL_MAX);
}

bool value_cpus(const struct key *key, char *text, void *section, struct error *why)
{
    struct node_config *const node = section;
    u16 *const cpus = field_of(key, node);
    bool listed[MAX_CPUS] = {false};

    close_up_ranges(text);
    for (const char *item; (item = next_item(&text, LIST_SEPARATORS));) {
        u32 first;
        u32 last;

        if (!parse_range(item, 0, MAX_CPUS - 1, &first, &last))
            return expected(why, item, "CPU numbers below %d, such as 0,2-5", MAX_CPUS);
        for (u32 cpu = first; cpu <= last; cpu++)
            listed[cpu] = true;
    }
    for (u32 cpu = 0; cpu < MAX_CPUS; cpu++)
        if (listed[cpu])
            cpus[node->decompress_cpu_count++] = cpu;
    return node->decompress_cpu_count || expected(why, NULL, "CPU numbers, such as 0,2-5");
}

bool value_hops(const struct key *key, char *text, void *section, struct error *why)
{
    struct tunnel_config *const tunnel = section;
    struct address *const hops = field_of(key, tunnel);

    for (const char *item; (item = next_item(&text, LIST_SEPARATORS)); tunnel->hop_count++) {
        struct address *const hop = &hops[tunnel->hop_count];

        if (tunnel->hop_count == MAX_HOPS)
            return fail(why, "expected at most %d hops", MAX_HOPS);
        if (!address_parse(item, hop) || hop->version != 4 || !address_is_unicast(hop))
            return expected(why, item, "IPv4 addresses");
    }
    return tunnel->hop_count || expected(why, NULL, "IPv4 addresses");
}
