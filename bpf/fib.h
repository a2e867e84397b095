/* Questions to the kernel's forwarding table, which XDP and tc programs may both put. */
#pragma once

#include "port.h"

#define FAMILY_IPV4      2
#define FAMILY_IPV6      10
#define LOOPBACK_IFINDEX 1
#define NO_MTU           0xffff

INLINE u8 family_of(u32 version)
{
    return version == 4 ? FAMILY_IPV4 : FAMILY_IPV6;
}

/*
 * A question about `address` alone, for a packet that came in on `ifindex`. With a length of 0, a
 * tc program's own packet would be held against the route's MTU.
 */
INLINE void fib_describe(struct bpf_fib_lookup *route, u32 ifindex, u32 version,
                         const void *address)
{
    *route =
        (struct bpf_fib_lookup){.family = family_of(version), .ifindex = ifindex, .tot_len = 1};
    __builtin_memcpy(route->ipv6_dst, __builtin_assume_aligned(address, 4), 16);
}

INLINE long fib_ask(void *packet, struct bpf_fib_lookup *route, u32 ifindex, u32 version,
                    const void *address, u32 flags)
{
    fib_describe(route, ifindex, version, address);
    return bpf_fib_lookup(packet, route, sizeof(*route), flags);
}

/* The FIB tells a route's MTU only when it refuses a packet for its size. */
INLINE u32 fib_mtu(void *packet, struct bpf_fib_lookup *route)
{
    route->tot_len = NO_MTU;
    return bpf_fib_lookup(packet, route, sizeof(*route), 0) == BPF_FIB_LKUP_RET_FRAG_NEEDED
               ? route->mtu_result
               : NO_MTU;
}

/* Whether the answer names an interface and a next hop. */
INLINE bool fib_forwards(long answer)
{
    return answer == BPF_FIB_LKUP_RET_SUCCESS || answer == BPF_FIB_LKUP_RET_NO_NEIGH;
}

INLINE bool has_next_hop(const struct bpf_fib_lookup *route, u8 family, const raw32 *address)
{
    if (route->family != family || route->ipv6_dst[0] != address[0])
        return false;
    return family == FAMILY_IPV4 ||
           !((route->ipv6_dst[1] ^ address[1]) | (route->ipv6_dst[2] ^ address[2]) |
             (route->ipv6_dst[3] ^ address[3]));
}

/* The Ethernet address in an answer lies on the stack, where it is aligned only for half-words. */
INLINE bool is_same_station(const u8 *one, const u8 *other)
{
    const raw16 *a = (const raw16 *)one;
    const raw16 *b = (const raw16 *)other;

    return !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]));
}
