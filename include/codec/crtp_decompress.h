/* The CRTP and ECRTP decompressor: which packets can be restored, and what the others cost. */
#pragma once

#include "codec/crtp_read.h"
#include "codec/run.h"

/* Whether the packet has its RTP sequence number whole. The flags have just been read. */
INLINE bool brings_sequence(const struct codec_job *job)
{
    return !is_rtp_form(job) ||
           (job->type >= HC_COMPRESSED_UDP_8 && peek8(&job->in, job->in_at) & CU_SEQUENCE);
}

/*
 * Whether the packet's checksum would fail if it were restored at the wrong place in its flow. That
 * takes an RTP sequence number that comes from the context, or is held against it.
 */
INLINE bool proves_its_place(const struct codec_job *job, const struct decompressor *context)
{
    return can_verify(context->check) && (context->guarded || !brings_sequence(job));
}

/*
 * Refuses a packet and asks for a FULL_HEADER. CRTP must then invalidate the context (RFC 2508
 * section 3.3.5), unless it goes on with "twice". ECRTP first allows that one stray packet, very
 * late or copied, is to blame, unless no checksum would catch a mistake and the signs point to a
 * burst of loss.
 */
STEP enum reason refuse(struct codec_job *job, struct decompressor *context, enum reason reason)
{
    REQUIRE(job && context);
    const bool looks_like_burst = job->sequence == context->motion.sequence ||
                                  elapsed(job->now, context->last_used) >= LEAST_SUSPECT_PAUSE / 2;
    const bool is_proven = context->guarded && job->placed;
    const bool is_second =
        context->doubted && (job->sequence != context->heard || !(context->run.burst || is_proven));

    if ((job->settings.scheme != SCHEME_ECRTP && !is_proven) || reason == REASON_NO_CONTEXT ||
        is_second || (!job->placed && looks_like_burst))
        context->valid = false;
    note_doubt(job, context);
    return request_repair(job, context, reason);
}

/* The longest that `gap` losses explain, in a flow that keeps its usual interval. */
INLINE u32 time_for(const struct decompressor *context, u32 gap)
{
    const u32 usual = context->interval < LEAST_INTERVAL ? USUAL_INTERVAL : context->interval;

    return gap * smaller(usual, PACED_PAUSE);
}

/*
 * Whether the packet follows a pause in which 16 more may have been lost, or the CID may have
 * passed to another flow, and does not account for it. Time only ever refuses a packet.
 */
STEP bool follows_suspect_pause(const struct codec_job *job, const struct decompressor *context,
                                u32 gap)
{
    REQUIRE(job && context);
    const u32 pause = elapsed(job->now, context->last_used);

    if (!context->guarded)
        return job->settings.live && !can_verify(context->check) && !job->timed &&
               rhythm_was_broken(job, context, gap);
    if (!can_verify(context->check))
        return pause >= PACED_DOUBT + time_for(context, gap);
    if (pause >= LONG_DOUBT)
        return !job->timed || restates_delta(job) || context->run.open || gap > context->run.burst;
    return !job->timed && job->motion.timestamp_delta < SLOW_STEP && pause >= SHORT_DOUBT &&
           pause >= time_for(context, gap + 4);
}

/*
 * Reads the packet as the one that comes `gap` after the header in `job->out`. A guarded compressor
 * uses these forms only for RTP, and only while its sequence number is near the predicted one.
 */
INLINE enum reason read_after_gap(struct codec_job *job, const struct decompressor *context,
                                  u32 gap)
{
    const u32 rtp_at = job->chain.size;
    const u16 predicted = peek16(&job->out, rtp_at + RTP_SEQUENCE_AT) + gap + 1;
    const bool is_whole = brings_sequence(job);

    if (context->guarded && !expects_differences(job, context))
        return REASON_NO_CONTEXT;

    const enum reason reason = read_crtp_header(job, context, gap);

    if (!reason && context->guarded && is_whole &&
        !is_within_slack(peek16(&job->out, rtp_at + RTP_SEQUENCE_AT) - predicted))
        return REASON_SEQUENCE_GAP;
    return reason;
}

/* With nothing to prove it, only a packet that is one place late is told from a long burst. */
INLINE bool is_surely_late(const struct codec_job *job, const struct decompressor *context)
{
    const struct snapshot *before = &context->before;

    return gap_between(before->motion.sequence, context->motion.sequence) == before->gap &&
           !context->doubted && !(job->settings.live && rhythm_was_broken(job, context, 0));
}

/* Tries to restore a late packet from the snapshot, and leaves the context alone. */
STEP bool restore_late(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const struct snapshot *before = &context->before;
    const u32 gap = gap_between(before->motion.sequence, job->sequence);
    const u32 in_at = job->in_at;

    if (gap >= before->gap || !(job->placed || is_surely_late(job, context)))
        return false;
    job->timed = false;
    if (context->guarded && follows_suspect_pause(job, context, 0))
        return false;
    recall_snapshot(job, before);
    if (!read_after_gap(job, context, gap)) {
        count_restored(job, context);
        return true;
    }
    job->in_at = in_at;
    job->rewrote_rtp = false;
    return false;
}

/*
 * Another compressor may pass on a packet that was damaged before it. With N = 0 the next could not
 * skip it, so the context moves on unproven: it is right if the next packet's checksum says so.
 */
STEP enum reason skip_damaged(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    request_repair(job, context, REASON_BAD_CHECKSUM);
    store_header(job, context);
    note_doubt(job, context);
    return REASON_BAD_CHECKSUM;
}

/*
 * Whether the packet straight after a FULL_HEADER is one that no guarded compressor could have sent
 * there, nor to an earlier context: it has no RTP header, or its checksum vouches for its place.
 */
INLINE bool belies_guard(struct codec_job *job, const struct decompressor *context)
{
    const u32 in_at = job->in_at;
    const bool is_proven = can_verify(context->check) && holds_rtp(job) && !brings_sequence(job);

    if (!context->run.open || gap_between(context->motion.sequence, job->sequence) ||
        expects_differences(job, context))
        return false;

    const bool belied =
        !read_crtp_header(job, context, 0) && (is_proven || (!is_rtp_form(job) && !holds_rtp(job)));

    job->in_at = in_at;
    return recall_header(job, context) && belied;
}

/* Whether the IP ID can be right after more than N losses, in the packet that has been read. */
INLINE bool id_survives(const struct codec_job *job, const struct decompressor *context, u32 burst)
{
    if (!job->chain.id_at)
        return true;
    if (!burst)
        return !job->stepped && context->id_streak >= REGULAR_ID_RUN;
    return !context->run.open || restates_delta(job) || context->before_run.rtp_size;
}

/* The packet's header has passed every check, and becomes the context's. */
STEP enum reason accept_next(struct codec_job *job, struct decompressor *context, u32 gap,
                             u32 burst)
{
    REQUIRE(job && context);
    if (gap > burst && context->run.open)
        context->before.gap = 0;
    else if (gap)
        take_snapshot(job, context, gap);
    note_rtp_rewrite(job, context);
    note_arrival(job, context, gap);
    note_interval(job, context, gap);
    note_id_delta(context, job->stepped);
    close_run(job, context, gap);
    context->fingerprint = job->fingerprint;
    return keep_header(job, context);
}

STEP enum reason restore_next(struct codec_job *job, struct decompressor *context, u32 gap,
                              u32 burst)
{
    REQUIRE(job && context);
    /* If all that restated the deltas after a refresh was lost, they are what they were. */
    if (gap > burst && context->run.open && context->before_run.rtp_size) {
        job->motion.id_delta = context->before_run.id_delta;
        job->motion.timestamp_delta = context->before_run.timestamp_delta;
    }

    const enum reason reason = read_after_gap(job, context, gap);

    if (reason && is_missing(job, context)) { /* so late that it looked early */
        note_arrival(job, context, 0);
        return REASON_LATE;
    }
    if (reason == REASON_BAD_CHECKSUM && job->placed && !burst && !context->doubted &&
        !context->guarded)
        return skip_damaged(job, context);
    if (reason)
        return refuse(job, context, reason);
    if (follows_suspect_pause(job, context, gap)) {
        context->valid = false;
        return refuse(job, context, REASON_SEQUENCE_GAP);
    }
    if ((context->doubted && !burst && !job->placed) ||
        (gap > burst && !id_survives(job, context, burst)))
        return refuse(job, context, REASON_SEQUENCE_GAP);
    return accept_next(job, context, gap, burst);
}

/*
 * A copy of the last good packet, if its checksum can be believed, shows strays to be copies too.
 */
INLINE bool is_harmless_copy(const struct codec_job *job, struct decompressor *context)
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
STEP enum reason crtp_decompress(struct codec_job *job, struct decompressor *context)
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
    if (context->guarded && belies_guard(job, context))
        context->guarded = job->placed = false;

    const u32 gap = gap_between(context->motion.sequence, job->sequence);
    const u32 burst = current_burst(job, context, gap);
    const bool may_cross = context->guarded && job->placed && bears_out_generation(context, burst);
    const bool may_be_late = gap > burst && is_missing(job, context);

    if (may_be_late && restore_late(job, context)) {
        note_arrival(job, context, 0);
        return REASON_NONE;
    }
    if (gap <= (may_cross ? LONGEST_BURST : burst) && (!may_be_late || recall_header(job, context)))
        return restore_next(job, context, gap, burst);
    if (!may_be_late)
        return refuse(job, context, REASON_SEQUENCE_GAP);
    note_arrival(job, context, 0);
    return REASON_LATE;
}
