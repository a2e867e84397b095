/* Where a flow belongs in the flow table, and what the table's entries hold. */
#pragma once

#include "codec/settings.h"
#include "codec/window.h"
#include "wire/ip.h"

#define FLOW_PROBES     (2 * FLOW_SLOTS_PER_ROW)
#define FLOW_INDEX_MASK MAX_TOTAL_CONTEXTS
#define NO_CONTEXT      FLOW_INDEX_MASK

INLINE u64 mix(u64 hash, u64 word)
{
    return (hash ^ hash >> 32 ^ word) * 0x9e3779b97f4a7c15ULL;
}

/* `addresses` points at the source address, which the destination follows. */
INLINE u64 hash_ipv4(const u8 *addresses, u64 seed)
{
    return mix(0, *(const raw64 *)addresses ^ seed);
}

INLINE u64 hash_ipv6(const u8 *addresses, u64 seed)
{
    const raw64 *words = (const raw64 *)addresses;

    return mix(mix(mix(0, words[0] ^ seed), words[1]), 0) ^ mix(mix(0, words[2] ^ seed), words[3]);
}

/* The ports and the SSRC are given as they lie in memory, or as 0 by a flow that has none. */
INLINE u64 hash_flow(u64 addresses_hash, u32 ports, u32 ssrc)
{
    return mix(mix(addresses_hash, (u64)ports << 32 | ssrc), 0);
}

INLINE u32 hash_home(u64 hash)
{
    return hash >> 40;
}

INLINE u32 hash_tag(u64 hash)
{
    return (u32)(hash >> 8) & ~FLOW_INDEX_MASK;
}

/* The index of the context that an entry suggests for `tag`, or NO_CONTEXT. */
INLINE u32 suggested_context(u32 entry, u32 tag)
{
    return (entry & ~FLOW_INDEX_MASK) == tag ? (entry - 1) & FLOW_INDEX_MASK : NO_CONTEXT;
}

/* Probing goes round the home row, and then round the next. */
INLINE u32 probed_slot(u32 home, u32 probe)
{
    const u32 row = home / FLOW_SLOTS_PER_ROW + probe / FLOW_SLOTS_PER_ROW;

    return row * FLOW_SLOTS_PER_ROW + (home + probe) % FLOW_SLOTS_PER_ROW;
}

INLINE u32 flow_entry_for(u32 tag, u32 index)
{
    return tag | (index + 1);
}

INLINE u32 ssrc_of(const struct window *header, const struct flow_shape *shape)
{
    return *(const raw32 *)view(header, shape->last_at + UDP_SIZE + RTP_SSRC_AT);
}

INLINE u64 hash_header(const struct window *header, const struct flow_shape *shape, u64 seed)
{
    u32 ip_at = shape->ip_at;

    FORGET(ip_at);

    const u8 *ip = &header->octets[ip_at < MAX_HEADER ? ip_at : 0];
    const bool has_ports = shape->kind != FLOW_FRAGMENTS && shape->kind != FLOW_OTHER;
    const u64 addresses = ip[0] >> 4 == 4 ? hash_ipv4(ip + IPV4_SOURCE_AT, seed)
                                          : hash_ipv6(ip + IPV6_SOURCE_AT, seed);

    return hash_flow(addresses, has_ports ? *(const raw32 *)view(header, shape->last_at) : 0,
                     shape->kind == FLOW_RTP ? ssrc_of(header, shape) : 0);
}
