/*
 * The fast path. Nearly every packet of a call is one plain IPv4 or IPv6 header, UDP and RTP, and
 * just what its context predicts. fast_compress.h and fast_decompress.h serve those straight
 * from the packet, at fixed offsets. They either do exactly what the general path would, or decline
 * without having changed anything.
 *
 * `version` and `iphc` are constants wherever the programs use these, so each IP version and family
 * of schemes gets its own straight code.
 */
#pragma once

#include "codec/guard.h"
#include "codec/step.h"
#include "wire/checksum.h"
#include "wire/ip.h"

/* The loops over the payload must have a bound that the verifier sees. */
#define FAST_MAX_PAYLOAD 1472
#define SUM_BLOCK        64
#define WORDS_PER_BLOCK  (SUM_BLOCK / 8)

/* Added to a compressor's `fast` while a talkspurt's timestamp is all that must be repeated. */
#define FAST_TIMED 1

#define TIMESTAMP_SIZE 4

/* A flow that has paused for this many milliseconds needs the general path's judgement. */
#define FAST_MAX_PAUSE PACED_PAUSE

INLINE u32 fast_udp_at(u32 version)
{
    return version == 4 ? IPV4_SIZE : IPV6_SIZE;
}

INLINE u32 fast_rtp_at(u32 version)
{
    return fast_udp_at(version) + UDP_SIZE;
}

INLINE u32 fast_header_size(u32 version)
{
    return fast_rtp_at(version) + RTP_SIZE;
}

/* How much of the packet a compressed header stands for. */
INLINE u32 fast_replaced_size(u32 version, bool iphc)
{
    return iphc ? fast_rtp_at(version) : fast_header_size(version);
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

/* The sum of `size` octets, a constant multiple of 4. */
INLINE u64 sum_words(const u8 *at, u32 size)
{
    u64 sum = 0;

    UNROLL
    for (u32 done = 0; done < size; done += 4)
        sum += load32(at + done);
    return sum;
}

/* A word's halves are added first, so that the sum waits for only every other addition. */
INLINE u64 sum_block(const u8 *at)
{
    u64 sum = 0;

    UNROLL
    for (u32 done = 0; done < SUM_BLOCK; done += 8) {
        u64 pair = sum_words(at + done, 8);

        FORGET(pair);
        sum += pair;
        FORGET(sum);
    }
    return sum;
}

INLINE bool add_words(u64 *sum, const u8 *at, u64 count, const u8 *end)
{
    NO_UNROLL
    for (; (s64)count > 0; count--, at += 8) {
        FORGET(count); /* or clang tests it with !=, from which Linux 6.1 learns no bound */
        if (!lies_before(at, 8, end))
            return false;
        *sum += sum_words(at, 8);
    }
    return true;
}

INLINE bool add_blocks(u64 *sum, const u8 *at, u64 count, const u8 *end)
{
    FORGET(count); /* Linux 6.1 must see the bound on the very register that counts */
    if (count >= FAST_MAX_PAYLOAD / SUM_BLOCK)
        return false;
    NO_UNROLL
    for (; (s64)count > 0; count--, at += SUM_BLOCK) {
        FORGET(count);
        if (!lies_before(at, SUM_BLOCK, end))
            return false;
        *sum += sum_block(at);
    }
    return true;
}

/*
 * Adds a payload to `sum`. False if it is empty or too long, or if it and its first 8 octets do not
 * lie before `end`. Its words are counted from its end, so only the first can be partial.
 */
INLINE bool add_payload(u64 *sum, const u8 *payload, u64 size, const u8 *end)
{
    const u64 last_at = size - 1;

    if (!lies_before(payload, 8, end))
        return false;

    const u64 first_size = last_at % 8 + 1;
    const u8 *at = OFFSET_BY(payload, first_size);
    u64 own = sum_halves(first_octets_last(load64(payload), first_size));
    const u64 words = last_at / 8 % WORDS_PER_BLOCK;
    const u64 blocks = last_at / SUM_BLOCK;

    /* The second loop starts afresh, or the verifier would walk it for each end of the first. */
    if (!add_words(&own, at, words, end) ||
        (blocks && !add_blocks(&own, OFFSET_BY(at, 8 * words), blocks, end)))
        return false;
    *sum += own << size % 2 * 8;
    return true;
}
