/* The value of `match`: a protocol and clauses, each at most once and in any order. */
#include <string.h>

#include "base/text.h"
#include "config/values.h"

enum clause {
    CLAUSE_PROTOCOL,
    CLAUSE_TO,
    CLAUSE_FROM,
    CLAUSE_PORT,
    CLAUSE_DSCP,
};

static const struct word protocols[] = {
    {"udp", IPPROTO_UDP}, {"tcp", IPPROTO_TCP}, {"esp", IPPROTO_ESP}, {"any", ANY_PROTOCOL}, {0}};

static const struct word clauses[] = {
    {"to", CLAUSE_TO}, {"from", CLAUSE_FROM}, {"port", CLAUSE_PORT}, {"dscp", CLAUSE_DSCP}, {0}};

/* RFC 2474, RFC 2597, RFC 3246 and RFC 5865. */
static const struct word dscp_names[] = {
    {"cs0", 0},   {"cs1", 8},   {"cs2", 16},  {"cs3", 24},  {"cs4", 32},  {"cs5", 40},
    {"cs6", 48},  {"cs7", 56},  {"af11", 10}, {"af12", 12}, {"af13", 14}, {"af21", 18},
    {"af22", 20}, {"af23", 22}, {"af31", 26}, {"af32", 28}, {"af33", 30}, {"af41", 34},
    {"af42", 36}, {"af43", 38}, {"va", 44},   {"ef", 46},   {0},
};

static bool parse_prefix(char *text, struct prefix *prefix, struct error *why)
{
    char *const slash = strchr(text, '/');
    struct address address;

    if (strcasecmp(text, "any") == 0)
        return true;
    if (slash)
        *slash = '\0';

    const bool parsed = address_parse(text, &address);
    u32 length = 8 * address_size(&address);

    if (slash)
        *slash = '/';
    if (!parsed || (slash && !parse_number(slash + 1, 0, length, &length)))
        return expected(why, text, "an IPv4 or IPv6 prefix");
    *prefix = prefix_of(&address, length);
    return address_equal(&prefix->address, &address) ||
           expected(why, text, "a prefix with no host bits, such as %s", prefix_text(prefix).text);
}

static bool parse_ports(const char *text, struct match *match, struct error *why)
{
    u32 first;
    u32 last;

    if (!parse_range(text, 0, 65535, &first, &last))
        return expected(why, text, "a port, or FIRST-LAST, rising and up to 65535");
    match->port_low = first;
    match->port_high = last;
    return true;
}

static bool parse_dscps(char *text, struct match *match, struct error *why)
{
    match->dscps = 0;
    while (text) {
        const char *const item = strsep(&text, ",");
        const struct word *const name = find_word(dscp_names, item);
        u32 first = name ? name->value : 0;
        u32 last = first;

        if (!name && !parse_range(item, 0, 63, &first, &last))
            return expected(why, item, "a DSCP from 0 to 63, or a name such as ef or af41");
        for (u32 dscp = first; dscp <= last; dscp++)
            match->dscps |= 1ULL << dscp;
    }
    return true;
}

static bool parse_clause(const struct word *clause, char *argument, struct match *match,
                         struct error *why)
{
    if (!argument)
        return expected(why, NULL, "a value after \"%s\"", clause->text);
    switch (clause->value) {
    case CLAUSE_TO:
        return parse_prefix(argument, &match->to, why);
    case CLAUSE_FROM:
        return parse_prefix(argument, &match->from, why);
    case CLAUSE_PORT:
        return parse_ports(argument, match, why);
    default:
        return parse_dscps(argument, match, why);
    }
}

static bool can_fit(const struct match *match, u32 seen, struct error *why)
{
    const u8 to = match->to.address.version;
    const u8 from = match->from.address.version;

    if (to && from && to != from)
        return fail(why, "expected \"to\" and \"from\" of one IP version");
    if (match->protocol == IPPROTO_ESP && seen & 1U << CLAUSE_PORT)
        return fail(why, "expected no \"port\" with esp, which has none");
    return true;
}

bool value_match(const struct key *key, char *text, void *section, struct error *why)
{
    struct match *const match = section;
    const char *item = next_item(&text, BLANKS);
    u32 seen = 0;

    (void)key;
    match->protocol = ANY_PROTOCOL;
    match->port_high = 65535;
    match->dscps = ALL_DSCPS;
    do {
        const struct word *const protocol = item ? find_word(protocols, item) : NULL;
        const struct word *const clause = item ? find_word(clauses, item) : NULL;
        const u32 bit = 1U << (clause ? clause->value : CLAUSE_PROTOCOL);

        if (!protocol && !clause)
            return expected(why, item, "udp, tcp, esp, any, to, from, port or dscp");
        if (seen & bit)
            return fail(why, "expected one %s in a rule; write another match line for the second",
                        clause ? clause->text : "protocol");
        seen |= bit;
        if (protocol)
            match->protocol = protocol->value;
        else if (!parse_clause(clause, next_item(&text, BLANKS), match, why))
            return false;
    } while ((item = next_item(&text, BLANKS)));
    return can_fit(match, seen, why);
}
