/*
 * What the four-bit link sequence says about loss and reordering (RFC 3545 section 2.3). A number
 * that jumps forward leaves those in between marked as missing, so that one of them turning up
 * later is known for a late packet, and not taken for a long burst of loss.
 */
#pragma once

#include "codec/restore.h"

#define LONGEST_GAP LINK_SEQUENCE /* which is also how a duplicate looks */

/* How many packets lie between `last` and `next`. */
INLINE u32 gap_between(u32 last, u32 next)
{
    return (next - last - 1) & LINK_SEQUENCE;
}

/* The first 8 octets reach past the CID and the flags into a checksum, an ID or the payload. */
INLINE u16 fingerprint_of(u64 first_word, u32 size)
{
    return mix(0, (size < 8 ? first_octets(first_word, size) : first_word) + size) >> 48;
}

/* The `count` sequence numbers just before `sequence`, as bits. */
INLINE u16 bits_before(u32 sequence, u32 count)
{
    const u32 bits = ((1U << count) - 1) << ((sequence - count) & LINK_SEQUENCE);

    return bits | bits >> 16;
}

INLINE bool is_missing(const struct codec_job *job, const struct decompressor *context)
{
    return context->missing >> (job->sequence & LINK_SEQUENCE) & 1;
}

INLINE void note_arrival(const struct codec_job *job, struct decompressor *context, u32 gap)
{
    context->missing |= bits_before(job->sequence, gap & LINK_SEQUENCE);
    context->missing &= ~(1U << (job->sequence & LINK_SEQUENCE));
}

INLINE void note_id_delta(struct decompressor *context, bool sent)
{
    context->id_streak = sent ? 0 : context->id_streak + (context->id_streak < REGULAR_ID_RUN);
}

INLINE void copy_12(u8 *to, const u8 *from)
{
    UNROLL
    for (u32 at = 0; at < 12; at += 4)
        *(raw32 *)(to + at) = *(const raw32 *)(from + at);
}

/* Keeps the context as it is before a gap of `gap` packets. Returns that. */
STEP u32 take_snapshot(const struct codec_job *job, struct decompressor *context, u32 gap)
{
    REQUIRE(job && context);
    struct snapshot *before = &context->before;

    before->motion = context->motion;
    before->generation = context->generation;
    copy_12(before->ip, context->header.octets);
    before->id = peek16(&context->header, job->chain.id_at);
    copy_12(before->rtp, view(&context->header, context->chain_size));
    return before->gap = gap;
}

/* A snapshot has no copy of the CSRC list, and so loses its RTP header when that is replaced. */
INLINE void note_rtp_rewrite(const struct codec_job *job, struct decompressor *context)
{
    if (job->rewrote_rtp && context->before.motion.rtp_size > RTP_SIZE)
        context->before.motion.rtp_size = 0;
}

/* Turns the header in `job->out` back to the snapshot's. */
INLINE void recall_snapshot(struct codec_job *job, const struct snapshot *before)
{
    job->motion = before->motion;
    copy_12(job->out.octets, before->ip);
    if (job->chain.id_at)
        poke16(&job->out, job->chain.id_at, before->id);
    copy_12(place(&job->out, job->chain.size), before->rtp);
}

/*
 * Whether the RTP sequence number lies as far behind the context's as the link sequence does. A
 * timestamp that has moved on shows that it is the sender who has turned back.
 */
INLINE bool rtp_is_behind(const struct codec_job *job, const struct decompressor *context, u32 gap)
{
    const u32 at = job->chain.size + RTP_SEQUENCE_AT;
    const u32 timestamp_at = job->chain.size + RTP_TIMESTAMP_AT;
    const u16 behind = peek16(&context->header, at) - peek16(&job->out, at);

    return job->motion.rtp_size && context->motion.rtp_size && behind &&
           behind < LATE_SEQUENCE_LIMIT && (behind & LINK_SEQUENCE) == LONGEST_GAP - gap &&
           (s32)(peek32(&job->out, timestamp_at) - peek32(&context->header, timestamp_at)) <= 0;
}

/* Whether the RTP sequence number confirms that just `gap` packets are missing. */
INLINE bool rtp_follows(const struct codec_job *job, const struct decompressor *context, u32 gap)
{
    const u32 at = job->chain.size + RTP_SEQUENCE_AT;

    return context->valid && job->motion.rtp_size && context->motion.rtp_size &&
           (u16)(peek16(&job->out, at) - peek16(&context->header, at)) == gap + 1;
}

/* A packet did not fit the context. One may be a stray; what follows it will tell. */
INLINE void note_doubt(const struct codec_job *job, struct decompressor *context)
{
    context->doubted = true;
    context->fast = 0;
    context->heard = job->sequence;
}

#define LEAST_SUSPECT_PAUSE 200 /* ms; the first release's compressor declares one of 100 */
#define LEAST_INTERVAL      5   /* ms; a faster flow has no rhythm to go by */
#define USUAL_INTERVAL      20  /* ms; taken for such a flow, or a new one */

/* Follows the flow's usual interval. It rises so slowly that a silence hardly moves it. */
INLINE void note_interval(const struct codec_job *job, struct decompressor *context, u32 gap)
{
    const u32 latest = smaller(elapsed(job->now, context->last_used) / (gap + 1), 0xffff);
    const u32 usual = context->interval;

    if (context->packets <= 1)
        context->interval = context->packets ? latest : 0;
    else
        context->interval = smaller((usual + latest) / 2, usual + usual / 8 + 1);
}

/* Whether a flow with a rhythm has been silent for 12 packets more than the `gap` explains. */
INLINE bool rhythm_was_broken(const struct codec_job *job, const struct decompressor *context,
                              u32 gap)
{
    const u32 pause = elapsed(job->now, context->last_used);

    return pause >= LEAST_SUSPECT_PAUSE && context->interval >= LEAST_INTERVAL &&
           pause >= (gap + 12) * context->interval;
}
