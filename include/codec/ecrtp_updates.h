/*
 * Chooses ECRTP's updates (RFC 3545 section 2.3). A field that strays from its prediction is sent
 * as an absolute value in N+1 packets. A new delta is taken up only once it has held for a while,
 * so an irregular field costs its absolute value and no more.
 */
#pragma once

#include "codec/crtp_write.h"
#include "codec/refresh.h"

/* Equal steps in a row that make an IP ID regular. It covers the longest run of FULL_HEADERs. */
#define REGULAR_ID_STREAK (MAX_LOSS_BURST + 1)

INLINE u8 next_id_streak(const struct compressor *context, u16 step)
{
    if (step != context->id_step)
        return 1;
    return context->id_streak + (context->id_streak < REGULAR_ID_STREAK);
}

INLINE bool brings_new_id_delta(const struct compressor *context, u16 step)
{
    return step != context->id_delta && next_id_streak(context, step) == REGULAR_ID_STREAK;
}

/*
 * No checksum covers the ID. Where one lets a packet follow more than N losses, news of the ID must
 * outlast them.
 */
INLINE u8 copies_of_id(const struct codec_settings *settings, const struct compressor *context)
{
    return can_verify(context->check) ? GUARD_COPIES : settings->loss_burst + 1;
}

INLINE void note_id_step(struct compressor *context, u16 step, u8 copies)
{
    context->id_streak = next_id_streak(context, step);
    context->id_step = step;
    if (step != context->id_delta)
        context->id_repeats = copies;
}

/* Spends one repetition, and says whether one was due. */
INLINE bool spend(u8 *repeats)
{
    if (!*repeats)
        return false;
    --*repeats;
    return true;
}

INLINE void repeat_at_least(u8 *repeats, u8 copies)
{
    if (*repeats < copies)
        *repeats = copies;
}

INLINE u8 copies_of_update(const struct codec_job *job)
{
    return job->settings.loss_burst + 1;
}

/* The last header reset the decompressor's deltas, and this one does not. */
INLINE bool follows_reset(const struct compressor *context)
{
    return context->was_reset && !context->fulls_due && !context->absolutes_due;
}

/* After such a reset, whichever header is the first to arrive must bring the deltas. */
INLINE bool must_outlast_burst(const struct compressor *context)
{
    return context->deltas_lost && can_verify(context->check);
}

/*
 * With N = 0: takes `step` as the ID's delta, and says whether to send it. A decompressor crosses a
 * gap only after REGULAR_ID_RUN packets without one and into another, so the difference that ends
 * such a run is sent until no gap could hide it.
 */
INLINE bool is_id_delta_due(struct compressor *context, u16 step)
{
    const bool changed = step != context->id_delta;

    if ((changed || context->id_repeats) && context->id_streak >= REGULAR_ID_RUN &&
        can_verify(context->check))
        context->id_repeats = GUARD_COPIES;
    context->id_delta = step;

    const bool due = spend(&context->id_repeats) || changed;

    context->id_streak = due ? 0 : context->id_streak + (context->id_streak < REGULAR_ID_RUN);
    return due;
}

/* The first header after a reset chooses the delta anew. */
STEP u32 restate_id(const struct codec_job *job, struct compressor *context, u32 step)
{
    REQUIRE(job && context);
    const u8 copies = copies_of_update(job);
    const bool always_regular = context->id_streak >= context->packets;
    const bool regular = always_regular || context->id_streak >= REGULAR_ID_STREAK;
    const u16 delta = regular ? step : 1;

    if (always_regular)
        context->id_repeats = context->repeats.id_delta = 0;
    else if (context->packets > copies && (delta != context->id_delta || context->repeats.id_delta))
        context->id_repeats = context->repeats.id_delta = copies_of_id(&job->settings, context);
    else if (!regular)
        context->id_repeats = copies_of_id(&job->settings, context);
    if (must_outlast_burst(context) && delta != 1)
        context->id_repeats = context->repeats.id_delta = GUARD_COPIES;
    /* RFC 4901 section 5 has a call state even a delta of 1. */
    if (regular)
        repeat_at_least(&context->repeats.id_delta, copies);
    repeat_at_least(&context->id_repeats, copies);
    return context->id_delta = delta;
}

/* Returns CU_ID and CU_ID_DELTA, as due. */
STEP u32 plan_id(const struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    if (!job->chain.id_at)
        return 0;

    const u16 step = id_step(job, context);
    const u8 copies = copies_of_id(&job->settings, context);
    const bool adopt = brings_new_id_delta(context, step);

    if (!job->settings.loss_burst)
        return is_id_delta_due(context, step) * CU_ID_DELTA;
    note_id_step(context, step, copies);
    if (follows_reset(context)) {
        restate_id(job, context, step);
    } else if (adopt) {
        context->id_delta = step;
        context->id_repeats = context->repeats.id_delta = copies;
    }
    return spend(&context->id_repeats) * CU_ID | spend(&context->repeats.id_delta) * CU_ID_DELTA;
}

INLINE bool must_declare_pause(const struct codec_job *job, const struct compressor *context)
{
    return has_paused(job, context,
                      context->timestamp_delta < SLOW_STEP ? SHORT_PAUSE : LONG_PAUSE);
}

/* This is the one leap that every call makes, so it must outlast a long burst. */
INLINE bool starts_talkspurt(const struct codec_job *job, const struct compressor *context,
                             u32 step)
{
    const u32 delta = context->timestamp_delta;

    return rtp_marker(job) && delta && context->timestamp_step == delta && (s32)(step - delta) > 0;
}

/* Returns CU_TIMESTAMP_DELTA, if due. */
STEP u32 plan_timestamp(const struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    struct repeats *repeats = &context->repeats;
    const u32 step = timestamp_step(job, context);
    const u8 copies = copies_of_update(job);
    const bool restated = follows_reset(context);
    const bool first_guess = restated && !context->timestamp_delta && context->packets <= copies;
    const bool adopt = step != context->timestamp_delta && delta_fits(step) && !repeats->pause &&
                       (step == context->timestamp_step || first_guess);

    if (step != context->timestamp_delta || restated || must_declare_pause(job, context))
        repeat_at_least(&repeats->timestamp, copies);
    if (starts_talkspurt(job, context, step) && can_verify(context->check))
        repeats->timestamp = GUARD_COPIES;
    if (adopt)
        context->timestamp_delta = step;
    if (adopt || restated)
        repeat_at_least(&repeats->timestamp_delta, copies);
    if (restated && must_outlast_burst(context))
        repeats->timestamp = repeats->timestamp_delta = GUARD_COPIES;
    context->timestamp_step = step;
    return spend(&repeats->timestamp_delta) * CU_TIMESTAMP_DELTA;
}

/*
 * Beside a whole timestamp, only the sequence number shows a long burst in the checksum. A missed
 * change of payload type adds to the same sum, and could cancel an error of up to 127. This asks of
 * the packet in hand, and of so many `ahead`.
 */
INLINE bool type_may_mask_burst(const struct codec_job *job, const struct compressor *context,
                                u32 ahead)
{
    const u16 since = peek16(&job->in, job->chain.size + RTP_SEQUENCE_AT) - context->retyped_at;

    return context->retyped && can_verify(context->check) &&
           (u16)(since + ahead) <= RTP_PAYLOAD_TYPE + LONGEST_BURST + ahead;
}

#define WHOLE_RTP_HEADER 0x100

/* Returns the second flags octet less the marker, or WHOLE_RTP_HEADER. */
STEP u32 plan_rtp_fields(const struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    struct repeats *repeats = &context->repeats;
    const u16 changes = rtp_changes(job, context);
    const u8 copies = copies_of_update(job);

    if (sequence_step(job, context) != 1)
        repeats->sequence = copies;
    if (changes & RTP_PAYLOAD_TYPE) {
        repeats->payload_type = copies;
        context->retyped = true;
        context->retyped_at = peek16(&job->in, job->chain.size + RTP_SEQUENCE_AT);
    }
    if (repeats->timestamp && type_may_mask_burst(job, context, 0))
        repeat_at_least(&repeats->payload_type, 1);
    if (csrc_list_changed(job, context))
        repeats->csrc = copies;
    if (changes & RTP_FORMAT_BITS)
        repeats->rtp_header = copies;

    const u32 more =
        spend(&repeats->sequence) * CU_SEQUENCE | spend(&repeats->timestamp) * CU_TIMESTAMP |
        spend(&repeats->payload_type) * CU_PAYLOAD_TYPE | spend(&repeats->csrc) * CU_CSRC;

    return spend(&repeats->rtp_header) ? WHOLE_RTP_HEADER : more;
}

/*
 * Follows the packet's changes, and writes the shortest header that survives N losses. While
 * headers with absolute values are due it writes nothing, since each is a copy of every update.
 */
STEP u32 ecrtp_update(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    u32 flags = plan_id(job, context);
    u32 more = WHOLE_RTP_HEADER;

    if (job->shape.kind == FLOW_RTP) {
        flags |= plan_timestamp(job, context);
        more = plan_rtp_fields(job, context);
    }
    if (context->fulls_due || context->absolutes_due)
        return 0;
    /* A decompressor that missed the deltas after a reset takes dT for the whole of them. */
    if ((flags & CU_TIMESTAMP_DELTA || more == WHOLE_RTP_HEADER) && job->settings.loss_burst &&
        job->chain.id_at && context->id_delta != 1 && context->since_full < GUARD_COPIES)
        flags |= CU_ID | CU_ID_DELTA;
    if (more == WHOLE_RTP_HEADER) {
        /* Without F, a missing dT would reset the delta to zero (section 2.1). */
        if (context->timestamp_delta)
            flags |= CU_TIMESTAMP_DELTA;
        return emit_compressed_udp(job, context, flags, 0);
    }
    if (flags || more)
        return emit_compressed_udp(job, context, CU_MORE | flags, rtp_marker(job) | more);
    return emit_compressed_rtp(job, context, rtp_marker(job), false);
}

/* Other than of the timestamp. */
INLINE bool has_repeats_due(const struct compressor *context)
{
    const struct repeats *repeats = &context->repeats;

    return repeats->id_delta | repeats->timestamp_delta | repeats->sequence |
           repeats->payload_type | repeats->csrc | repeats->rtp_header | repeats->pause;
}
