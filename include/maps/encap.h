/* The link header and labels of a frame for the peer, for the programs and the slow path. */
#pragma once

#include "maps/pseudowire.h"
#include "wire/bytes.h"

#define DSCP_TO_EXP_SHIFT 3  /* the class selector */
#define FEEDBACK_DSCP     48 /* CS6, network control */

/* Everything in front of the control parameter or the control word. */
INLINE u32 link_size_of(const struct encap *encap)
{
    return ETHERNET_HEADER_SIZE + MPLS_ENTRY_SIZE * (encap->word_count % 8);
}

_Static_assert(ENCAP_MAX_WORDS < 8, "link_size_of() bounds the count for the verifier");

/* Writes link_size_of() octets, but `start` must have room for the longest link header. */
INLINE void write_link(u8 *start, const struct encap *encap, u32 dscp)
{
    const u32 exp = encap->exp == EXP_FROM_DSCP ? dscp >> DSCP_TO_EXP_SHIFT : encap->exp;
    const u32 exp_bits = NET32(exp << MPLS_EXP_SHIFT);
    const u32 count = encap->word_count;
    raw32 *words = (raw32 *)(start + ETHERNET_HEADER_SIZE);

    *(raw64 *)start = *(const raw64 *)encap->ethernet;
    *(raw64 *)(start + 6) = *(const raw64 *)(encap->ethernet + 6);
    words[0] = encap->words[0] | (encap->tagged ? 0 : exp_bits);
    if (count > 1)
        words[1] = encap->words[1] | exp_bits;
    for (u32 i = 2; UNLIKELY(i < count) && i < ENCAP_MAX_WORDS; i++)
        words[i] = encap->words[i] | exp_bits;
}
