/* When a compressor sends a FULL_HEADER although nothing has changed, and how it writes one. */
#pragma once

#include "codec/check.h"
#include "codec/flow_hash.h"

/*
 * A flow that has been quiet this long may be confused with another: its CID may have been given
 * to a new flow whose full headers were lost, or its generation may have wrapped. In a context that
 * is not guarded, a live decompressor then accepts only what a checksum proves.
 */
INLINE u32 trust_time(const struct codec_settings *settings)
{
    if (settings->scheme == SCHEME_IPHC)
        return smaller(MIN_WRAP, settings->idle_timeout);
    return settings->idle_timeout - settings->idle_timeout / 8;
}

INLINE bool has_paused(const struct codec_job *job, const struct compressor *context, u32 pause)
{
    return elapsed(job->now, context->last_used) >= pause;
}

/* Until this ends, the far end may take a compressed header for one of the last compressor's. */
INLINE bool is_restarting(const struct codec_job *job)
{
    return job->settings.restarted && elapsed(job->now, job->settings.started) < RESTART_TIME;
}

/*
 * A compressor knows nothing of the generations that were in use before it started. If it has
 * replaced another, a late header of that one's may set one up anew, to last for MIN_WRAP again.
 */
INLINE bool has_just_started(const struct codec_job *job)
{
    return elapsed(job->now, job->settings.started) < MIN_WRAP + LATEST * job->settings.restarted;
}

/* Whether the flow has been quiet so long that a decompressor of either kind might doubt it. */
INLINE bool would_be_distrusted(const struct codec_job *job, const struct compressor *context)
{
    const u32 trust = trust_time(&job->settings);

    return has_paused(job, context,
                      can_verify(job->check) ? LONG_PAUSE : smaller(LONG_PAUSE, trust - trust / 8));
}

/* Where a CID's generations start. Two flows that meet across a restart then seldom agree. */
STEP u32 generation_seed(const struct codec_job *job)
{
    REQUIRE(job);
    return hash_home(hash_header(&job->in, &job->shape, 0));
}

INLINE bool is_overdue(const struct codec_settings *settings, const struct compressor *context,
                       u32 now)
{
    return settings->f_max_time && elapsed(now, context->full_at) > settings->f_max_time;
}

INLINE bool is_period_over(const struct compressor *context)
{
    return context->since_full >= context->period;
}

INLINE bool has_run_its_period(const struct codec_settings *settings,
                               const struct compressor *context, u32 now, u32 periods)
{
    if (!settings->f_max_time && !settings->f_max_period)
        return context->since_full == 0xffff; /* the count goes no higher */
    return context->since_full >= smaller(periods * settings->f_max_period, 0xffff) &&
           (!settings->f_max_time || is_overdue(settings, context, now));
}

/* A flow that could be repaired on request is still refreshed after this many periods. */
#define PERIODS_WITH_FEEDBACK 16

/*
 * The schemes that use differences are refreshed once F_MAX_PERIOD packets and F_MAX_TIME have both
 * passed, unless any damage would be found by a checksum and reported on a reverse leg that works.
 */
INLINE bool is_refresh_due(const struct codec_settings *settings, const struct compressor *context,
                           u32 now, bool hears_peer)
{
    const bool would_be_told = can_verify(context->check) && hears_peer;

    return is_period_over(context) &&
           has_run_its_period(settings, context, now, would_be_told ? PERIODS_WITH_FEEDBACK : 1);
}

/* The count at which is_refresh_due() is next worth asking. */
INLINE u16 next_review(const struct codec_settings *settings, u32 since_full)
{
    const u32 period = settings->f_max_period ?: 256;
    const u32 periods_begun = (since_full + period - 1) / period;

    return smaller((periods_begun ?: 1) * period, 0xffff);
}

/* Milliseconds without a packet from the peer, after which feedback is in doubt. */
#define PEER_SILENCE 3000

/* `heard_at` is shared by every CPU that receives, so it is seldom written. 0 is never. */
INLINE void note_heard(u32 *heard_at, u32 now)
{
    if (UNLIKELY(now - *heard_at >= PEER_SILENCE / 4))
        *heard_at = now;
}

INLINE bool was_heard(u32 heard_at, u32 now)
{
    return heard_at && elapsed(now, heard_at) < PEER_SILENCE;
}

INLINE void count_compressed(struct compressor *context)
{
    context->since_full += context->since_full != 0xffff;
}

#define REPEAT_HOLD_OFF 80 /* ms for each FULL_HEADER of the answer */

/* Takes the decompressor's request, unless it repeats one whose answer may be on its way. */
STEP bool take_request(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    if (!context->request)
        return false;

    const u32 request = __atomic_exchange_n(&context->request, 0, __ATOMIC_SEQ_CST);
    const u32 hold_off = REPEAT_HOLD_OFF * (job->settings.loss_burst + 1);

    if (request == context->served && elapsed(job->now, context->served_at) < hold_off)
        return false;
    context->served = request;
    context->served_at = job->now;
    return job->repaired = true;
}

/* The packet itself, with `first` and `second` in its first two length fields. */
STEP u32 emit_full_header(struct codec_job *job, struct compressor *context, u32 first, u32 second)
{
    REQUIRE(job && context);
    const struct chain *chain = &job->chain;

    job->type = HC_FULL_HEADER;
    job->in_at = job->header_size;
    emit_from(job, 0, job->header_size);
    poke16(&job->out, length_field_at(chain, 0), first);
    if (chain->length_count > 1)
        poke16(&job->out, length_field_at(chain, 1), second);
    context->since_full = 0;
    context->full_at = job->now;
    return job->out_size;
}

/* RFC 2507 section 5.3.2. `flags` is 0 or FULL_HAS_DATA. */
INLINE void emit_non_tcp_full_header(struct codec_job *job, struct compressor *context, u16 flags,
                                     u8 data)
{
    const u16 first = flags | context->generation << FULL_GENERATION_SHIFT;

    if (context->cid > MAX_SHORT_CID)
        emit_full_header(job, context, FULL_LONG_CID | first | data, context->cid);
    else
        emit_full_header(job, context, first | context->cid, data);
}
