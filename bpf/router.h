/*
 * XDP runs before routing, so it must find out what the kernel would have done. A packet may enter
 * a pseudowire only if the kernel would have sent it on, unchanged but for its TTL, to the core:
 * either to the pseudowire's own next hop, or by the route that covers all of the rule's `to`.
 * Anything more specific leads to some other router than the peer.
 */
#pragma once

#include "codec/check.h"
#include "match.h"
#include "next_hop.h"

#define IPV4_OPTION_END          0
#define IPV4_OPTION_NOTHING      1
#define IPV4_OPTION_RECORD_ROUTE 7
#define IPV4_OPTION_TIMESTAMP    68
#define IPV4_OPTION_LOOSE_ROUTE  131
#define IPV4_OPTION_CIPSO        134
#define IPV4_OPTION_STRICT_ROUTE 137
#define IPV4_OPTION_ROUTER_ALERT 148
#define IPV4_MAX_OPTIONS         40
#define IPV6_FLOW_INFO           0x0fffffff /* the traffic class and the flow label */

/* A flow on the fast path has its route looked up once in each span of 2^9 ms. */
#define ROUTE_TRUST_SHIFT 9

INLINE bool is_for_routers(u8 option)
{
    return option == IPV4_OPTION_RECORD_ROUTE || option == IPV4_OPTION_TIMESTAMP ||
           option == IPV4_OPTION_LOOSE_ROUTE || option == IPV4_OPTION_STRICT_ROUTE ||
           option == IPV4_OPTION_ROUTER_ALERT || option == IPV4_OPTION_CIPSO;
}

/*
 * Where the next option starts, or a place past `end` if this one is for a router or malformed.
 * Inlined, it would have the verifier walk every sequence of options.
 */
STEP u32 skip_option(const struct codec_job *job, u32 at, u32 end)
{
    REQUIRE(job);
    const u8 option = peek8(&job->in, at);
    const u8 size = peek8(&job->in, at + 1);

    if (option == IPV4_OPTION_END)
        return end;
    if (option == IPV4_OPTION_NOTHING)
        return at + 1;
    return is_for_routers(option) || size < 2 ? end + 1 : at + size;
}

/* Whether the outermost header has an option that a router must act on, or would refuse. */
STEP bool wants_router(const struct codec_job *job)
{
    REQUIRE(job);
    if (!is_ipv4(job))
        return peek8(&job->in, IPV6_NEXT_AT) == PROTOCOL_HOP_BY_HOP;

    const u32 end = 4 * (peek8(&job->in, 0) & 0x0f);
    u32 at = IPV4_SIZE;

    NO_UNROLL
    for (u32 count = 0; count < IPV4_MAX_OPTIONS && at < end; count++)
        at = skip_option(job, at, end);
    return at > end;
}

/* What routing may go by, beyond the outermost IP header. */
struct route_query {
    u32 ports; /* as they lie in the packet; 0 if it has none */
    u16 size;
    u8 protocol;
};

INLINE void describe_packet(struct bpf_fib_lookup *route, u32 ifindex, const u8 *ip,
                            const struct route_query *query)
{
    *route = (struct bpf_fib_lookup){.family = family_of(ip[0] >> 4),
                                     .l4_protocol = query->protocol,
                                     .tot_len = query->size,
                                     .ifindex = ifindex};
    *(raw32 *)&route->sport = query->ports;
    if (route->family == FAMILY_IPV4) {
        route->tos = ip[IPV4_TOS_AT];
        route->ipv4_src = *(const raw32 *)(ip + IPV4_SOURCE_AT);
        route->ipv4_dst = *(const raw32 *)(ip + IPV4_DESTINATION_AT);
        return;
    }
    route->flowinfo = *(const raw32 *)ip & NET32(IPV6_FLOW_INFO);
    UNROLL
    for (u32 i = 0; i < 4; i++) {
        route->ipv6_src[i] = ((const raw32 *)(ip + IPV6_SOURCE_AT))[i];
        route->ipv6_dst[i] = ((const raw32 *)(ip + IPV6_DESTINATION_AT))[i];
    }
}

/*
 * The kernel asks for the route of an IPv4 packet's answer, as if that came in where the packet
 * goes out. It must not be local; and under rp_filter, it must exist.
 */
INLINE bool has_valid_source(struct xdp_md *frame, struct bpf_fib_lookup *route, u32 out_ifindex,
                             const u8 *ip, const struct route_query *query, bool may_be_local)
{
    const u32 filter = port_flags_of(frame->ingress_ifindex) & (PORT_RPF_LOOSE | PORT_RPF_STRICT);

    if (ip[0] >> 4 != 4 || !(filter || may_be_local))
        return true;
    describe_packet(route, out_ifindex, ip, query);
    route->tot_len = 0;
    route->ipv4_src = *(const raw32 *)(ip + IPV4_DESTINATION_AT);
    route->ipv4_dst = *(const raw32 *)(ip + IPV4_SOURCE_AT);
    *(raw32 *)&route->sport = query->ports << 16 | query->ports >> 16;

    const long answer = bpf_fib_lookup(frame, route, sizeof(*route), 0);

    if (!filter)
        return answer != BPF_FIB_LKUP_RET_NOT_FWDED && answer != BPF_FIB_LKUP_RET_FWD_DISABLED;
    return fib_forwards(answer) &&
           (filter == PORT_RPF_LOOSE || route->ifindex == frame->ingress_ifindex);
}

INLINE bool takes_covering_route(struct xdp_md *frame, struct bpf_fib_lookup *route,
                                 const struct rule *rule, u32 version)
{
    /* Two words, since four registers would each spill into a slot of their own. */
    const u64 next_hop[] = {((const raw64 *)route->ipv6_dst)[0],
                            ((const raw64 *)route->ipv6_dst)[1]};
    const u32 ifindex = route->ifindex;
    const u8 family = route->family;

    return rule && rule->routed &&
           fib_forwards(fib_ask(frame, route, frame->ingress_ifindex, version, rule->sample, 0)) &&
           route->ifindex == ifindex && has_next_hop(route, family, (const raw32 *)next_hop);
}

/* A link with no Ethernet header has only one next hop. */
INLINE bool names_next_hop(long answer, const struct bpf_fib_lookup *route,
                           const struct encap *encap)
{
    if (!has_ethernet(encap))
        return route->ifindex == encap->ifindex;
    return answer == BPF_FIB_LKUP_RET_SUCCESS && is_same_station(route->dmac, encap->ethernet);
}

/* With no `rule`, only the pseudowire's own next hop will do. */
STEP enum reason judge_route(struct xdp_md *frame, const struct window *header,
                             const struct route_query *query, const struct pseudowire *pw,
                             const struct rule *rule)
{
    if (!header || !query || !pw)
        return REASON_LOCAL;

    const u8 *ip = header->octets;
    struct bpf_fib_lookup route __attribute__((aligned(8)));

    describe_packet(&route, frame->ingress_ifindex, ip, query);

    const long answer = bpf_fib_lookup(frame, &route, sizeof(route), 0);
    const u32 ifindex = route.ifindex;

    if (answer == BPF_FIB_LKUP_RET_FRAG_NEEDED)
        return REASON_TOO_BIG;
    if (answer == BPF_FIB_LKUP_RET_UNSUPP_LWT) {
        if (!pw->trusts_labelled_routes)
            return REASON_OTHER_ROUTE;
    } else if (!fib_forwards(answer) || !(port_flags_of(ifindex) & PORT_CORE)) {
        return REASON_LOCAL;
    } else if (!names_next_hop(answer, &route, encap_of(pw)) &&
               !takes_covering_route(frame, &route, rule, ip[0] >> 4)) {
        return REASON_OTHER_ROUTE;
    }
    return has_valid_source(frame, &route, ifindex, ip, query, pw->doubts_sources) ? REASON_NONE
                                                                                   : REASON_LOCAL;
}

/* The CID staggers the flows, which would otherwise all ask in the same few milliseconds. */
INLINE bool route_is_due(const struct compressor *context, u32 now_ms)
{
    return ((now_ms + context->cid) ^ (context->last_used + context->cid)) >> ROUTE_TRUST_SHIFT;
}

/* The kernel drops an IPv4 packet that claims to come from this machine. */
INLINE bool has_local_source(const struct codec_job *job)
{
    const struct destination *source = is_ipv4(job) ? find_address(job, false) : NULL;

    return source && source->local;
}

INLINE struct route_query query_of(const struct codec_job *job)
{
    const struct chain *chain = &job->chain;
    struct route_query query = {.size = smaller(job->size, 0xffff), .protocol = chain->next};

    if (chain->ip_at) /* the chain goes on into a tunnel, where routing does not look */
        query.protocol = peek8(&job->in, is_ipv4(job) ? IPV4_PROTOCOL_AT : IPV6_NEXT_AT);
    else if (has_transport_checksum(chain))
        query.ports = *(const raw32 *)view(&job->in, chain->last_at);
    return query;
}

/*
 * With no agent, nobody tells the programs that an MTU has fallen, and a frame that is too long is
 * lost unseen. So they ask about the link, the route to the peer and the packet's own route,
 * though the FIB keeps a route's MTU to itself unless it is locked. Returns the least, less the
 * labels.
 */
STEP u32 room_without_agent(struct xdp_md *frame, const struct scratch *scratch,
                            const struct pseudowire *pw)
{
    if (!scratch || !pw || pw->route.sign == ROUTE_UNCHECKED || agent_is_running())
        return NO_MTU;

    const struct encap *encap = encap_of(pw);
    const struct route_query query = query_of(&scratch->job);
    struct bpf_fib_lookup route;
    u32 mtu = 0;

    if (bpf_check_mtu(frame, pw->route.ifindex, &mtu, 0, 0) < 0)
        return NO_MTU;
    fib_describe(&route, pw->route.ifindex, pw->route.peer.version, pw->route.peer.octets);
    mtu = smaller(mtu, fib_mtu(frame, &route));
    describe_packet(&route, scratch->meta.ifindex, scratch->job.in.octets, &query);
    mtu = smaller(mtu, fib_mtu(frame, &route));
    return mtu - overhead_of(encap);
}

INLINE u32 ttl_at(const struct codec_job *job)
{
    return is_ipv4(job) ? IPV4_TTL_AT : IPV6_HOP_LIMIT_AT;
}

/* Lowers the TTL in `job.in`, unless there is a reason to leave the packet to the kernel. */
STEP enum reason act_as_router(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;

    if (is_unroutable(job) || has_local_source(job))
        return REASON_LOCAL;

    const struct route_query query = query_of(job);
    const enum reason reason =
        judge_route(frame, &job->in, &query, entry(&pseudowires, scratch->meta.pseudowire),
                    entry(&rules, scratch->rule));

    if (reason)
        return reason;
    if (peek8(&job->in, ttl_at(job)) <= 1)
        return REASON_TTL_EXPIRING;
    if (wants_router(job))
        return REASON_ROUTER_ALERT;
    --*place(&job->in, ttl_at(job));
    if (is_ipv4(job))
        set_ipv4_checksum(&job->in, 0);
    return REASON_NONE;
}
