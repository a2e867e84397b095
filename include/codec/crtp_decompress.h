/* The CRTP and ECRTP decompressor: which packets can be restored, and what the others cost. */
#pragma once

#include "codec/crtp_read.h"
#include "codec/run.h"

/*
 * Whether the packet's checksum would fail if it were restored at the wrong place in its flow. That
 * takes an RTP sequence number that comes from the context. The flags have just been read.
 */
INLINE bool proves_its_place(const struct job *job, const struct decompressor *context)
{
    return can_verify(context->check) && is_rtp_form(job) &&
           !(job->type >= HC_COMPRESSED_UDP_8 && peek8(&job->in, job->in_at) & CU_SEQUENCE);
}

/*
 * Refuses a packet and asks for a FULL_HEADER. CRTP must then invalidate the context (RFC 2508
 * section 3.3.5). ECRTP first allows that one stray packet, very late or copied, is to blame,
 * unless no checksum would catch a mistake and the signs point to a burst of loss.
 */
STEP enum reason refuse(struct job *job, struct decompressor *context, enum reason reason)
{
    REQUIRE(job && context);
    const bool looks_like_burst = job->sequence == context->motion.sequence ||
                                  elapsed(job->now, context->last_used) >= LEAST_SUSPECT_PAUSE / 2;
    const bool is_second =
        context->doubted && (job->sequence != context->heard || !context->run.burst);

    if (job->settings.scheme != SCHEME_ECRTP || reason == REASON_NO_CONTEXT || is_second ||
        (!job->placed && looks_like_burst))
        context->valid = false;
    note_doubt(job, context);
    return request_repair(job, context, reason);
}

/* With nothing to prove it, only a packet that is one place late is told from a long burst. */
INLINE bool is_surely_late(const struct job *job, const struct decompressor *context)
{
    const struct snapshot *before = &context->before;

    return gap_between(before->motion.sequence, context->motion.sequence) == before->gap &&
           !context->doubted && !(job->settings.live && rhythm_was_broken(job, context, 0));
}

/* Restores a late packet from the snapshot, and leaves the context alone. */
STEP enum reason restore_late(struct job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const struct snapshot *before = &context->before;
    const u32 gap = gap_between(before->motion.sequence, job->sequence);

    note_arrival(job, context, 0);
    if (gap >= before->gap || !(job->placed || is_surely_late(job, context)))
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
INLINE bool may_have_wrapped(const struct job *job, const struct decompressor *context, u32 gap)
{
    return job->settings.live && !can_verify(context->check) && !job->timed &&
           rhythm_was_broken(job, context, gap);
}

/*
 * Another compressor may pass on a packet that was damaged before it. With N = 0 the next could not
 * skip it, so the context moves on unproven: it is right if the next packet's checksum says so.
 */
STEP enum reason skip_damaged(struct job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    request_repair(job, context, REASON_BAD_CHECKSUM);
    store_header(job, context);
    note_doubt(job, context);
    return REASON_BAD_CHECKSUM;
}

STEP enum reason restore_next(struct job *job, struct decompressor *context, u32 gap, u32 burst)
{
    REQUIRE(job && context);
    const enum reason reason = read_crtp_header(job, context, gap);

    if (reason && is_missing(job, context)) { /* so late that it looked early */
        note_arrival(job, context, 0);
        return REASON_LATE;
    }
    if (reason == REASON_BAD_CHECKSUM && job->placed && !burst && !context->doubted)
        return skip_damaged(job, context);
    if (reason)
        return refuse(job, context, reason);
    if ((context->doubted && !burst && !job->placed) || may_have_wrapped(job, context, gap))
        return refuse(job, context, REASON_SEQUENCE_GAP);
    if (gap)
        take_snapshot(job, context, gap);
    note_rtp_rewrite(job, context);
    note_arrival(job, context, gap);
    note_interval(job, context, gap);
    follow_run(job, &context->run, gap);
    context->fingerprint = job->fingerprint;
    return keep_header(job, context);
}

/*
 * A copy of the last good packet, if its checksum can be believed, shows strays to be copies too.
 */
INLINE bool is_harmless_copy(const struct job *job, struct decompressor *context)
{
    if (job->sequence != context->motion.sequence || job->fingerprint != context->fingerprint)
        return false;
    if (job->settings.scheme == SCHEME_ECRTP && job->placed && context->shape.kind == FLOW_UDP) {
        context->valid = true;
        context->doubted = false;
    }
    return context->valid && !context->doubted;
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
    job->placed = proves_its_place(job, context);
    if (is_harmless_copy(job, context))
        return REASON_LATE;
    if (!context->valid || context->shape.kind != FLOW_UDP || !recall_header(job, context))
        return refuse(job, context, REASON_NO_CONTEXT);

    const u32 gap = gap_between(context->motion.sequence, job->sequence);
    const u32 burst = current_burst(job, &context->run, gap);

    if (gap <= burst)
        return restore_next(job, context, gap, burst);
    if (is_missing(job, context))
        return restore_late(job, context);
    return refuse(job, context, REASON_SEQUENCE_GAP);
}
