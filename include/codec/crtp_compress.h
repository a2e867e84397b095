/* The CRTP and ECRTP compressor (RFC 2508 section 3.3, RFC 3545). */
#pragma once

#include "codec/ecrtp_updates.h"
#include "codec/refresh.h"

/* Takes the packet's ID step as the new delta, and says whether it was new. */
INLINE bool adopt_id_step(const struct job *job, struct compressor *context)
{
    if (!job->chain.id_at || id_step(job, context) == context->id_delta)
        return false;
    context->id_delta = id_step(job, context);
    return true;
}

STEP bool fits_compressed_rtp(const struct job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    const u32 step = timestamp_step(job, context);

    return job->shape.kind == FLOW_RTP && delta_fits(step) &&
           !(rtp_changes(job, context) & (RTP_FORMAT_BITS | RTP_PAYLOAD_TYPE));
}

/* Each change goes once, as a difference. */
STEP u32 send_differences(struct job *job, struct compressor *context)
{
    REQUIRE(job && context);
    const u32 step = timestamp_step(job, context);
    u32 flags = rtp_marker(job) | adopt_id_step(job, context) * CR_ID;

    if (sequence_step(job, context) != 1)
        flags |= CR_SEQUENCE;
    if (step != context->timestamp_delta || must_declare_pause(job, context))
        flags |= CR_TIMESTAMP;
    context->timestamp_delta = context->timestamp_step = step;
    return emit_compressed_rtp(job, context, flags, csrc_list_changed(job, context));
}

INLINE void send_compressed(struct job *job, struct compressor *context)
{
    /* With no loss to survive, a difference is shorter than ECRTP's absolute values. */
    if (!job->settings.loss_burst && fits_compressed_rtp(job, context)) {
        send_differences(job, context);
    } else if (job->settings.loss_burst ||
               (job->settings.scheme == SCHEME_ECRTP && job->shape.kind == FLOW_RTP)) {
        ecrtp_update(job, context);
    } else {
        context->timestamp_delta = 0;
        emit_compressed_udp(job, context, adopt_id_step(job, context) * CU_ID_DELTA, 0);
    }
    count_compressed(context);
}

INLINE u32 send_full_header(struct job *job, struct compressor *context)
{
    const bool summed = context->check == CHECK_HEADER;

    if (job->settings.loss_burst && context->packets) {
        ecrtp_update(job, context);
    } else {
        context->id_delta = 1;
        context->timestamp_delta = 0;
    }
    /* The decompressor trusts the checksum if that of any FULL_HEADER it got was right. */
    if (job->check == CHECK_VALID)
        context->check = CHECK_VALID;
    context->fulls_due--;
    emit_non_tcp_full_header(job, context, FULL_HAS_DATA,
                             summed * FULL_HEADER_CHECKSUM | context->sequence);
    if (summed)
        *(raw16 *)place(&job->out, job->chain.last_at + UDP_CHECKSUM_AT) =
            header_checksum(job, &job->in, job->size);
    return job->out_size;
}

/* A right checksum can travel in a context that proves nothing; any other change cannot. */
INLINE bool check_changed(const struct job *job, const struct compressor *context)
{
    return job->check != context->check &&
           !(job->check == CHECK_VALID && context->check == CHECK_WRONG);
}

STEP bool needs_full_headers(struct job *job, struct compressor *context)
{
    REQUIRE(job && context);
    return take_request(job, context) || !context->packets || check_changed(job, context) ||
           !same_fields(job, &context->header, FIELD_CONSTANT) ||
           is_refresh_due(&job->settings, context, job->now, job->hears_peer) ||
           would_be_distrusted(job, context);
}

INLINE enum reason crtp_compress(struct job *job, struct compressor *context)
{
    if (needs_full_headers(job, context)) {
        context->fulls_due = copies_of_update(job);
        context->check = job->check;
        /* RFC 3545 section 2.3 numbers each run; RFC 2508 section 3.3.1 leaves it at zero. */
        if (job->settings.scheme == SCHEME_ECRTP)
            context->generation = (context->generation + 1) & GENERATION;
    }
    if (context->fulls_due)
        send_full_header(job, context);
    else
        send_compressed(job, context);
    context->period = next_review(&job->settings, context->since_full);
    context->sequence = (context->sequence + 1) & LINK_SEQUENCE;
    return REASON_NONE;
}
