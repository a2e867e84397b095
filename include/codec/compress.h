/* The compressor's general path: any chain, any scheme, any state of the context. */
#pragma once

#include "codec/churn.h"
#include "codec/crtp_compress.h"
#include "codec/fast_path.h"
#include "codec/inspect.h"
#include "codec/non_tcp_compress.h"
#include "codec/tcp_compress.h"

INLINE bool carries_rtp(const struct codec_job *job)
{
    const u32 at = job->chain.size;
    const u32 end = at + rtp_header_size(peek8(&job->in, at));

    return end <= job->size && end <= job->settings.max_header &&
           looks_like_rtp(peek8(&job->in, at), peek8(&job->in, at + RTP_TYPE_AT));
}

INLINE enum reason classify_for_crtp(struct codec_job *job)
{
    const struct chain *chain = &job->chain;

    if (job->shape.kind != FLOW_UDP || chain->authenticated)
        return REASON_NOT_COMPRESSIBLE;
    if (carries_rtp(job)) {
        job->shape.kind = FLOW_RTP;
        job->header_size += rtp_header_size(peek8(&job->in, chain->size));
    }
    return REASON_NONE;
}

INLINE enum reason classify_for_iphc(const struct codec_job *job)
{
    const struct codec_settings *settings = &job->settings;

    if (job->shape.kind == FLOW_TCP)
        return settings->tcp_contexts ? REASON_NONE : REASON_NOT_COMPRESSIBLE;
    /* An IPv4 header that is all RANDOM, with nothing after it, could only grow. */
    if (!settings->contexts || (job->chain.verbatim && !job->chain.last_at))
        return REASON_NOT_COMPRESSIBLE;
    return elapsed(job->now, settings->started) < MIN_WRAP ? REASON_MIN_WRAP : REASON_NONE;
}

/* Decides what kind of flow the packet belongs to, if the scheme takes it at all. */
STEP enum reason classify(struct codec_job *job)
{
    REQUIRE(job);
    if (job->chain.size > job->settings.max_header) {
        const enum reason reason = chain_parse(job, &job->in, job->size, job->settings.max_header);

        if (reason)
            return reason;
    }
    job->shape = chain_shape(&job->chain);
    job->header_size = job->chain.size;
    job->check = packet_check(job);
    return job->settings.scheme == SCHEME_IPHC ? classify_for_iphc(job) : classify_for_crtp(job);
}

/* Runs under the allocator's lock, so two CPUs cannot give one flow two contexts. */
INLINE u32 open_flow(struct codec_job *job, struct allocator *allocator)
{
    u32 index = flow_find(job);

    if (index == NO_CONTEXT && job->shape.kind == FLOW_RTP && !admit_ssrc(job, allocator)) {
        job->shape.kind = FLOW_UDP;
        job->header_size = job->chain.size;
        hash_packet(job);
        index = flow_find(job);
    }
    return index == NO_CONTEXT ? claim_context(job, allocator) : index;
}

/* The IP version if codec/fast_compress.h can take the flow's next packet, else 0. */
STEP u32 fast_version(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    if (!chain_is_plain(&job->chain) || job->chain.last != PROTOCOL_UDP)
        return 0;
    if (job->settings.scheme == SCHEME_IPHC && has_just_started(job))
        return 0;
    if (job->settings.scheme != SCHEME_IPHC &&
        (job->header_size != job->chain.size + RTP_SIZE || context->was_reset || context->stalls ||
         has_repeats_due(context) || context->check == CHECK_WRONG))
        return 0;
    if (job->settings.scheme == SCHEME_IPHC || !context->repeats.timestamp)
        return peek8(&job->in, 0) >> 4;
    return job->settings.loss_burst && !type_may_mask_burst(job, context, GUARD_COPIES)
               ? (peek8(&job->in, 0) >> 4) + FAST_TIMED
               : 0;
}

INLINE enum reason compress_in_context(struct codec_job *job, struct compressor *context)
{
    enum reason reason;

    if (context->pseudowire != job->pseudowire || !is_same_flow(job, context))
        return REASON_CONTEXT_BUSY;
    if (job->grant && context->cid != job->grant - 1) {
        context->pseudowire = 0; /* so that the flow's next packet claims its new CID */
        return REASON_CONTEXT_BUSY;
    }
    /* The far end has missed whatever was sent as the path died, so it need not ask. */
    if (job->up_for && context->packets && has_paused(job, context, job->up_for))
        context->request = STATE_INVALID << 8;
    if (job->settings.scheme != SCHEME_IPHC)
        reason = crtp_compress(job, context);
    else if (job->shape.kind == FLOW_TCP)
        reason = tcp_compress(job, context);
    else
        reason = non_tcp_compress(job, context);
    if (reason)
        return reason;

    context->header_size = window_copy(&context->header, 0, &job->in, 0, job->header_size);
    context->fast = fast_version(job, context);
    context->rules_epoch = job->rules_epoch;
    context->general_at = context->last_used = job->now;
    context->packets++;
    context->octets_saved += (s32)(job->in_at - job->out_size);
    job->cid = context->cid;
    return REASON_NONE;
}

/*
 * A connection that was open before this compressor started may have left a context behind, or
 * segments on their way, which nothing would tell from its new ones. It waits as other flows do.
 */
INLINE bool predates_start(const struct codec_job *job)
{
    return job->shape.kind == FLOW_TCP && !(tcp_flags(job, &job->in) & TCP_SYN) &&
           elapsed(job->now, job->settings.started) < MIN_WRAP;
}

/* Sets `job->context` to the index of the flow's context, making one if need be. */
STEP enum reason find_context(struct codec_job *job, struct allocator *allocator)
{
    REQUIRE(job && allocator);
    hash_packet(job);
    job->context = flow_find(job);
    /* A flow that could not send a FULL_HEADER could not be repaired; only TCP can do without. */
    if (job->size > job->room && (job->context == NO_CONTEXT || job->shape.kind != FLOW_TCP))
        return REASON_TOO_BIG;
    if (job->context != NO_CONTEXT)
        return REASON_NONE;
    if (predates_start(job))
        return REASON_MIN_WRAP;
    if (!lock_take(&allocator->lock))
        return REASON_CONTEXT_BUSY;
    job->context = open_flow(job, allocator);
    lock_release(&allocator->lock);
    return job->context == NO_CONTEXT ? REASON_NO_FREE_CONTEXT : REASON_NONE;
}

/* Compresses a packet that inspect_packet() has accepted. */
INLINE enum reason compress_packet(struct codec_job *job, struct allocator *allocator)
{
    job->in_at = job->out_size = 0;
    job->repaired = false;

    enum reason reason = classify(job);

    if (!reason)
        reason = find_context(job, allocator);
    if (reason)
        return reason;

    struct compressor *context = compressor_at(job, job->context);

    if (!context || !lock_take(&context->lock))
        return REASON_CONTEXT_BUSY;
    if (context->packets == 1 && job->shape.kind == FLOW_RTP)
        confirm_ssrc(job, allocator);
    reason = compress_in_context(job, context);
    lock_release(&context->lock);
    return reason;
}
