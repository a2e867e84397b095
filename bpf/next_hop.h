/*
 * Keeps a static pseudowire's next hop true with no process alive. Such a pseudowire holds a short
 * lease, which the first packet after its end renews by asking the kernel's neighbour table. The
 * short path only ever sees a lease, and so pays nothing for this.
 */
#pragma once

#include "egress.h"

#define FAMILY_IPV4       2
#define FAMILY_IPV6       10
#define NEXT_HOP_LEASE_MS 1000

/*
 * `packet` is the program's context. Returns whether the next hop's Ethernet address is known.
 * Inlined, `route` would lie under the deepest calls, and overflow the stack on Linux 6.1.
 */
static __attribute__((noinline)) bool learn_next_hop(void *packet, struct pseudowire *pw)
{
    u8 *known = pw->egress[pw->current & 1].ethernet;
    struct bpf_fib_lookup route = {
        .family = pw->next_hop.version == 4 ? FAMILY_IPV4 : FAMILY_IPV6,
        .ifindex = pw->next_hop.ifindex,
    };

    __builtin_memcpy(route.ipv6_dst, pw->next_hop.address, sizeof(route.ipv6_dst));
    /* With no answer the last address is still the best guess, and may be the only way there is. */
    if (bpf_fib_lookup(packet, &route, sizeof(route), BPF_FIB_LOOKUP_OUTPUT) ==
            BPF_FIB_LKUP_RET_SUCCESS &&
        route.ifindex == pw->next_hop.ifindex && is_ethernet_address(route.dmac)) {
        *(raw32 *)known = *(const raw32 *)route.dmac;
        *(raw16 *)(known + 4) = *(const raw16 *)(route.dmac + 4);
    }
    return is_ethernet_address(known);
}

INLINE void follow_next_hop(void *packet, struct pseudowire *pw, u64 now_ms)
{
    const u64 until = *(volatile u64 *)&pw->up_until;

    /* User space may be taking the pseudowire down at this moment, and must win. */
    if (UNLIKELY(until && until <= now_ms) && pw->next_hop.version && learn_next_hop(packet, pw))
        __sync_val_compare_and_swap(&pw->up_until, until, now_ms + NEXT_HOP_LEASE_MS);
}

INLINE bool may_send(void *packet, struct pseudowire *pw, u64 now_ms)
{
    follow_next_hop(packet, pw, now_ms);
    return can_forward(pw, egress_of(pw), now_ms);
}
