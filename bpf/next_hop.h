/*
 * Keeps a static pseudowire's way to its peer true with no process alive. Such a pseudowire holds a
 * short lease, which the first packet after its end renews by asking the kernel. The fast path
 * only ever sees a lease, and so pays nothing for this.
 */
#pragma once

#include "encap.h"
#include "fib.h"

#define NEXT_HOP_LEASE_MS 500

/*
 * Whether the kernel still reaches the peer as it did at `attach`. Asked on the loopback, the FIB
 * answers as for this machine's own packets; but it answers only on an interface that forwards.
 */
INLINE bool route_is_unchanged(void *packet, const struct peer_route *known,
                               struct bpf_fib_lookup *route)
{
    const struct fib_address *peer = &known->peer;
    long answer = fib_ask(packet, route, LOOPBACK_IFINDEX, peer->version, peer->octets, 0);

    if (answer == BPF_FIB_LKUP_RET_FWD_DISABLED)
        answer = fib_ask(packet, route, known->ifindex, peer->version, peer->octets, 0);
    if (answer == BPF_FIB_LKUP_RET_FWD_DISABLED)
        return true;
    if (answer == BPF_FIB_LKUP_RET_UNSUPP_LWT)
        return known->sign != ROUTE_PLAIN;
    if (known->sign == ROUTE_MULTIPATH)
        return fib_forwards(answer);
    return known->sign == ROUTE_PLAIN && fib_forwards(answer) && route->ifindex == known->ifindex &&
           has_next_hop(route, family_of(known->next_hop.version),
                        (const raw32 *)known->next_hop.octets);
}

INLINE bool agent_is_running(void)
{
    const struct node *state = entry(&node, 0);

    return state && clock_ms() < state->lease_end_ms;
}

/* A running agent follows the routes itself. `route` is only room to work in. */
INLINE bool way_to_peer_stands(void *packet, const struct peer_route *known,
                               struct bpf_fib_lookup *route)
{
    return known->sign == ROUTE_UNCHECKED || agent_is_running() ||
           route_is_unchanged(packet, known, route);
}

/*
 * `packet` is the program's context. Returns whether the way stands, with a known Ethernet address.
 * Inlined, `route` would lie under the deepest calls, and overflow the stack on Linux 6.1.
 */
static __attribute__((noinline)) bool learn_next_hop(void *packet, struct pseudowire *pw)
{
    const struct peer_route *known = &pw->route;
    u8 *station = pw->encap[pw->current & 1].ethernet;
    struct bpf_fib_lookup route;

    if (!way_to_peer_stands(packet, known, &route))
        return false;

    const long answer = fib_ask(packet, &route, known->ifindex, known->next_hop.version,
                                known->next_hop.octets, BPF_FIB_LOOKUP_OUTPUT);

    if (!has_ethernet(encap_of(pw)))
        return answer >= 0;
    /* With no answer the last address is still the best guess, and may be the only way there is. */
    if (answer == BPF_FIB_LKUP_RET_SUCCESS && route.ifindex == known->ifindex &&
        is_ethernet_address(route.dmac))
        __builtin_memcpy(station, route.dmac, ETHERNET_ADDRESS_SIZE);
    return answer >= 0 && is_ethernet_address(station); /* below 0, the interface is gone */
}

INLINE void follow_next_hop(void *packet, struct pseudowire *pw, u64 now_ms)
{
    const u64 until = *(volatile u64 *)&pw->up_until;

    /* User space may be taking the pseudowire down at this moment, and must win. */
    if (UNLIKELY(until && until <= now_ms) && pw->route.next_hop.version &&
        learn_next_hop(packet, pw))
        __sync_val_compare_and_swap(&pw->up_until, until, now_ms + NEXT_HOP_LEASE_MS);
}

INLINE bool may_send(void *packet, struct pseudowire *pw, u64 now_ms)
{
    follow_next_hop(packet, pw, now_ms);
    return can_forward(pw, encap_of(pw), now_ms);
}
