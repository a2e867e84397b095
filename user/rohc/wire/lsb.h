/*
 * Least significant bits encoding (RFC 3095 section 4.5.1). With k bits, a value may lie from p
 * below the reference to 2^k - 1 - p above it.
 */
#pragma once

#include "rohc/wire/octets.h"

/* The low bits of a value, as a header carries them. */
struct lsb {
    u32 value;
    u32 bits;
};

/* Bits in an extension are less significant than those before them (section 4.5.7). */
INLINE void lsb_append(struct lsb *field, u32 value, u32 bits)
{
    field->value = field->value << bits | value;
    field->bits += bits;
}

/* How far the value lies from the reference. */
INLINE s32 lsb_distance(struct lsb field, u32 reference, s64 p)
{
    const u32 lowest = reference - p;

    if (field.bits >= 32)
        return field.value - reference;
    return low_bits(field.value - lowest, field.bits) - p;
}

/* p for a sequence number (sections 5.7 and 5.11). */
INLINE s32 sn_shift(u32 bits, bool generated)
{
    if (generated)
        return -1;
    return bits <= 4 ? 1 : (1 << (bits - 5)) - 1;
}

/* p for a timestamp (section 5.7). */
INLINE s64 ts_shift(u32 bits)
{
    return (1LL << bits) / 4 - 1;
}
