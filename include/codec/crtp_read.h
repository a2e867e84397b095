/*
 * Applies a COMPRESSED_RTP or COMPRESSED_UDP header to the one in `job->out` (RFC 2508 section 3.3,
 * RFC 3545 section 2.1). The `gap` packets before it are taken to have followed the stored deltas,
 * which is the "twice" algorithm.
 */
#pragma once

#include "codec/restore.h"

INLINE void add16(struct window *header, u32 at, u32 amount)
{
    poke16(header, at, peek16(header, at) + amount);
}

INLINE void add32(struct window *header, u32 at, u32 amount)
{
    poke32(header, at, peek32(header, at) + amount);
}

/* Moves the header on by `count` packets that held no surprise, and returns that. */
STEP u32 advance(struct codec_job *job, u32 count)
{
    REQUIRE(job);
    if (job->chain.id_at)
        add16(&job->out, job->chain.id_at, count * job->motion.id_delta);
    add16(&job->out, job->chain.size + RTP_SEQUENCE_AT, count);
    add32(&job->out, job->chain.size + RTP_TIMESTAMP_AT, count * job->motion.timestamp_delta);
    return count;
}

INLINE void set_marker(struct codec_job *job, u8 flags)
{
    const u32 at = job->chain.size + RTP_TYPE_AT;

    poke8(&job->out, at, (peek8(&job->out, at) & RTP_PAYLOAD_TYPE) | (flags & RTP_MARKER));
}

/* Returns the new size of the RTP header. */
INLINE u32 take_csrc_list(struct codec_job *job, u32 count)
{
    const u32 rtp_at = job->chain.size;

    poke8(&job->out, rtp_at, (peek8(&job->out, rtp_at) & ~RTP_CSRC_COUNT) | count);
    take_into(job, rtp_at + RTP_SIZE, 4 * count);
    job->rewrote_rtp = true;
    return job->motion.rtp_size = RTP_SIZE + 4 * count;
}

STEP bool read_compressed_rtp(struct codec_job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    const bool extended = job->flags == CR_EXTENDED;

    take_udp_checksum(job, context);
    take_random(job, false);

    const u8 flags = extended ? take8(job) : job->flags;

    if (!job->motion.rtp_size || (flags & CR_ID && !job->chain.id_at))
        return false;
    job->stepped = flags & CR_ID;
    if (flags & CR_ID)
        job->motion.id_delta = take_delta(job);
    if (flags & CR_SEQUENCE)
        add16(&job->out, job->chain.size + RTP_SEQUENCE_AT, take_delta(job) - 1);
    if (flags & CR_TIMESTAMP)
        job->motion.timestamp_delta = take_delta(job);
    if (extended)
        take_csrc_list(job, flags & RTP_CSRC_COUNT);
    advance(job, 1);
    set_marker(job, flags);
    job->timed = flags & CR_TIMESTAMP;
    job->out_size = job->chain.size + job->motion.rtp_size;
    return true;
}

STEP bool read_rtp_fields(struct codec_job *job, u32 more, u32 csrc_count)
{
    REQUIRE(job);
    const u32 rtp_at = job->chain.size;

    if (!job->motion.rtp_size)
        return false;
    if (more & CU_SEQUENCE)
        poke16(&job->out, rtp_at + RTP_SEQUENCE_AT, take16(job));
    if (more & CU_TIMESTAMP)
        poke32(&job->out, rtp_at + RTP_TIMESTAMP_AT, take32(job));
    if (more & CU_PAYLOAD_TYPE)
        poke8(&job->out, rtp_at + RTP_TYPE_AT, take8(job));
    if (more & CU_CSRC)
        take_csrc_list(job, csrc_count);
    set_marker(job, more);
    job->timed = more & CU_TIMESTAMP;
    job->out_size = rtp_at + job->motion.rtp_size;
    return true;
}

STEP bool read_compressed_udp(struct codec_job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    if ((job->flags & ~CU_ID_DELTA && job->settings.scheme != SCHEME_ECRTP) ||
        (job->flags & (CU_ID | CU_ID_DELTA) && !job->chain.id_at))
        return false;

    const u8 more = job->flags & CU_MORE ? take8(job) : 0;
    const u8 csrc_count = more & CU_CSRC ? take8(job) & RTP_CSRC_COUNT : 0;

    take_udp_checksum(job, context);
    take_random(job, false);
    job->stepped = job->flags & CU_ID_DELTA;
    if (job->flags & CU_ID_DELTA)
        job->motion.id_delta = take_delta(job);
    if (job->flags & CU_TIMESTAMP_DELTA)
        job->motion.timestamp_delta = take_delta(job);
    else if (!(job->flags & CU_MORE))
        job->motion.timestamp_delta = 0;
    advance(job, 1);
    if (job->flags & CU_ID)
        poke16(&job->out, job->chain.id_at, take16(job));
    if (job->flags & CU_MORE)
        return read_rtp_fields(job, more, csrc_count);
    take_leading_data(job);
    job->timed = true;
    return true;
}

STEP enum reason read_crtp_header(struct codec_job *job, const struct decompressor *context,
                                  u32 gap)
{
    REQUIRE(job && context);
    const bool is_rtp = job->type == HC_COMPRESSED_RTP_8 || job->type == HC_COMPRESSED_RTP_16;

    advance(job, gap);
    if (!(is_rtp ? read_compressed_rtp(job, context) : read_compressed_udp(job, context)) ||
        !complete_header(job))
        return REASON_MALFORMED;
    job->motion.sequence = job->sequence;
    return header_is_credible(job, context, true) ? REASON_NONE : REASON_BAD_CHECKSUM;
}
