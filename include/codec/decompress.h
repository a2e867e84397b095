/* The decompressor's general path: any packet type, any chain, any state of the context. */
#pragma once

#include "codec/crtp_decompress.h"
#include "codec/full_header.h"
#include "codec/lock.h"
#include "codec/non_tcp_decompress.h"
#include "codec/tcp_decompress.h"

/* Whoever includes this says where the contexts are kept. It may return NULL. */
INLINE struct decompressor *decompressor_at(const struct codec_job *job, u32 index);

/* Sets `job->cid`, and `job->shape.kind` to FLOW_TCP for a CID of that space. */
INLINE enum reason read_cid(struct codec_job *job)
{
    const bool iphc = job->settings.scheme == SCHEME_IPHC;

    job->shape.kind = FLOW_NONE;
    switch (job->type) {
    case HC_FULL_HEADER:
        return read_full_header(job);
    case HC_COMPRESSED_NON_TCP:
        read_non_tcp_prefix(job);
        return REASON_NONE;
    case HC_COMPRESSED_TCP:
    case HC_COMPRESSED_TCP_NODELTA:
        job->shape.kind = FLOW_TCP;
        job->cid = take8(job);
        return iphc ? REASON_NONE : REASON_WRONG_PACKET_TYPE;
    case HC_COMPRESSED_RTP_8:
    case HC_COMPRESSED_UDP_8:
        job->cid = take8(job);
        return iphc ? REASON_WRONG_PACKET_TYPE : REASON_NONE;
    case HC_COMPRESSED_RTP_16:
    case HC_COMPRESSED_UDP_16:
        job->cid = take16(job);
        return iphc ? REASON_WRONG_PACKET_TYPE : REASON_NONE;
    default:
        return REASON_WRONG_PACKET_TYPE;
    }
}

INLINE enum reason decompress_in_context(struct codec_job *job, struct decompressor *context)
{
    switch (job->type) {
    case HC_FULL_HEADER:
        return store_full_header(job, context);
    case HC_COMPRESSED_NON_TCP:
        return non_tcp_decompress(job, context);
    case HC_COMPRESSED_TCP:
        return tcp_decompress(job, context);
    case HC_COMPRESSED_TCP_NODELTA:
        return tcp_nodelta_decompress(job, context);
    default:
        return crtp_decompress(job, context);
    }
}

/* Restores a packet of any type but CONTEXT_STATE. `job->feedback` may be due, if it fails. */
INLINE enum reason decompress_packet(struct codec_job *job)
{
    const struct codec_settings *settings = &job->settings;

    job->in_at = job->out_size = job->feedback_size = 0;
    job->rewrote_rtp = false;
    job->fingerprint = fingerprint_of(peek_word(&job->in, 0), job->size);

    enum reason reason = read_cid(job);

    if (reason)
        return reason;
    if (overran(job))
        return REASON_MALFORMED;

    const bool tcp = job->shape.kind == FLOW_TCP;

    if (job->cid >= (tcp ? settings->tcp_contexts : settings->contexts))
        return REASON_CID_OUT_OF_RANGE;

    struct decompressor *context =
        decompressor_at(job, settings->first_context + (tcp ? settings->contexts : 0) + job->cid);

    if (!context || !lock_take(&context->lock))
        return REASON_OVERLOAD;
    reason = decompress_in_context(job, context);
    context->general_at = job->now;
    lock_release(&context->lock);
    return reason;
}
