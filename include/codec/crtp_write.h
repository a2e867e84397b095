/* Writes COMPRESSED_RTP and COMPRESSED_UDP headers (RFC 2508 section 3.3, RFC 3545 section 2.1). */
#pragma once

#include "codec/check.h"
#include "codec/delta.h"

/* A step is how far a field has moved since the flow's last packet. */
INLINE u16 id_step(const struct codec_job *job, const struct compressor *context)
{
    return peek16(&job->in, job->chain.id_at) - peek16(&context->header, job->chain.id_at);
}

INLINE u16 sequence_step(const struct codec_job *job, const struct compressor *context)
{
    const u32 at = job->chain.size + RTP_SEQUENCE_AT;

    return peek16(&job->in, at) - peek16(&context->header, at);
}

INLINE u32 timestamp_step(const struct codec_job *job, const struct compressor *context)
{
    const u32 at = job->chain.size + RTP_TIMESTAMP_AT;

    return peek32(&job->in, at) - peek32(&context->header, at);
}

/* The bits of the RTP header's first two octets that changed. */
INLINE u16 rtp_changes(const struct codec_job *job, const struct compressor *context)
{
    return peek16(&job->in, job->chain.size) ^ peek16(&context->header, job->chain.size);
}

#define RTP_FORMAT_BITS 0xf000 /* version, padding and extension */

INLINE u32 csrc_list_size(const struct codec_job *job)
{
    return job->header_size - job->chain.size - RTP_SIZE;
}

INLINE bool csrc_list_changed(const struct codec_job *job, const struct compressor *context)
{
    return context->header_size != job->header_size ||
           !window_equal(&job->in, &context->header, job->chain.size + RTP_SIZE,
                         csrc_list_size(job));
}

INLINE u8 rtp_marker(const struct codec_job *job)
{
    return peek8(&job->in, job->chain.size + RTP_TYPE_AT) & RTP_MARKER;
}

/* The CID, and the flags with the link sequence. `short_type` is the form for a short CID. */
STEP u32 emit_prefix(struct codec_job *job, const struct compressor *context, u32 short_type,
                     u32 flags)
{
    REQUIRE(job && context);
    if (context->cid > MAX_SHORT_CID) {
        job->type = short_type + 1;
        emit16(job, context->cid);
    } else {
        job->type = short_type;
        emit8(job, context->cid);
    }
    emit8(job, flags | context->sequence);
    return job->out_size;
}

STEP u32 emit_checksum_and_random(struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    if (context->check == CHECK_HEADER)
        emit16(job, NET16(header_checksum(job, &job->in, job->size)));
    else if (context->check != CHECK_ABSENT)
        emit16(job, peek16(&job->in, job->chain.last_at + UDP_CHECKSUM_AT));
    return emit_random(job, false);
}

/* Sends the context's deltas, as `flags` names them. */
STEP u32 emit_compressed_rtp(struct codec_job *job, const struct compressor *context, u32 flags,
                             bool with_csrc)
{
    REQUIRE(job && context);
    const bool extended = with_csrc || flags == CR_EXTENDED;

    emit_prefix(job, context, HC_COMPRESSED_RTP_8, extended ? CR_EXTENDED : flags);
    emit_checksum_and_random(job, context);
    if (extended)
        emit8(job, flags | csrc_list_size(job) / 4);
    if (flags & CR_ID)
        emit_delta(job, context->id_delta);
    if (flags & CR_SEQUENCE)
        emit_delta(job, sequence_step(job, context));
    if (flags & CR_TIMESTAMP)
        emit_delta(job, context->timestamp_delta);
    if (extended)
        emit_from(job, job->chain.size + RTP_SIZE, csrc_list_size(job));
    job->in_at = job->header_size;
    return job->out_size;
}

STEP u32 emit_rtp_fields(struct codec_job *job, u32 more)
{
    REQUIRE(job);
    const u32 rtp_at = job->chain.size;

    if (more & CU_SEQUENCE)
        emit16(job, peek16(&job->in, rtp_at + RTP_SEQUENCE_AT));
    if (more & CU_TIMESTAMP)
        emit32(job, peek32(&job->in, rtp_at + RTP_TIMESTAMP_AT));
    if (more & CU_PAYLOAD_TYPE)
        emit8(job, peek8(&job->in, rtp_at + RTP_TYPE_AT) & RTP_PAYLOAD_TYPE);
    if (more & CU_CSRC)
        emit_from(job, rtp_at + RTP_SIZE, csrc_list_size(job));
    return job->out_size;
}

/* `more` is 0 without CU_MORE, and then any RTP header travels whole, as data. */
STEP u32 emit_compressed_udp(struct codec_job *job, const struct compressor *context, u32 flags,
                             u32 more)
{
    REQUIRE(job && context);
    emit_prefix(job, context, HC_COMPRESSED_UDP_8, flags);
    if (flags & CU_MORE)
        emit8(job, more);
    if (more & CU_CSRC)
        emit8(job, csrc_list_size(job) / 4);
    emit_checksum_and_random(job, context);
    if (flags & CU_ID_DELTA)
        emit_delta(job, context->id_delta);
    if (flags & CU_TIMESTAMP_DELTA)
        emit_delta(job, context->timestamp_delta);
    if (flags & CU_ID)
        emit16(job, peek16(&job->in, job->chain.id_at));
    job->in_at = job->header_size;
    if (flags & CU_MORE)
        return emit_rtp_fields(job, more);
    emit_from(job, job->chain.size, job->header_size - job->chain.size);
    return job->out_size;
}
