/* Chooses a packet's pseudowire by the match rules. */
#pragma once

#include "codec/inspect.h"
#include "scratch.h"

#define NO_RULE (~0U)

INLINE bool is_ipv4(const struct codec_job *job)
{
    return peek8(&job->in, 0) >> 4 == 4;
}

/* Multicast, broadcast, loopback, link-local and unspecified addresses are never routed onward. */
INLINE bool is_unroutable_ipv4(u32 address)
{
    return address >> 28 >= 0xe || address >> 24 == 127 || address >> 24 == 0 ||
           address >> 16 == 0xa9fe;
}

INLINE bool is_unroutable_ipv6(u16 first)
{
    return first >> 8 == 0xff || first >> 6 == 0xfe80 >> 6 || first == 0;
}

STEP bool is_unroutable(const struct codec_job *job)
{
    REQUIRE(job);
    if (is_ipv4(job))
        return is_unroutable_ipv4(peek32(&job->in, IPV4_SOURCE_AT)) ||
               is_unroutable_ipv4(peek32(&job->in, IPV4_DESTINATION_AT));
    return is_unroutable_ipv6(peek16(&job->in, IPV6_SOURCE_AT)) ||
           is_unroutable_ipv6(peek16(&job->in, IPV6_DESTINATION_AT));
}

/* Reads the outermost header's source or destination address, laid out as the rules have it. */
INLINE void read_address(const struct codec_job *job, bool destination, raw32 *address)
{
    const bool ipv4 = is_ipv4(job);
    const u32 ipv6_at = destination ? IPV6_DESTINATION_AT : IPV6_SOURCE_AT;

    for (u32 i = 0; i < 4; i++)
        address[i] = ipv4 ? 0 : *(const raw32 *)view(&job->in, ipv6_at + 4 * i);
    if (ipv4)
        address[0] =
            *(const raw32 *)view(&job->in, destination ? IPV4_DESTINATION_AT : IPV4_SOURCE_AT);
}

/* What the bank of `job.rules_epoch` holds for the packet's source or destination. */
INLINE const struct destination *find_address(const struct codec_job *job, bool destination)
{
    /* Linux 6.1 takes no key from a global function's argument, so this one is on the stack. */
    struct destination_key key = {
        .prefix_length = DESTINATION_KEY_BITS + (is_ipv4(job) ? 32 : 128),
        .bank = job->rules_epoch & 1,
        .version = is_ipv4(job) ? 4 : 6,
    };

    read_address(job, destination, (raw32 *)key.address);
    return bpf_map_lookup_elem(&destinations, &key);
}

INLINE const struct destination *find_destination(struct codec_job *job)
{
    const struct node *state = entry(&node, 0);

    if (!state)
        return NULL;
    job->rules_epoch = *(const volatile u32 *)&state->rules_epoch;
    return find_address(job, true);
}

INLINE bool in_range(const struct rule *rule, u16 port)
{
    return port >= rule->port_low && port <= rule->port_high;
}

/* The protocol and the ports are those at the end of the chain, inside any tunnel. */
STEP bool rule_admits(const struct codec_job *job, const struct rule *rule)
{
    REQUIRE(job && rule);
    const struct chain *chain = &job->chain;
    raw32 source[4];
    u32 differences = 0;

    if ((rule->protocol != ANY_PROTOCOL && rule->protocol != chain->next) ||
        !(rule->dscps >> ip_dscp(peek16(&job->in, 0)) & 1))
        return false;
    read_address(job, false, source);
    for (u32 i = 0; i < 4; i++)
        differences |=
            (source[i] & ((const raw32 *)rule->source_mask)[i]) ^ ((const raw32 *)rule->source)[i];
    if (differences)
        return false;
    if (rule->port_low == 0 && rule->port_high == 0xffff)
        return true;
    return has_transport_checksum(chain) && (in_range(rule, peek16(&job->in, chain->last_at)) ||
                                             in_range(rule, peek16(&job->in, chain->last_at + 2)));
}

struct rule_search {
    const struct codec_job *job;
    u32 first;
    u32 *found;
};

static long try_rule(u32 offset, void *data)
{
    const struct rule_search *search = data;
    const struct rule *rule = entry(&rules, search->first + offset);

    if (!rule || !rule_admits(search->job, rule))
        return 0;
    *search->found = search->first + offset;
    return 1;
}

/* Sets `scratch->rule` and the metadata's pseudowire, for the packet in `job.in`, which it
 * inspects. */
STEP enum reason choose_pseudowire(struct scratch *scratch)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;

    if (job->size < IPV4_SIZE)
        return REASON_BAD_LENGTH;

    const struct destination *destination = find_destination(job);

    if (destination && destination->local)
        return REASON_LOCAL;
    if (!destination || !destination->rule_count)
        return REASON_NO_MATCH;

    const enum reason reason = inspect_packet(job);

    if (reason)
        return reason;

    struct rule_search search = {job, destination->first_rule, &scratch->rule};

    scratch->rule = NO_RULE;
    bpf_loop(smaller(destination->rule_count, MAX_RULES_PER_DESTINATION), try_rule, &search, 0);

    const struct rule *rule = entry(&rules, scratch->rule);

    if (!rule)
        return REASON_NO_MATCH;
    job->pseudowire = scratch->meta.pseudowire = rule->pseudowire;
    return REASON_NONE;
}
