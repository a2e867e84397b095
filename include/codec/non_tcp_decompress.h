/* Receives COMPRESSED_NON_TCP, under any scheme (RFC 2507 sections 6 and 9, RFC 2508 3.3.1). */
#pragma once

#include "codec/run.h"

/* Reads the CID, the generation and any data octet. */
INLINE void read_non_tcp_prefix(struct codec_job *job)
{
    job->cid = take8(job);
    job->flags = take8(job);
    job->generation = job->flags & GENERATION;
    if (job->flags & NON_TCP_LONG_CID)
        job->cid = job->cid << 8 | take8(job);
    if (job->flags & NON_TCP_HAS_DATA)
        job->sequence = take8(job) & LINK_SEQUENCE;
}

/* Under CRTP and ECRTP the header resets the deltas. False if it is late, and must not. */
STEP bool follow_sequence(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    if (!(job->flags & NON_TCP_HAS_DATA))
        job->sequence = context->motion.sequence;

    const u32 gap = gap_between(context->motion.sequence, job->sequence);
    const bool is_copy = gap == LONGEST_GAP && job->fingerprint == context->fingerprint;

    note_arrival(job, context, gap <= MAX_LOSS_BURST ? gap : 0);
    if (context->valid && elapsed(job->now, context->last_used) < PACED_DOUBT &&
        (is_copy || rtp_is_behind(job, context, gap)))
        return false;
    if (gap && gap <= current_burst(job, context, gap) && rtp_follows(job, context, gap))
        take_snapshot(job, context, gap);
    else
        context->before.gap = 0;
    note_rtp_rewrite(job, context);
    job->motion.id_delta = 1;
    job->motion.timestamp_delta = 0;
    job->motion.sequence = job->sequence;
    context->before_run.rtp_size = 0;
    context->id_streak = REGULAR_ID_RUN;
    context->fingerprint = job->fingerprint;
    note_interval(job, context, 0);
    close_run(job, context, gap);
    return true;
}

/* Whether the header was overtaken by the first FULL_HEADER of the next generation. */
INLINE bool is_overtaken(const struct codec_job *job, const struct decompressor *context)
{
    return job->settings.scheme != SCHEME_IPHC && job->flags & NON_TCP_HAS_DATA &&
           job->generation != context->generation && is_missing(job, context) &&
           elapsed(job->now, context->last_used) < SHORT_DOUBT;
}

/* Reads the rest of the header into `job->out`, which has the fields that do not change. */
STEP enum reason read_non_tcp_header(struct codec_job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    take_random(job, true);
    take_udp_checksum(job, context);
    take_leading_data(job);
    if (!complete_header(job))
        return REASON_MALFORMED;
    /* IPHC's header has no differences to go wrong, so its checksum is the receiver's business. */
    return header_is_credible(job, context, job->settings.scheme != SCHEME_IPHC)
               ? REASON_NONE
               : REASON_BAD_CHECKSUM;
}

/* Restores such a header from the snapshot, and leaves the context alone. */
STEP enum reason restore_overtaken(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const struct snapshot *before = &context->before;

    note_arrival(job, context, 0);
    if (job->generation != before->generation ||
        gap_between(before->motion.sequence, job->sequence) >= before->gap)
        return REASON_LATE;
    recall_snapshot(job, before);
    if (read_non_tcp_header(job, context))
        return REASON_LATE;
    count_restored(job, context);
    return REASON_NONE;
}

STEP enum reason non_tcp_decompress(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    if (!recall_header(job, context))
        return request_repair(job, context, REASON_NO_CONTEXT);
    if (is_overtaken(job, context))
        return restore_overtaken(job, context);
    if (job->generation != context->generation ||
        (context->guarded && elapsed(job->now, context->last_used) >= LONG_DOUBT))
        return request_repair(job, context, REASON_NO_CONTEXT);

    const enum reason reason = read_non_tcp_header(job, context);

    if (reason)
        return reason == REASON_MALFORMED ? reason : request_repair(job, context, reason);
    if (job->settings.scheme != SCHEME_IPHC && !follow_sequence(job, context)) {
        count_restored(job, context);
        return REASON_NONE;
    }
    return keep_header(job, context);
}
