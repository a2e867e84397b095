/* The IPHC compressor for everything but TCP (RFC 2507 section 3.3). */
#pragma once

#include "codec/delta.h"
#include "codec/refresh.h"

#define IPHC_GENERATIONS    (GENERATION + 1 - FIRST_IPHC_GENERATION)
#define HALF_OF_GENERATIONS (IPHC_GENERATIONS / 2)

/*
 * Takes the next generation, unless that could repeat one within MIN_WRAP. It is enough that the
 * generation stays for that long in each half of its range.
 */
INLINE bool advance_generation(const struct codec_job *job, struct compressor *context)
{
    const u32 last = context->generation ?: generation_seed(job);
    const u8 next = FIRST_IPHC_GENERATION + (last + 1) % IPHC_GENERATIONS;

    if (next % HALF_OF_GENERATIONS == 0) {
        if (context->has_wrapped && elapsed(job->now, context->wrapped_at) < MIN_WRAP)
            return false;
        context->has_wrapped = true;
        context->wrapped_at = job->now;
    }
    context->generation = next;
    return true;
}

/* Section 3.3.3. With no F_MAX_PERIOD, the period stops growing at the largest count. */
INLINE u16 doubled_period(const struct codec_settings *settings, u32 period)
{
    return smaller(2 * period, settings->f_max_period ?: 0xffff);
}

/* Section 6 c and d. */
INLINE void pack_non_tcp_prefix(struct packed *packed, const struct compressor *context)
{
    const u32 cid = context->cid;

    if (cid > MAX_SHORT_CID)
        pack(packed,
             (cid >> 8) << 16 | (NON_TCP_LONG_CID | context->generation) << 8 | (cid & 0xff), 3);
    else
        pack(packed, cid << 8 | context->generation, 2);
}

/* CRTP and ECRTP put their link sequence in the data octet (RFC 2508 section 3.3.1). */
STEP u32 emit_compressed_non_tcp(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    struct packed prefix = {};

    pack_non_tcp_prefix(&prefix, context);
    if (job->settings.scheme != SCHEME_IPHC) {
        prefix.octets |= NON_TCP_HAS_DATA << 8 * (prefix.size - 2);
        pack(&prefix, context->sequence, 1);
    }
    poke32(&job->out, 0, prefix.octets << 8 * (4 - prefix.size));
    job->out_size = prefix.size;
    emit_random(job, true);
    if (context->check != CHECK_ABSENT)
        emit16(job, peek16(&job->in, job->chain.last_at + UDP_CHECKSUM_AT));
    job->type = HC_COMPRESSED_NON_TCP;
    emit_from(job, job->chain.size, job->header_size - job->chain.size);
    job->in_at = job->header_size;
    count_compressed(context);
    return job->out_size;
}

INLINE bool changes_context(const struct codec_job *job, const struct compressor *context)
{
    return !context->packets || (job->check == CHECK_ABSENT) != (context->check == CHECK_ABSENT) ||
           !same_fields(job, &context->header, FIELD_CONSTANT);
}

STEP enum reason non_tcp_compress(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    const bool changed = changes_context(job, context);

    if (changed && !advance_generation(job, context))
        return REASON_MIN_WRAP;
    if (take_request(job, context) || changed) {
        context->period = 1;
    } else if (is_period_over(context)) {
        context->period = doubled_period(&job->settings, context->period);
    } else if (!is_overdue(&job->settings, context, job->now) &&
               !would_be_distrusted(job, context) && !has_just_started(job)) {
        emit_compressed_non_tcp(job, context);
        return REASON_NONE;
    }
    context->check = job->check;
    emit_non_tcp_full_header(job, context, 0, 0);
    return REASON_NONE;
}
