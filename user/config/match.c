/* A protocol and clauses, each at most once and in any order. Each may hold a list. */
#include "config/match.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "config/values.h"

/* nftables puts a list in braces. */
#define SEPARATORS LIST_SEPARATORS "{}"

struct scanner {
    char *rest;
    char *word;       /* NULL at the end */
    bool after_comma; /* whether one stands before the word, */
    bool at_comma;    /* and whether one stood where it has been cut off */
};

static const struct word protocols[] = {
    {"udp", IPPROTO_UDP}, {"tcp", IPPROTO_TCP}, {"esp", IPPROTO_ESP}, {"any", ANY_PROTOCOL}, {0}};

static const struct word clauses[] = {
    {"to", CLAUSE_TO}, {"from", CLAUSE_FROM}, {"port", CLAUSE_PORT}, {"dscp", CLAUSE_DSCP}, {0}};

/* RFC 2474, RFC 2597, RFC 3246, RFC 4594 and RFC 5865. */
static const struct word dscp_names[] = {
    {"cs0", 0},     {"cs1", 8},   {"cs2", 16},  {"cs3", 24},  {"cs4", 32},  {"cs5", 40},
    {"cs6", 48},    {"cs7", 56},  {"af11", 10}, {"af12", 12}, {"af13", 14}, {"af21", 18},
    {"af22", 20},   {"af23", 22}, {"af31", 26}, {"af32", 28}, {"af33", 30}, {"af41", 34},
    {"af42", 36},   {"af43", 38}, {"va", 44},   {"ef", 46},   {"be", 0},    {"df", 0},
    {"default", 0}, {0},
};

static void advance(struct scanner *scanner)
{
    char *const start = scanner->rest + strspn(scanner->rest, SEPARATORS);
    char *const end = start + strcspn(start, SEPARATORS);

    scanner->after_comma = scanner->at_comma || memchr(scanner->rest, ',', start - scanner->rest);
    scanner->at_comma = *end == ',';
    scanner->word = *start ? start : NULL;
    scanner->rest = end + (*end != '\0');
    *end = '\0';
}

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

static bool parse_ports(const char *text, struct match_line *line, u32 item, struct error *why)
{
    u32 first;
    u32 last;

    if (!parse_range(text, 0, 65535, &first, &last))
        return expected(why, text, "a port, or FIRST-LAST, rising and up to 65535");
    if (item && text[0] == '0' && isdigit((u8)text[1]))
        return expected(why, text, "no comma within a number, and another port after one");
    line->ports[item].low = first;
    line->ports[item].high = last;
    return true;
}

/* As nftables and iptables print it. */
static bool parse_hexadecimal(const char *text, u32 high, u32 *value)
{
    if (strncasecmp(text, "0x", 2) != 0)
        return false;

    const size_t digits = strspn(text + 2, "0123456789abcdefABCDEF");
    const unsigned long number = strtoul(text, NULL, 16);

    if (!digits || text[2 + digits] || number > high)
        return false;
    *value = number;
    return true;
}

static bool parse_dscps(const char *text, u64 *dscps, struct error *why)
{
    const struct word *const name = find_word(dscp_names, text);
    u32 first = name ? name->value : 0;
    u32 last = first;

    if (parse_hexadecimal(text, 63, &first))
        last = first;
    else if (!name && !parse_range(text, 0, 63, &first, &last))
        return expected(why, text, "a DSCP from 0 to 63, or a name such as ef or af41");
    for (u32 dscp = first; dscp <= last; dscp++)
        *dscps |= 1ULL << dscp;
    return true;
}

static bool parse_item(enum clause clause, char *text, struct match_line *line, struct error *why)
{
    const u32 item = line->counts[clause];

    if (clause == CLAUSE_DSCP) {
        line->counts[clause] = 1;
        return parse_dscps(text, &line->dscps, why);
    }
    if (item == MAX_LIST_ITEMS)
        return fail(why, "expected at most %d items in a list", MAX_LIST_ITEMS);
    line->counts[clause]++;
    switch (clause) {
    case CLAUSE_TO:
        return parse_prefix(text, &line->to[item], why);
    case CLAUSE_FROM:
        return parse_prefix(text, &line->from[item], why);
    case CLAUSE_PORT:
        return parse_ports(text, line, item, why);
    default:
        line->protocols[item] = find_word(protocols, text)->value;
        return true;
    }
}

/*
 * Only DSCPs need no comma between them. Two ports without one might be meant as a range, and two
 * addresses as one with its mask.
 */
static bool goes_on(const struct scanner *scanner, enum clause clause)
{
    if (!scanner->word || find_word(clauses, scanner->word))
        return false;
    if (find_word(protocols, scanner->word))
        return clause == CLAUSE_PROTOCOL && scanner->after_comma;
    return clause == CLAUSE_DSCP || (clause != CLAUSE_PROTOCOL && scanner->after_comma);
}

static bool parse_clause(struct scanner *scanner, struct match_line *line, struct error *why)
{
    const char *const first = scanner->word ?: "";
    const struct word *const keyword = find_word(clauses, first);
    const enum clause clause = keyword ? keyword->value : CLAUSE_PROTOCOL;

    if (!keyword && !find_word(protocols, first))
        return expected(why, first, "%sudp, tcp, esp, any, to, from, port or dscp",
                        isdigit((u8)*first) ? "a comma in a list, a dash in a range, or " : "");
    if (line->counts[clause])
        return fail(why, "expected one %s in a rule; put commas between the items of a list",
                    keyword ? keyword->text : "protocol");
    if (keyword)
        advance(scanner);
    if (!scanner->word)
        return expected(why, NULL, "a value after \"%s\"", first);
    do {
        if (!parse_item(clause, scanner->word, line, why))
            return false;
        advance(scanner);
    } while (goes_on(scanner, clause));
    return true;
}

static bool versions_agree(const struct prefix *a, const struct prefix *b)
{
    return !a->address.version || !b->address.version || a->address.version == b->address.version;
}

/* Whether each of `these` can make a rule with one of `those`. */
static bool have_partners(const struct prefix *these, u32 count, const struct prefix *those,
                          u32 those_count)
{
    for (u32 i = 0; i < count; i++) {
        bool found = false;

        for (u32 j = 0; j < those_count; j++)
            found |= versions_agree(&these[i], &those[j]);
        if (!found)
            return false;
    }
    return true;
}

bool parse_match_line(char *text, struct match_line *line, struct error *why)
{
    struct scanner scanner = {.rest = close_up_ranges(text)};
    u32 *const counts = line->counts;

    *line = (struct match_line){.protocols = {ANY_PROTOCOL}, .ports = {{0, 65535}}};
    advance(&scanner);
    do {
        if (!parse_clause(&scanner, line, why))
            return false;
    } while (scanner.word);
    for (u32 i = 0; i < counts[CLAUSE_PROTOCOL]; i++)
        if (line->protocols[i] == IPPROTO_ESP && counts[CLAUSE_PORT])
            return fail(why, "expected no \"port\" with esp, which has none");
    line->dscps = line->dscps ?: ALL_DSCPS;
    for (enum clause clause = 0; clause < CLAUSE_COUNT; clause++)
        counts[clause] = counts[clause] ?: 1;
    return (have_partners(line->to, counts[CLAUSE_TO], line->from, counts[CLAUSE_FROM]) &&
            have_partners(line->from, counts[CLAUSE_FROM], line->to, counts[CLAUSE_TO])) ||
           fail(why, "expected \"to\" and \"from\" of one IP version");
}

u32 match_line_combinations(const struct match_line *line)
{
    u32 product = 1;

    for (enum clause clause = 0; clause < CLAUSE_COUNT; clause++)
        product *= line->counts[clause];
    return product;
}

bool match_line_rule(const struct match_line *line, u32 combination, struct match *match)
{
    u32 item[CLAUSE_COUNT];

    for (enum clause clause = 0; clause < CLAUSE_COUNT; clause++) {
        item[clause] = combination % line->counts[clause];
        combination /= line->counts[clause];
    }
    memset(match, 0, sizeof(*match));
    match->protocol = line->protocols[item[CLAUSE_PROTOCOL]];
    match->to = line->to[item[CLAUSE_TO]];
    match->from = line->from[item[CLAUSE_FROM]];
    match->port_low = line->ports[item[CLAUSE_PORT]].low;
    match->port_high = line->ports[item[CLAUSE_PORT]].high;
    match->dscps = line->dscps;
    return versions_agree(&match->to, &match->from);
}
