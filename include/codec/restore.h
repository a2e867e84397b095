/*
 * What all of the decompressors share. A header is built in `job->out` from a copy of the context,
 * and reaches the context only once it has passed every check.
 */
#pragma once

#include "codec/feedback.h"
#include "codec/refresh.h"

/* Starts `job->out` from the stored header. False if that no longer parses as it did. */
INLINE bool recall_header(struct codec_job *job, const struct decompressor *context)
{
    job->motion = context->motion;
    job->out_size = context->chain_size;
    window_copy(&job->out, 0, &context->header, 0, context->chain_size + context->motion.rtp_size);
    return context->shape.kind != FLOW_NONE &&
           !chain_parse(job, &job->out, ANY_PACKET_SIZE, context->chain_size) &&
           job->chain.size == context->chain_size;
}

INLINE void take_udp_checksum(struct codec_job *job, const struct decompressor *context)
{
    if (context->check != CHECK_ABSENT)
        poke16(&job->out, job->chain.last_at + UDP_CHECKSUM_AT, take16(job));
}

/* Any UDP data may be an RTP header that later packets refer to (RFC 2508 section 3.3.3). */
STEP u32 take_leading_data(struct codec_job *job)
{
    REQUIRE(job);
    job->motion.rtp_size = 0;
    job->rewrote_rtp = true;
    job->out_size = job->chain.size;
    if (job->chain.last != PROTOCOL_UDP || overran(job))
        return job->out_size;

    const u8 first = peek8(&job->in, job->in_at);
    const u32 size = leading_data_size(first, job->size - job->in_at);

    if (size == rtp_header_size(first))
        job->motion.rtp_size = size;
    take_into(job, job->chain.size, size);
    return job->out_size += size;
}

/* Fills in the lengths and the IPv4 checksums. False if the packet is cut short, or too long. */
INLINE bool complete_header(struct codec_job *job)
{
    if (overran(job) || !length_fits(&job->chain, result_size(job)))
        return false;
    infer_fields(job, &job->out, result_size(job));
    return true;
}

/* Whether an unguarded context has been quiet so long that only a checksum can vouch for it. */
INLINE bool is_distrusted(const struct codec_job *job, const struct decompressor *context)
{
    return job->settings.live && !context->guarded &&
           elapsed(job->now, context->last_used) >= trust_time(&job->settings);
}

/* Holds the restored header against its checksum: always if `strict`, else only when in doubt. */
STEP bool header_is_credible(struct codec_job *job, const struct decompressor *context, bool strict)
{
    REQUIRE(job && context);
    if (context->check == CHECK_HEADER)
        return strip_header_checksum(job);
    if (!(strict && context->check == CHECK_VALID) && !is_distrusted(job, context))
        return true;
    return context->check != CHECK_ABSENT && restored_checksum_holds(job);
}

INLINE bool holds_rtp(const struct codec_job *job)
{
    const u32 at = job->chain.size;

    return job->motion.rtp_size &&
           looks_like_rtp(peek8(&job->out, at), peek8(&job->out, at + RTP_TYPE_AT));
}

/* Whether a guarded compressor would use these forms in the context that `job->out` holds. */
INLINE bool expects_differences(const struct codec_job *job, const struct decompressor *context)
{
    return holds_rtp(job) && !is_provisional(context->generation) &&
           !(job->settings.live && context->check == CHECK_WRONG);
}

/* The parts of a plain UDP header's checksums that codec/fast_decompress.h need not add again. */
STEP u32 prepare_fast(const struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const struct window *header = &context->header;
    const u32 udp_at = job->chain.last_at;
    const bool rtp = context->motion.rtp_size == RTP_SIZE && !context->run.open &&
                     (!context->guarded || expects_differences(job, context));

    context->fast = 0;
    if (!chain_is_plain(&job->chain) || job->chain.last != PROTOCOL_UDP ||
        (job->settings.scheme != SCHEME_IPHC && !rtp))
        return 0;
    context->constant_sum = (u32)pseudo_header_sum(job, header, udp_at) +
                            window_sum(header, udp_at, 4) +
                            window_sum(header, udp_at + UDP_SIZE + RTP_SSRC_AT, 4);
    context->constant_ip_sum = (u32)window_sum(header, 0, 2) +
                               window_sum(header, IPV4_FRAGMENT_AT, 4) +
                               window_sum(header, IPV4_SOURCE_AT, 8);
    return context->fast = peek8(header, 0) >> 4;
}

INLINE void count_restored(const struct codec_job *job, struct decompressor *context)
{
    context->packets++;
    context->octets_saved += (s32)(job->out_size - job->in_at);
}

INLINE void store_header(const struct codec_job *job, struct decompressor *context)
{
    window_copy(&context->header, 0, &job->out, 0, job->chain.size + job->motion.rtp_size);
    context->chain_size = job->chain.size;
    context->motion = job->motion;
}

/* Makes the restored header the context's. */
STEP enum reason keep_header(const struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    store_header(job, context);
    context->tcp_payload_size = result_size(job) - job->chain.size;
    context->last_used = job->now;
    context->valid = true;
    context->doubted = false;
    count_restored(job, context);
    prepare_fast(job, context);
    return REASON_NONE;
}
