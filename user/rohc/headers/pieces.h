/* Checking, building and summing single headers: what the general and the fast path share. */
#pragma once

#include "rohc/headers/header.h"

INLINE u16 ipv4_sum(const u8 *ip)
{
    return fold(sum_halves(*(const raw64 *)ip) + sum_halves(*(const raw64 *)(ip + 8)) +
                *(const raw32 *)(ip + 16));
}

INLINE enum reason check_ipv4(const u8 *ip, u32 available, u32 *size)
{
    *size = get16(ip + IPV4_LENGTH_AT);
    if (UNLIKELY(ip[0] < IPV4_PLAIN))
        return REASON_BAD_IP_HEADER;
    if (UNLIKELY(*size < IPV4_SIZE || *size > available))
        return REASON_BAD_LENGTH;
    if (UNLIKELY(ip[0] != IPV4_PLAIN))
        return REASON_NOT_COMPRESSIBLE;
    /* A checksum of 0xffff can verify, but would be restored as 0. */
    if (UNLIKELY(ipv4_sum(ip) != SUM_RIGHT || get16(ip + IPV4_CHECKSUM_AT) == 0xffff))
        return REASON_BAD_IP_HEADER;
    return get16(ip + IPV4_FRAGMENT_AT) & ~IPV4_DF ? REASON_NOT_COMPRESSIBLE : REASON_NONE;
}

/* Whether ROHC can restore this IP header, and the size of its packet. */
INLINE enum reason check_ip(const u8 *ip, u32 available, u32 *size)
{
    const u8 version = available ? ip[0] >> 4 : 0;

    if (version == 4)
        return available < IPV4_SIZE ? REASON_BAD_LENGTH : check_ipv4(ip, available, size);
    if (version != 6)
        return REASON_NOT_IP;
    if (available < IPV6_SIZE)
        return REASON_BAD_LENGTH;
    *size = IPV6_SIZE + get16(ip + IPV6_LENGTH_AT);
    return *size > available ? REASON_BAD_LENGTH : REASON_NONE;
}

/* The checksum is summed from the values, since reading back what was just written is slow. */
INLINE void build_ipv4(const struct ip_state *ip, u64 addresses, u8 protocol, u32 size, u8 *octets)
{
    const u32 first = NET32(IPV4_PLAIN << 24 | ip->tos << 16 | size);
    const u32 second = NET32((u32)ip->id << 16 | (ip->flags & FLAG_DF ? IPV4_DF : 0));
    const u16 third = NET16(ip->ttl << 8 | protocol);

    *(raw32 *)octets = first;
    *(raw32 *)(octets + IPV4_ID_AT) = second;
    *(raw16 *)(octets + IPV4_TTL_AT) = third;
    *(raw16 *)(octets + IPV4_CHECKSUM_AT) =
        ~fold((u64)first + second + third + sum_halves(addresses));
    *(raw64 *)(octets + IPV4_SOURCE_AT) = addresses;
}

INLINE void build_ipv6(const struct ip_state *ip, const u64 *addresses, u32 label, u8 protocol,
                       u32 size, u8 *octets)
{
    put32(octets, 6 << 28 | ip->tos << 20 | NET32(label));
    put32(octets + IPV6_LENGTH_AT, (size - IPV6_SIZE) << 16 | protocol << 8 | ip->ttl);
    memcpy(octets + IPV6_SOURCE_AT, addresses, 32);
}

/* The first word of the RTP header. */
INLINE u32 rtp_word(const struct rohc_state *state, u32 csrc_count, bool marker, u16 sn)
{
    return (RTP_VERSION_2 | state->rtp_flags | csrc_count) << 24 |
           (marker << 7 | state->payload_type) << 16 | sn;
}

INLINE void build_rtp(u32 word, u32 ts, u32 ssrc, u8 *rtp)
{
    put32(rtp, word);
    put32(rtp + RTP_TIMESTAMP_AT, ts);
    *(raw32 *)(rtp + RTP_SSRC_AT) = ssrc;
}

/* The CRC-DYNAMIC octets (RFC 3095 sections 5.7.7.3 to 5.7.7.7). */
INLINE u8 dynamic_crc_of_ip(const struct crc *crc, u8 state, bool ipv4, const u8 *ip)
{
    if (!ipv4)
        return crc_add_short(crc, state, ip + IPV6_LENGTH_AT, 2);
    state = crc_add_short(crc, state, ip + IPV4_LENGTH_AT, 4);
    return crc_add_short(crc, state, ip + IPV4_CHECKSUM_AT, 2);
}

/* UDP's and ESP's are in the same place. */
INLINE u8 dynamic_crc_of_transport(const struct crc *crc, u8 state, bool rtp, const u8 *transport)
{
    state = crc_add_short(crc, state, transport + UDP_LENGTH_AT, 4);
    return rtp ? crc_add_short(crc, state, transport + UDP_SIZE + RTP_TYPE_AT, 7) : state;
}

INLINE u64 add_words(u64 sum, const u8 *octets, u32 size)
{
    for (; size >= 8; size -= 8, octets += 8)
        sum += sum_halves(*(const raw64 *)octets);
    if (size & 4)
        sum += *(const raw32 *)octets;
    if (size & 2)
        sum += *(const raw16 *)(octets + (size & 4));
    if (size & 1)
        sum += NET16(octets[size - 1] << 8);
    return sum;
}

/* `udp` is the first `udp_size` octets of the datagram, a multiple of 4, and `rest` the others. */
INLINE bool udp_checksum_holds(const u64 *addresses, u32 words, const u8 *udp, u32 udp_size,
                               const u8 *rest, u32 rest_size)
{
    u64 sum = NET16(PROTOCOL_UDP) + NET16(udp_size + rest_size);

#pragma GCC unroll 4
    for (u32 i = 0; i < words; i++)
        sum += sum_halves(addresses[i]);
#pragma GCC unroll 5
    for (u32 at = 0; at < udp_size; at += 4)
        sum += *(const raw32 *)(udp + at);
    return fold(add_words(sum, rest, rest_size)) == SUM_RIGHT;
}
