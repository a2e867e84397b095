/* XDP runs before routing. This finds the packets that a router would not just forward. */
#pragma once

#include "match.h"
#include "next_hop.h"
#include "port.h"

#define IPV4_OPTION_END          0
#define IPV4_OPTION_NOTHING      1
#define IPV4_OPTION_RECORD_ROUTE 7
#define IPV4_OPTION_TIMESTAMP    68
#define IPV4_OPTION_LOOSE_ROUTE  131
#define IPV4_OPTION_STRICT_ROUTE 137
#define IPV4_OPTION_ROUTER_ALERT 148
#define IPV4_MAX_OPTIONS         40
#define IPV6_OPTION_ROUTER_ALERT 5

INLINE bool is_for_routers(u8 option)
{
    return option == IPV4_OPTION_RECORD_ROUTE || option == IPV4_OPTION_TIMESTAMP ||
           option == IPV4_OPTION_LOOSE_ROUTE || option == IPV4_OPTION_STRICT_ROUTE ||
           option == IPV4_OPTION_ROUTER_ALERT;
}

/* Whether the outermost header has an option that each router must act on. */
STEP bool wants_router(const struct job *job)
{
    REQUIRE(job);
    if (!is_ipv4(job)) /* RFC 2711's option stands first, where its alignment needs no padding */
        return peek8(&job->in, IPV6_NEXT_AT) == PROTOCOL_HOP_BY_HOP &&
               peek8(&job->in, IPV6_SIZE + 2) == IPV6_OPTION_ROUTER_ALERT;

    const u32 end = 4 * (peek8(&job->in, 0) & 0x0f);
    u32 at = IPV4_SIZE;

    NO_UNROLL
    for (u32 count = 0; count < IPV4_MAX_OPTIONS && at < end; count++) {
        const u8 option = peek8(&job->in, at);

        if (option == IPV4_OPTION_END || is_for_routers(option))
            return option != IPV4_OPTION_END;
        at += option == IPV4_OPTION_NOTHING ? 1 : peek8(&job->in, at + 1);
        FORGET(at);
    }
    return false;
}

/*
 * Whether the kernel would keep the packet on this side: refuse it, take it for itself, or send it
 * back to an access interface. No route at all is no objection, since the pseudowire is the route.
 */
STEP bool kernel_keeps(struct xdp_md *frame, const struct trip *trip)
{
    REQUIRE(trip);
    const struct job *job = &trip->job;
    const struct rule *rule = entry(&rules, trip->rule);
    struct bpf_fib_lookup route = {.family = is_ipv4(job) ? FAMILY_IPV4 : FAMILY_IPV6,
                                   .ifindex = trip->ticket.ifindex};

    read_address(job, false, route.ipv6_src);
    read_address(job, true, route.ipv6_dst);
    switch (bpf_fib_lookup(frame, &route, sizeof(route), 0)) {
    case BPF_FIB_LKUP_RET_BLACKHOLE:
    case BPF_FIB_LKUP_RET_UNREACHABLE:
    case BPF_FIB_LKUP_RET_PROHIBIT:
        return true;
    case BPF_FIB_LKUP_RET_NOT_FWDED:
        return rule && rule->routed;
    case BPF_FIB_LKUP_RET_SUCCESS:
    case BPF_FIB_LKUP_RET_NO_NEIGH:
        return (port_flags_of(route.ifindex) & (PORT_ACCESS | PORT_CORE)) == PORT_ACCESS;
    default:
        return false;
    }
}

INLINE u32 ttl_at(const struct job *job)
{
    return is_ipv4(job) ? IPV4_TTL_AT : IPV6_HOP_LIMIT_AT;
}

/* Lowers the TTL in `job.in`, unless there is a reason to leave the packet to the kernel. */
STEP enum reason act_as_router(struct xdp_md *frame, struct trip *trip)
{
    REQUIRE(trip);
    struct job *job = &trip->job;

    if (is_unroutable(job) || kernel_keeps(frame, trip))
        return REASON_LOCAL;
    if (peek8(&job->in, ttl_at(job)) <= 1)
        return REASON_TTL_EXPIRING;
    if (wants_router(job))
        return REASON_ROUTER_ALERT;
    --*place(&job->in, ttl_at(job));
    if (is_ipv4(job))
        set_ipv4_checksum(&job->in, 0);
    return REASON_NONE;
}
