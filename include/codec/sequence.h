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

INLINE bool is_missing(const struct job *job, const struct decompressor *context)
{
    return context->missing >> (job->sequence & LINK_SEQUENCE) & 1;
}

INLINE void note_arrival(const struct job *job, struct decompressor *context, u32 gap)
{
    context->missing |= bits_before(job->sequence, gap & LINK_SEQUENCE);
    context->missing &= ~(1U << (job->sequence & LINK_SEQUENCE));
}

/* Keeps the context as it is before a gap of `gap` packets. Returns that. */
STEP u32 take_snapshot(const struct job *job, struct decompressor *context, u32 gap)
{
    REQUIRE(job && context);
    struct snapshot *before = &context->before;

    before->motion = context->motion;
    before->id = peek16(&context->header, job->chain.id_at);
    *(raw32 *)&before->rtp[0] = *(const raw32 *)view(&context->header, context->chain_size);
    *(raw32 *)&before->rtp[4] = *(const raw32 *)view(&context->header, context->chain_size + 4);
    *(raw32 *)&before->rtp[8] = *(const raw32 *)view(&context->header, context->chain_size + 8);
    return before->gap = gap;
}

/* A snapshot has no copy of the CSRC list, and so loses its RTP header when that is replaced. */
INLINE void note_rtp_rewrite(const struct job *job, struct decompressor *context)
{
    if (job->rewrote_rtp && context->before.motion.rtp_size > RTP_SIZE)
        context->before.motion.rtp_size = 0;
}

/* Turns the header in `job->out` back to the snapshot's. */
INLINE void recall_snapshot(struct job *job, const struct snapshot *before)
{
    job->motion = before->motion;
    if (job->chain.id_at)
        poke16(&job->out, job->chain.id_at, before->id);
    *(raw32 *)place(&job->out, job->chain.size) = *(const raw32 *)&before->rtp[0];
    *(raw32 *)place(&job->out, job->chain.size + 4) = *(const raw32 *)&before->rtp[4];
    *(raw32 *)place(&job->out, job->chain.size + 8) = *(const raw32 *)&before->rtp[8];
}

/* How many packets were lost just before this one, counting from 0 in a context never used. */
INLINE u32 gap_since_heard(const struct job *job, const struct decompressor *context)
{
    if (context->strikes)
        return gap_between(context->heard, job->sequence);
    return context->valid ? gap_between(context->motion.sequence, job->sequence) : job->sequence;
}

/* Counts a FULL_HEADER towards its run. The context is still as the last packet left it. */
INLINE void extend_run(const struct job *job, struct decompressor *context, u8 generation)
{
    struct run *run = &context->run;
    const u32 gap = gap_since_heard(job, context);

    if (run->length && generation == context->generation) {
        run->length = smaller(run->length + ((gap + 1) & LINK_SEQUENCE), MAX_LOSS_BURST + 1);
        return;
    }
    run->length = 1;
    run->whole = !gap;
}

/*
 * The compressor's N, as far as this packet shows it. A run that may have lost a FULL_HEADER
 * at either end only sets a floor: then the last exact count holds, or else the configured N.
 * A COMPRESSED_RTP right after the run shows a compressor that does not repeat its updates.
 */
STEP u32 current_burst(const struct job *job, const struct decompressor *context, u32 gap)
{
    REQUIRE(job && context);
    const struct run *run = &context->run;

    if (job->settings.scheme != SCHEME_ECRTP)
        return 0;
    if (!run->length)
        return run->burst;

    const u32 counted = run->length - 1;
    const u32 assumed = run->known ? run->burst : job->settings.loss_burst;

    if ((run->whole && !gap) || job->type == HC_COMPRESSED_RTP_8 ||
        job->type == HC_COMPRESSED_RTP_16)
        return counted;
    return counted > assumed ? counted : assumed;
}

INLINE void end_run(const struct job *job, struct decompressor *context, u32 gap)
{
    struct run *run = &context->run;

    if (!run->length)
        return;
    run->burst = current_burst(job, context, gap);
    run->known |= run->whole && !gap;
    run->length = 0;
}

#define LEAST_SUSPECT_PAUSE 200 /* ms; above DECLARED_PAUSE by the jitter that is allowed for */
#define LEAST_RHYTHM        32  /* packets from which a flow's interval is judged */
#define LEAST_INTERVAL      5   /* ms */

/* Whether a flow with a steady rhythm has just been silent for the time of 12 packets or more. */
STEP bool rhythm_was_broken(const struct job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    const u32 pause = elapsed(job->now, context->last_used);
    const u32 packets = (u32)context->packets - context->packets_at_full;

    if (pause < LEAST_SUSPECT_PAUSE || packets < LEAST_RHYTHM)
        return false;

    const u32 interval = elapsed(context->last_used, context->full_at) / packets;

    return interval >= LEAST_INTERVAL && pause >= 12 * interval;
}
