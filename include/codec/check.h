/* The transport checksum, and HDRCKSUM: what they say about a packet or a restored header. */
#pragma once

#include "codec/fields.h"

INLINE bool has_transport_checksum(const struct chain *chain)
{
    return chain->last == PROTOCOL_UDP || chain->last == PROTOCOL_TCP;
}

INLINE u32 transport_checksum_at(const struct chain *chain)
{
    return chain->last_at + (chain->last == PROTOCOL_UDP ? UDP_CHECKSUM_AT : TCP_CHECKSUM_AT);
}

/* The folded sum of the pseudo-header of a packet of `size` octets. */
INLINE u16 pseudo_header_sum(const struct codec_job *job, const struct window *header, u32 size)
{
    const struct chain *chain = &job->chain;
    const bool ipv4 = peek8(header, chain->ip_at) >> 4 == 4;
    const u32 addresses_at = chain->ip_at + (ipv4 ? IPV4_SOURCE_AT : IPV6_SOURCE_AT);

    return fold((u32)window_sum(header, addresses_at, ipv4 ? 8 : 32) + NET16(chain->last) +
                NET16(size - chain->last_at));
}

/* How much UDP data counts as the RTP header, whether or not it is one. */
INLINE u32 leading_data_size(u8 first, u32 data_size)
{
    return smaller(rtp_header_size(first), data_size);
}

/* HDRCKSUM (RFC 3545 section 2.2), as it lies in memory. The UDP checksum must be zero. */
STEP u16 header_checksum(const struct codec_job *job, const struct window *header, u32 size)
{
    REQUIRE(job && header);
    const struct chain *chain = &job->chain;
    const u32 covered =
        UDP_SIZE + leading_data_size(peek8(header, chain->size), size - chain->size);

    return udp_checksum_of((u32)pseudo_header_sum(job, header, size) +
                           window_sum(header, chain->last_at, covered));
}

/* What the checksum of the whole packet in `in` is good for. */
STEP enum check packet_check(const struct codec_job *job)
{
    REQUIRE(job);
    const struct chain *chain = &job->chain;

    if (!has_transport_checksum(chain))
        return CHECK_ABSENT;
    if (chain->last == PROTOCOL_UDP && !peek16(&job->in, chain->last_at + UDP_CHECKSUM_AT))
        return CHECK_ABSENT;

    const u32 sum =
        (u32)pseudo_header_sum(job, &job->in, job->size) + packet_sum(job, chain->last_at);

    return fold(sum) == SUM_RIGHT ? CHECK_VALID : CHECK_WRONG;
}

/* Whether the header in `out`, with the rest of the packet behind it, meets its checksum. */
STEP bool restored_checksum_holds(const struct codec_job *job)
{
    REQUIRE(job);
    const u32 at = job->chain.last_at;
    const u32 sum = (u32)pseudo_header_sum(job, &job->out, result_size(job)) +
                    window_sum(&job->out, at, job->out_size - at) + packet_sum(job, job->in_at);

    return fold(sum) == SUM_RIGHT;
}

/* Whether the header in `out` meets the HDRCKSUM in its UDP checksum field, which is cleared. */
INLINE bool strip_header_checksum(struct codec_job *job)
{
    raw16 *field = (raw16 *)place(&job->out, job->chain.last_at + UDP_CHECKSUM_AT);
    const u16 sent = *field;

    *field = 0;
    return sent == header_checksum(job, &job->out, result_size(job));
}

INLINE bool can_verify(u8 check)
{
    return check == CHECK_VALID || check == CHECK_HEADER;
}
