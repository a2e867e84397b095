/* Reading and writing network-order fields at any alignment. */
#pragma once

#include "base.h"

/*
 * The BPF back end splits an access that it believes unaligned into single octets, although
 * every architecture with a JIT that we support does it in one.
 */
#ifdef __bpf__
#define ANY_ADDRESS __attribute__((may_alias))
#else
#define ANY_ADDRESS __attribute__((may_alias, aligned(1)))
#endif

typedef u16 ANY_ADDRESS raw16;
typedef u32 ANY_ADDRESS raw32;
typedef u64 ANY_ADDRESS raw64;

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define NET16(value) __builtin_bswap16(value)
#define NET32(value) __builtin_bswap32(value)
#define NET64(value) __builtin_bswap64(value)
#else
#define NET16(value) ((u16)(value))
#define NET32(value) ((u32)(value))
#define NET64(value) ((u64)(value))
#endif

INLINE u16 get16(const u8 *at)
{
    return NET16(*(const raw16 *)at);
}

INLINE u32 get32(const u8 *at)
{
    return NET32(*(const raw32 *)at);
}

INLINE void put16(u8 *at, u16 value)
{
    *(raw16 *)at = NET16(value);
}

INLINE void put32(u8 *at, u32 value)
{
    *(raw32 *)at = NET32(value);
}
