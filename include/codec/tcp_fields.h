/* The bits that COMPRESSED_TCP's R-octet carries (RFC 2507 section 6 a). */
#pragma once

#include "codec/job.h"

/* Of the word at TCP_OFFSET_AT. Today they include CWR and ECE. */
#define TCP_RESERVED_BITS  0x0fc0
#define TCP_RESERVED_SHIFT 6
#define ECN_BITS           3

/* The ECN bits in the second octet of the IP header just before TCP; 0 if it is not one. */
INLINE u8 ecn_mask(const struct chain *chain)
{
    if (chain->previous == PROTOCOL_IPV4)
        return ECN_BITS;
    return chain->previous == PROTOCOL_IPV6 ? ECN_BITS << 4 : 0;
}

INLINE u32 ecn_at(const struct chain *chain)
{
    return chain->previous_at + 1;
}

STEP u32 r_octet(const struct codec_job *job, const struct window *header)
{
    REQUIRE(job && header);
    const struct chain *chain = &job->chain;
    const u16 reserved = peek16(header, chain->last_at + TCP_OFFSET_AT) & TCP_RESERVED_BITS;
    const u8 ecn = peek8(header, ecn_at(chain)) & ecn_mask(chain);

    return reserved >> TCP_RESERVED_SHIFT << 2 | ((ecn | ecn >> 4) & ECN_BITS);
}

/* Writes an R-octet's bits into `header`, and returns those that were there. */
STEP u32 swap_r_octet(const struct codec_job *job, struct window *header, u32 octet)
{
    REQUIRE(job && header);
    const struct chain *chain = &job->chain;
    const u32 before = r_octet(job, header);
    const u32 word_at = chain->last_at + TCP_OFFSET_AT;
    const u8 mask = ecn_mask(chain);
    const u16 reserved = octet >> 2 << TCP_RESERVED_SHIFT & TCP_RESERVED_BITS;
    const u8 ecn = (octet & ECN_BITS) * 0x11;

    poke16(header, word_at, (peek16(header, word_at) & ~TCP_RESERVED_BITS) | reserved);
    poke8(header, ecn_at(chain), (peek8(header, ecn_at(chain)) & ~mask) | (ecn & mask));
    return before;
}
