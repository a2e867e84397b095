/*
 * Chooses ECRTP's updates (RFC 3545 section 2.3). A field that strays from its prediction is sent
 * as an absolute value in N+1 packets. A new delta is taken up only once it has held for a while,
 * so an irregular field costs its absolute value and no more.
 */
#pragma once

#include "codec/crtp_write.h"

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

INLINE u8 copies_of_update(const struct job *job)
{
    return job->settings.loss_burst + 1;
}

/* FULL_HEADERs have just reset the decompressor's deltas. */
INLINE bool follows_full_headers(const struct compressor *context)
{
    return !context->since_full && !context->fulls_due;
}

/* Returns CU_ID and CU_ID_DELTA, as due. */
STEP u32 plan_id(const struct job *job, struct compressor *context)
{
    REQUIRE(job && context);
    if (!job->chain.id_at)
        return 0;

    const u16 step = id_step(job, context);
    const u8 copies = copies_of_update(job);
    bool adopt = brings_new_id_delta(context, step);

    note_id_step(context, step, copies);
    if (follows_full_headers(context)) {
        const bool regular =
            context->id_streak >= REGULAR_ID_STREAK || context->id_streak >= context->packets;

        /* RFC 4901 section 5 has a call state even a delta of 1. */
        adopt = regular && (step != 1 || job->shape.kind == FLOW_RTP);
        context->id_delta = 1;
        context->repeats.id_delta = 0;
        context->id_repeats = regular ? 0 : copies;
    }
    if (adopt) {
        context->id_delta = step;
        context->id_repeats = context->repeats.id_delta = copies;
    }
    return spend(&context->id_repeats) * CU_ID | spend(&context->repeats.id_delta) * CU_ID_DELTA;
}

/* A pause that a decompressor with no checksum to go by could take for 16 lost packets. */
#define DECLARED_PAUSE 100

INLINE bool must_declare_pause(const struct job *job, const struct compressor *context)
{
    return job->settings.live && !can_verify(context->check) &&
           elapsed(job->now, context->last_used) >= DECLARED_PAUSE;
}

/* Returns CU_TIMESTAMP_DELTA, if due. */
STEP u32 plan_timestamp(const struct job *job, struct compressor *context)
{
    REQUIRE(job && context);
    struct repeats *repeats = &context->repeats;
    const u32 step = timestamp_step(job, context);
    const u8 copies = copies_of_update(job);
    const bool restated = follows_full_headers(context);
    const bool first_guess = restated && !context->timestamp_delta && context->packets <= copies;
    const bool adopt = step != context->timestamp_delta && delta_fits(step) &&
                       (step == context->timestamp_step || first_guess);

    if (step != context->timestamp_delta || restated || must_declare_pause(job, context))
        repeats->timestamp = copies;
    if (adopt)
        context->timestamp_delta = step;
    if (adopt || restated)
        repeats->timestamp_delta = copies;
    context->timestamp_step = step;
    return spend(&repeats->timestamp_delta) * CU_TIMESTAMP_DELTA;
}

#define WHOLE_RTP_HEADER 0x100

/* Returns the second flags octet less the marker, or WHOLE_RTP_HEADER. */
STEP u32 plan_rtp_fields(const struct job *job, struct compressor *context)
{
    REQUIRE(job && context);
    struct repeats *repeats = &context->repeats;
    const u16 changes = rtp_changes(job, context);
    const u8 copies = copies_of_update(job);

    if (sequence_step(job, context) != 1)
        repeats->sequence = copies;
    if (changes & RTP_PAYLOAD_TYPE)
        repeats->payload_type = copies;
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
 * FULL_HEADERs are due it writes nothing, since each of them counts as a copy of every update.
 */
STEP u32 ecrtp_update(struct job *job, struct compressor *context)
{
    REQUIRE(job && context);
    u32 flags = plan_id(job, context);
    u32 more = WHOLE_RTP_HEADER;

    if (job->shape.kind == FLOW_RTP) {
        flags |= plan_timestamp(job, context);
        more = plan_rtp_fields(job, context);
    }
    if (context->fulls_due)
        return 0;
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

INLINE bool has_repeats_due(const struct compressor *context)
{
    const struct repeats *repeats = &context->repeats;

    return repeats->id_delta | repeats->timestamp_delta | repeats->sequence | repeats->timestamp |
           repeats->payload_type | repeats->csrc | repeats->rtp_header;
}
