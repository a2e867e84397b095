/* The link header and labels of a frame for the peer, for the programs and the slow path. */
#pragma once

#include "maps/pseudowire.h"
#include "wire/checksum.h"

#define DSCP_TO_EXP_SHIFT 3  /* the class selector */
#define FEEDBACK_DSCP     48 /* CS6, network control */

INLINE bool has_ethernet(const struct encap *encap)
{
    return encap->least_size;
}

/* The labels, and the headers of MPLS in UDP: all that counts against the core's MTU. */
INLINE u32 overhead_of(const struct encap *encap)
{
    return MPLS_ENTRY_SIZE * (encap->word_count - encap->tagged) + encap->outer_size;
}

/* The most that may follow the labels at this moment. */
INLINE u32 room_of(const struct pseudowire *pw, const struct encap *encap, u64 now_ms)
{
    const u32 learnt = pw->learnt_mtu - overhead_of(encap);

    return encap->outer_size && now_ms < pw->learnt_until && learnt < encap->room ? learnt
                                                                                  : encap->room;
}

/* Everything in front of the control parameter or the control word, but for `outer`. */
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

INLINE u16 outer_ether_type(const struct encap *encap)
{
    return encap->outer_size == OUTER_MAX_SIZE ? ETHER_IPV6 : ETHER_IPV4;
}

/*
 * Writes the IP and UDP headers for `size` octets of labels and payload. `outer` must have room for
 * the longest. The UDP checksum stays zero, which is final under IPv4 (RFC 7510 section 3).
 */
INLINE void write_outer(u8 *outer, const struct encap *encap, u32 dscp, u32 size)
{
    const u32 class = (encap->exp == EXP_FROM_DSCP ? dscp : (u32)encap->exp << DSCP_TO_EXP_SHIFT)
                      << 2;
    u64 sum = 0;

    for (u32 at = 0; at < OUTER_MAX_SIZE; at += 4)
        *(raw32 *)(outer + at) = *(const raw32 *)(encap->outer + at);
    if (outer_ether_type(encap) == ETHER_IPV6) {
        put16(outer, 6 << 12 | class << 4);
        put16(outer + IPV6_LENGTH_AT, UDP_SIZE + size);
        put16(outer + IPV6_SIZE + UDP_LENGTH_AT, UDP_SIZE + size);
        return;
    }
    outer[IPV4_TOS_AT] = class;
    put16(outer + IPV4_LENGTH_AT, IPV4_SIZE + UDP_SIZE + size);
    put16(outer + IPV4_SIZE + UDP_LENGTH_AT, UDP_SIZE + size);
    for (u32 at = 0; at < IPV4_SIZE; at += 4)
        sum += *(const raw32 *)(outer + at);
    *(raw16 *)(outer + IPV4_CHECKSUM_AT) = ~fold(sum);
}

/* IPv6 needs the checksum (section 3.1). `sum` is that of the labels and the payload. */
INLINE void finish_outer_ipv6(u8 *outer, u64 sum)
{
    sum += NET16(PROTOCOL_UDP) + *(const raw16 *)(outer + IPV6_LENGTH_AT);
    for (u32 at = IPV6_SOURCE_AT; at < OUTER_MAX_SIZE; at += 4)
        sum += *(const raw32 *)(outer + at);
    *(raw16 *)(outer + IPV6_SIZE + UDP_CHECKSUM_AT) = udp_checksum_of(sum);
}
