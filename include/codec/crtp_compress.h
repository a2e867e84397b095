/* The CRTP and ECRTP compressor (RFC 2508 section 3.3, RFC 3545). */
#pragma once

#include "codec/ecrtp_updates.h"
#include "codec/generation.h"
#include "codec/non_tcp_compress.h"

STEP bool fits_compressed_rtp(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    const u32 step = timestamp_step(job, context);

    return job->shape.kind == FLOW_RTP && delta_fits(step) &&
           !(rtp_changes(job, context) & (RTP_FORMAT_BITS | RTP_PAYLOAD_TYPE));
}

/* Each change goes once, as a difference. */
STEP u32 send_differences(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    const u32 step = timestamp_step(job, context);
    u32 flags = rtp_marker(job) | (plan_id(job, context) ? CR_ID : 0);

    if (sequence_step(job, context) != 1)
        flags |= CR_SEQUENCE;
    if (step != context->timestamp_delta || must_declare_pause(job, context))
        flags |= CR_TIMESTAMP;
    context->timestamp_delta = context->timestamp_step = step;
    return emit_compressed_rtp(job, context, flags, csrc_list_changed(job, context));
}

INLINE void send_compressed(struct codec_job *job, struct compressor *context)
{
    /* With no loss to survive, a difference is shorter than ECRTP's absolute values. */
    if (!job->settings.loss_burst && fits_compressed_rtp(job, context)) {
        send_differences(job, context);
    } else if (job->settings.scheme == SCHEME_ECRTP) {
        ecrtp_update(job, context);
    } else {
        context->timestamp_delta = 0;
        emit_compressed_udp(job, context, plan_id(job, context), 0);
    }
    count_compressed(context);
    context->was_reset = context->deltas_lost = false;
}

/* A FULL_HEADER or COMPRESSED_NON_TCP resets the decompressor's deltas (section 3.3.2). */
INLINE void reset_deltas(struct codec_job *job, struct compressor *context)
{
    context->was_reset = true;
    if (job->settings.loss_burst && context->packets) {
        ecrtp_update(job, context);
        return;
    }
    if (!job->settings.loss_burst) {
        if (context->packets && job->chain.id_at && can_verify(context->check) &&
            (context->id_delta != 1 || id_step(job, context) != 1))
            context->id_repeats = GUARD_COPIES;
        context->id_streak = REGULAR_ID_RUN;
    }
    context->id_delta = 1;
    context->timestamp_delta = 0;
}

INLINE void send_full_header(struct codec_job *job, struct compressor *context)
{
    const bool summed = context->check == CHECK_HEADER;

    emit_non_tcp_full_header(job, context, FULL_HAS_DATA,
                             summed * FULL_HEADER_CHECKSUM | context->sequence);
    if (summed)
        *(raw16 *)place(&job->out, job->chain.last_at + UDP_CHECKSUM_AT) =
            header_checksum(job, &job->in, job->size);
}

/* Follows how far the RTP sequence number lags. Data that only looks like RTP may never move it. */
STEP u32 note_stalls(const struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    if (job->shape.kind != FLOW_RTP || !context->packets)
        return 0;
    if ((s16)sequence_step(job, context) > 0)
        return spend(&context->stalls);
    return context->stalls += context->stalls < 2 * GUARD_COPIES;
}

/* Whether the flow has an RTP sequence number by which to tell how many packets were missed. */
INLINE bool is_numbered(const struct codec_job *job, const struct compressor *context)
{
    return job->shape.kind == FLOW_RTP && context->stalls <= SEQUENCE_SLACK;
}

/*
 * Whether the flow may use differences at all. On a link, a wrong checksum leaves nothing to check
 * them by. In a capture it is most often the capture's doing, so there they are used, at a pace.
 */
INLINE bool uses_differences(const struct codec_job *job, const struct compressor *context)
{
    return is_numbered(job, context) && !(job->settings.live && context->check == CHECK_WRONG);
}

/* Whether a flow with no usable checksum is too fast for 16 losses to show as a pause. */
INLINE bool is_hurried(const struct compressor *context, u32 now)
{
    return context->packets > LINK_SEQUENCE &&
           (u16)(now - context->sent_at[context->sequence & LINK_SEQUENCE]) < PACED_SPAN;
}

/* Whether the RTP sequence number would go whole, and too far from its prediction. */
INLINE bool leaps(const struct codec_job *job, const struct compressor *context)
{
    return !is_within_slack(sequence_step(job, context) - 1) &&
           (job->settings.loss_burst || !fits_compressed_rtp(job, context));
}

/* Sets how many headers must be absolute, or account for a pause. Returns the former. */
STEP u32 plan_absolutes(const struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    const bool is_off_pace =
        !can_verify(context->check) &&
        (has_paused(job, context, PACED_PAUSE) || is_hurried(context, job->now));

    if (!uses_differences(job, context) || is_restarting(job) ||
        (context->packets && (is_off_pace || leaps(job, context))))
        context->absolutes_due = copies_of_update(job);
    if (context->packets && has_paused(job, context, LONG_PAUSE))
        context->repeats.pause = copies_of_update(job);
    return context->absolutes_due;
}

/* If not, a header that must be absolute is a FULL_HEADER. */
STEP bool may_send_non_tcp(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    const struct codec_settings *settings = &job->settings;

    /* RFC 3545 section 2.2 gives HDRCKSUM no place in this form. */
    return context->check != CHECK_HEADER && may_rely_on_generation(job, context) &&
           !is_overdue(settings, context, job->now) &&
           !(settings->f_max_period && context->since_full >= settings->f_max_period);
}

/* After a wrong checksum, right ones are carried as proving nothing until this many have come. */
#define CHECKSUM_PROBATION 16

INLINE bool check_changed(const struct codec_job *job, const struct compressor *context)
{
    return job->check != context->check &&
           !(job->check == CHECK_VALID && context->check == CHECK_WRONG && !context->fulls_due &&
             context->since_full < CHECKSUM_PROBATION);
}

/* Sources that change places leave the checksum as it was. */
INLINE bool csrc_list_changed_unseen(const struct codec_job *job, const struct compressor *context)
{
    const u32 at = job->chain.size + RTP_SIZE;
    const u32 size = csrc_list_size(job);

    return size && context->header_size == job->header_size && csrc_list_changed(job, context) &&
           window_sum(&job->in, at, size) == window_sum(&context->header, at, size);
}

/* Takes note of a change to what only a FULL_HEADER carries, and says whether there was one. */
STEP bool take_change(const struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    const bool is_call = job->shape.kind == FLOW_RTP;
    const bool unseen = !same_fields(job, &context->header, FIELD_CONSTANT) ||
                        (is_call && context->packets && csrc_list_changed_unseen(job, context));

    if (context->packets && !unseen && !check_changed(job, context))
        return false;
    if (unseen && is_call && (can_verify(job->check) || can_verify(context->check)))
        context->changes_due = GUARD_COPIES;
    context->changed_at = job->now;
    context->check = job->check;
    return true;
}

/* dT after a long pause is how another flow's first headers would look, so it is not believed. */
INLINE bool would_restate_after_pause(const struct codec_job *job, const struct compressor *context)
{
    const struct repeats *repeats = &context->repeats;

    if (!repeats->pause || context->was_reset)
        return repeats->pause;
    return job->settings.scheme == SCHEME_ECRTP &&
           (repeats->timestamp_delta || repeats->rtp_header ||
            rtp_changes(job, context) & RTP_FORMAT_BITS);
}

STEP bool needs_run(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    if (take_request(job, context) ||
        (context->packets && context->absolutes_due && would_be_distrusted(job, context)))
        return true;
    if (context->fulls_due)
        return false;
    if (context->changes_due)
        return true;
    if (context->absolutes_due)
        return uses_differences(job, context) && !may_send_non_tcp(job, context);
    return is_refresh_due(&job->settings, context, job->now, job->hears_peer) ||
           would_restate_after_pause(job, context);
}

/* Such a flow sends only FULL_HEADERs, under generations that no header from before can match. */
INLINE bool must_be_provisional(const struct codec_job *job, const struct compressor *context)
{
    return !uses_differences(job, context) && has_just_started(job);
}

/* A change takes a new generation, and so does each run that N is learnt from (RFC 3545 2.3). */
STEP u32 start_run(const struct codec_job *job, struct compressor *context, bool changed)
{
    REQUIRE(job && context);
    const bool differential = uses_differences(job, context);
    const u32 seed = differential ? 0 : generation_seed(job);
    u32 low_bits = job->settings.loss_burst;

    /* Other flows never take a call's, so across a restart neither is taken for the other. */
    if (job->shape.kind != FLOW_RTP)
        low_bits = (seed >> 8) % PROVISIONAL == low_bits ? (low_bits + 1) % PROVISIONAL
                                                         : (seed >> 8) % PROVISIONAL;
    if (must_be_provisional(job, context))
        low_bits = PROVISIONAL;
    if (changed || (differential && job->settings.scheme == SCHEME_ECRTP))
        take_generation(job, context, seed, low_bits);
    return context->fulls_due = copies_of_update(job);
}

STEP bool is_full_header_due(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    return context->fulls_due ||
           (context->absolutes_due && (context->repeats.pause || !may_send_non_tcp(job, context)));
}

/* Starts a run of FULL_HEADERs if one is needed, and says whether this packet is to be one. */
STEP bool plan_full_header(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    bool changed = take_change(job, context) ||
                   is_provisional(context->generation) != must_be_provisional(job, context);

    plan_absolutes(job, context);

    const bool starts = needs_run(job, context) || changed;

    if (!starts && !is_full_header_due(job, context))
        return false;
    /* The far end judges the checksum by each FULL_HEADER, so one cuts a probation short. */
    if (job->check != context->check) {
        context->check = job->check;
        context->changed_at = job->now;
        changed = true;
    }
    if (starts || changed)
        start_run(job, context, changed);
    return true;
}

/*
 * If the sender turns back by 15, 31 and so on, an absolute header would look like an old one come
 * late. A link sequence number is then left out, so that the two numbers do not agree on that.
 */
INLINE bool would_look_late(const struct codec_job *job, const struct compressor *context)
{
    const u16 behind = -sequence_step(job, context);

    return job->shape.kind == FLOW_RTP && context->packets && behind < LATE_SEQUENCE_LIMIT &&
           (behind & LINK_SEQUENCE) == LINK_SEQUENCE;
}

STEP enum reason crtp_compress(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    note_stalls(job, context);
    if (job->check == CHECK_ABSENT && job->settings.header_checksum && is_numbered(job, context) &&
        peek8(&job->in, job->chain.ip_at) >> 4 == 4)
        job->check = CHECK_HEADER;

    const bool is_full = plan_full_header(job, context);

    if (is_full || context->absolutes_due) {
        context->deltas_lost |= context->changes_due || context->absolutes_due || job->repaired;
        context->sequence = (context->sequence + would_look_late(job, context)) & LINK_SEQUENCE;
        reset_deltas(job, context);
        spend(&context->fulls_due);
        if (is_full)
            send_full_header(job, context);
        else
            emit_compressed_non_tcp(job, context);
        note_generation(job, context);
    } else {
        send_compressed(job, context);
    }
    spend(&context->absolutes_due);
    spend(&context->changes_due);
    spend(&context->repeats.pause);
    context->period = next_review(&job->settings, context->since_full);
    context->sent_at[context->sequence & LINK_SEQUENCE] = job->now;
    context->sequence = (context->sequence + 1) & LINK_SEQUENCE;
    return REASON_NONE;
}
