/*
 * The Internet checksum (RFC 1071). Sums are made of words as they lie in memory, so a folded sum
 * is stored as it is, and a number from a register is added as NET16(number).
 */
#pragma once

#include "wire/bytes.h"

/* What the octets under a right checksum fold to, the checksum among them. */
#define SUM_RIGHT 0xffff

INLINE u16 fold32(u32 sum)
{
    return (sum + (sum << 16 | sum >> 16)) >> 16;
}

INLINE u16 fold(u64 sum)
{
    const u64 halves = (u32)sum + (sum >> 32);

    return fold32((u32)halves + (u32)(halves >> 32));
}

/*
 * Turns a sum of numbers into that of the same as they lie in memory: modulo 65535, a shift swaps.
 */
INLINE u64 in_memory_order(u64 sum)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? sum << 8 : sum;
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

/* The first `count` octets of such a word, moved to its end. `count` is 1 to 8. */
INLINE u64 first_octets_last(u64 word, u32 count)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    return word << (64 - 8 * count);
#else
    return word >> (64 - 8 * count);
#endif
}

/*
 * Whether a sum that is not 0 would fold to SUM_RIGHT. Folding is reduction modulo 65535, and a
 * multiple of an odd number is known by its product with that number's inverse modulo 2^64.
 */
INLINE bool is_right_sum(u64 sum)
{
    return sum * 0xfffefffefffeffffULL <= ~0ULL / SUM_RIGHT;
}

/* UDP sends a checksum of zero as all ones, because zero means none (RFC 768). */
INLINE u16 udp_checksum_of(u64 sum)
{
    const u16 checksum = ~fold(sum);

    return checksum ? checksum : 0xffff;
}
