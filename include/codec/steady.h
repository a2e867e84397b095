/*
 * The short path. Nearly every packet of a call is one plain IPv4 or IPv6 header, UDP and RTP, and
 * just what its context predicts. steady_compress.h and steady_decompress.h serve those straight
 * from the packet, at fixed offsets. They either do exactly what the general path would, or decline
 * without having changed anything.
 *
 * `version` is a constant wherever these are used, so each IP version gets its own straight code.
 */
#pragma once

#include "codec/step.h"
#include "wire/checksum.h"
#include "wire/ip.h"

/* Enough for 40 ms of G.711. The loop over the payload must have a bound that the verifier sees. */
#define STEADY_MAX_PAYLOAD 320

/* A flow that has paused for this many milliseconds needs the general path's judgement. */
#define STEADY_MAX_PAUSE 100

#define NO_SUM (~0U)

INLINE u32 steady_udp_at(u32 version)
{
    return version == 4 ? IPV4_SIZE : IPV6_SIZE;
}

INLINE u32 steady_rtp_at(u32 version)
{
    return steady_udp_at(version) + UDP_SIZE;
}

INLINE u32 steady_header_size(u32 version)
{
    return steady_rtp_at(version) + RTP_SIZE;
}

INLINE u64 load64(const u8 *at)
{
    return *(const raw64 *)at;
}

INLINE u32 load32(const u8 *at)
{
    return *(const raw32 *)at;
}

INLINE u16 load16(const u8 *at)
{
    return *(const raw16 *)at;
}

/*
 * The sum of a payload, below 2^17, or NO_SUM if it does not lie before `end`. Eight octets are
 * read at its start even if it is shorter, so at least those must be there.
 */
INLINE u32 steady_payload_sum(const u8 *payload, u32 size, const u8 *end)
{
    if (size > STEADY_MAX_PAYLOAD || !lies_before(payload, 8, end))
        return NO_SUM;

    const u32 odd_octets = size % 8;
    const u16 head = fold(sum_halves(first_octets(load64(payload), odd_octets)));
    const u8 *at = payload + odd_octets;
    u64 sum = 0;

    NO_UNROLL
    for (u32 words = size / 8, done = 0; done < words; done++, at += 8) {
        if (!lies_before(at, 8, end))
            return NO_SUM;
        sum += (u64)load32(at) + load32(at + 4);
    }
    return (u32)head + sum_shifted(fold(sum), odd_octets);
}
