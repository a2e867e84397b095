/* Warns of each match rule that can never put a packet on its pseudowire. */
#include <errno.h>
#include <stdlib.h>

#include "config/parser.h"
#include "config/shadows.h"

/* The limits that count are the far end's, which only a static pseudowire's file knows. */
static struct capacity capacity_of(const struct pw_config *pw)
{
    const struct hc_limits limits = pw_is_signalled(pw) ? hc_widest_limits(pw->kind) : pw->limits;

    return pw_type_of(pw->kind)->capacity(&limits);
}

/* Unspecified, loopback, link-local, multicast and broadcast addresses, as in bpf/match.h. */
static bool is_unroutable(const struct prefix *prefix)
{
    static const struct prefix unroutable[] = {
        {{4, {0}}, 8},  {{4, {127}}, 8},         {{4, {169, 254}}, 16}, {{4, {224}}, 3},
        {{6, {0}}, 16}, {{6, {0xfe, 0x80}}, 10}, {{6, {0xff}}, 8},
    };

    for (size_t i = 0; i < ARRAY_SIZE(unroutable); i++)
        if (prefix_covers(&unroutable[i], prefix))
            return true;
    return false;
}

static bool takes_packets(const struct match *match, const struct pw_config *pw, struct error *why)
{
    const struct capacity capacity = capacity_of(pw);

    if (match_protocols(match) & capacity.protocols)
        return true;
    if (capacity.key == KEY_TYPE)
        return fail(why, "type = %s carries only udp", pw_type_of(pw->kind)->name);
    return fail(why, "the value of %s rules out its protocol", keys[capacity.key].name);
}

static bool is_alive(const struct parser *parser, size_t index, const struct shadow *shadow,
                     struct error *why)
{
    const struct config *const config = parser->config;
    const struct match *const match = &config->matches[index];
    const struct prefix *const odd = is_unroutable(&match->to) ? &match->to : &match->from;

    if (is_unroutable(odd))
        return fail(why, "packets %s %s are left to the kernel", odd == &match->to ? "to" : "from",
                    prefix_text(odd).text);
    if (match->to.length == 32 && address_equal(&match->to.address, &config->node.router_id))
        return fail(why, "%s is this node's router-id", address_text(&match->to.address).text);
    if (!takes_packets(match, &config->pseudowires[match->pseudowire], why))
        return false;
    return shadow->reached || fail(why, "line %u %s its packets first", parser->matches[shadow->by],
                                   shadow->by_several ? "and others take" : "takes");
}

/* A line that holds a list stands for several rules. Returns the first of the next line. */
static size_t judge_line(const struct parser *parser, size_t first, const struct shadow *shadows)
{
    const u32 line = parser->matches[first];
    struct error why;
    size_t end = first;
    size_t dead = 0;

    for (; end < parser->config->match_count && parser->matches[end] == line; end++)
        dead += !is_alive(parser, end, &shadows[end], &why);
    if (dead)
        warn_line(parser, line, keys[KEY_MATCH].name, "%snever applies, for %s",
                  dead < end - first ? "part of it " : "", why.text);
    return end;
}

bool warn_of_dead_rules(const struct parser *parser)
{
    const struct config *const config = parser->config;
    struct shadow *const shadows = calloc(config->match_count + 1, sizeof(*shadows));

    if (!shadows)
        return fail_errno(parser->error, ENOMEM, "%s", parser->name);
    for (size_t i = 0; i < config->match_count; i++)
        shadows[i].protocols =
            capacity_of(&config->pseudowires[config->matches[i].pseudowire]).protocols;
    find_shadows(config->matches, config->match_count, shadows);
    for (size_t i = 0; i < config->match_count;)
        i = judge_line(parser, i, shadows);
    free(shadows);
    return true;
}
