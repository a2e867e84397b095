/* The CRTP and ECRTP decompressor: which packets can be restored, and what the others cost. */
#pragma once

#include "codec/crtp_read.h"
#include "codec/sequence.h"

/*
 * Refuses a packet and asks for a FULL_HEADER. CRTP must then invalidate the context (RFC 2508
 * section 3.3.5). ECRTP first allows that one stray packet, very late or copied, is to blame,
 * unless there is no checksum to catch a mistake and the signs point to a burst of loss.
 */
STEP enum reason refuse(struct job *job, struct decompressor *context, enum reason reason)
{
    REQUIRE(job && context);
    const bool looks_like_burst = job->sequence == context->motion.sequence ||
                                  elapsed(job->now, context->last_used) >= LEAST_SUSPECT_PAUSE / 2;

    if (job->settings.scheme != SCHEME_ECRTP || context->strikes ||
        (!can_verify(context->check) && looks_like_burst))
        context->valid = false;
    context->strikes = 1;
    context->steady = 0;
    context->heard = job->sequence;
    return request_repair(job, context, reason);
}

/* Restores a late packet from the context as it was before the gap, and leaves the context alone.
 */
STEP enum reason restore_late(struct job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const struct snapshot *before = &context->before;
    const u32 gap = gap_between(before->motion.sequence, job->sequence);
    const u32 lateness = (context->motion.sequence - job->sequence) & LINK_SEQUENCE;

    note_arrival(job, context, 0);
    if (gap >= before->gap)
        return REASON_LATE;
    /* It could also be the first packet after 14 losses, which only a checksum can rule out. */
    if (!can_verify(context->check) && (lateness > 1 || rhythm_was_broken(job, context)))
        return REASON_LATE;
    recall_snapshot(job, before);
    if (read_crtp_header(job, context, gap))
        return REASON_LATE;
    count_restored(job, context);
    return REASON_NONE;
}

/*
 * 16 losses leave no mark on the link sequence. With no checksum, the only sign is a pause that the
 * packet does not account for; this end's own compressor accounts for every real one.
 */
INLINE bool may_have_wrapped(const struct job *job, const struct decompressor *context)
{
    return job->settings.live && !can_verify(context->check) && !job->timed &&
           rhythm_was_broken(job, context);
}

STEP enum reason restore_next(struct job *job, struct decompressor *context, u32 gap)
{
    REQUIRE(job && context);
    const enum reason reason = read_crtp_header(job, context, gap);

    if (reason && is_missing(job, context)) { /* so late that it looked early */
        note_arrival(job, context, 0);
        return REASON_LATE;
    }
    if (reason)
        return refuse(job, context, reason);
    if (may_have_wrapped(job, context))
        return refuse(job, context, REASON_SEQUENCE_GAP);
    if (gap)
        take_snapshot(job, context, gap);
    note_rtp_rewrite(job, context);
    note_arrival(job, context, gap);
    end_run(job, context, gap);
    context->fingerprint = job->fingerprint;
    return keep_header(job, context);
}

/* The CID has been read. */
STEP enum reason crtp_decompress(struct job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const u8 flags = take8(job);

    if (overran(job))
        return REASON_MALFORMED;
    job->flags = flags & ~LINK_SEQUENCE;
    job->sequence = flags & LINK_SEQUENCE;
    if (!context->valid || context->shape.kind != FLOW_UDP || !recall_header(job, context)) {
        context->strikes = 1;
        return refuse(job, context, REASON_NO_CONTEXT);
    }

    const u32 gap = gap_between(context->motion.sequence, job->sequence);

    if (gap <= current_burst(job, context, gap))
        return restore_next(job, context, gap);
    if (gap == LONGEST_GAP && job->fingerprint == context->fingerprint && !context->strikes)
        return REASON_LATE;
    if (is_missing(job, context))
        return restore_late(job, context);
    return refuse(job, context, REASON_SEQUENCE_GAP);
}
