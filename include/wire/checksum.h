/*
 * The Internet checksum (RFC 1071). Sums are made of words as they lie in memory, so a folded sum
 * is stored as it is, and a number from a register is added as NET16(number).
 */
#pragma once

#include "wire/bytes.h"

/* What the octets under a right checksum fold to, the checksum among them. */
#define SUM_RIGHT 0xffff

INLINE u16 fold(u64 sum)
{
    const u64 halves = (u32)sum + (sum >> 32);
    const u32 narrow = (u32)halves + (u32)(halves >> 32);

    return (narrow + (narrow << 16 | narrow >> 16)) >> 16;
}

INLINE u64 sum_halves(u64 word)
{
    return (u32)word + (word >> 32);
}

/* Moves a folded sum by one octet if `offset` is odd. */
INLINE u16 sum_shifted(u16 sum, u32 offset)
{
    return ((u32)sum << 16 | sum) >> (offset & 1) * 8;
}

/* A word as it lies in memory, with all but its first `count` octets cleared. `count` is 0 to 7. */
INLINE u64 first_octets(u64 word, u32 count)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    return word & ~(~0ULL << 8 * count);
#else
    return word & ~(~0ULL >> 8 * count);
#endif
}

/* UDP sends a checksum of zero as all ones, because zero means none (RFC 768). */
INLINE u16 udp_checksum_of(u64 sum)
{
    const u16 checksum = ~fold(sum);

    return checksum ? checksum : 0xffff;
}
