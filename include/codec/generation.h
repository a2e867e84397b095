/*
 * Chooses a CRTP or ECRTP context's generations. COMPRESSED_NON_TCP names its context by the
 * generation alone (RFC 2508 section 3.3.1), and a guarded compressor has only seven to count
 * through. So a count that such a header has relied on is not taken again within MIN_WRAP (RFC 2507
 * section 3.3), and no such header relies on a count that may still mean something else at the far
 * end.
 */
#pragma once

#include "codec/refresh.h"

/* A header may be MIN_WRAP late, and the context that it sets up is trusted for as long again. */
#define GENERATION_REST (2 * MIN_WRAP)

/* Two counts are always left for runs of FULL_HEADERs to alternate between. */
#define MOST_RESERVED_COUNTS (GENERATION_COUNTS - 2)

/* Bit C is set if a COMPRESSED_NON_TCP header with count C may still be on its way. */
STEP u32 reserved_counts(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    u32 recent = 0;

    UNROLL
    for (u32 count = 1; count <= GENERATION_COUNTS; count++)
        recent |= (u32)(((u64)(job->now - context->count_used_at[count]) - MIN_WRAP) >> 63)
                  << count;
    return recent & context->relied_on;
}

/* Takes the next count that is not reserved. A new CID counts on from `seed`. */
STEP u32 take_generation(const struct codec_job *job, struct compressor *context, u32 seed,
                         u32 low_bits)
{
    REQUIRE(job && context);
    const u32 reserved = reserved_counts(job, context);
    u32 count = count_in_generation(context->generation ?: seed);

    /* The very next count would be a small step, which is the mark of another compressor. */
    if (is_provisional(context->generation) && low_bits != PROVISIONAL)
        count = count % GENERATION_COUNTS + 1;
    NO_UNROLL
    for (u32 tried = 0; tried < GENERATION_COUNTS; tried++) {
        count = count % GENERATION_COUNTS + 1;
        if (!(reserved >> count & 1))
            break;
    }

    const u32 generation = count * GENERATION_STEP + low_bits;
    const u32 used_at = context->count_used_at[count_in_generation(generation)];

    context->relied_on = reserved;
    context->rested = !used_at || elapsed(job->now, used_at) >= GENERATION_REST;
    return context->generation = generation;
}

STEP bool may_rely_on_generation(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    const u32 own = 1U << count_in_generation(context->generation);

    return !has_just_started(job) &&
           (context->rested || elapsed(job->now, context->changed_at) >= GENERATION_REST) &&
           __builtin_popcount(reserved_counts(job, context) | own) <= MOST_RESERVED_COUNTS;
}

/* The header in `job->out` has the generation in it. */
INLINE void note_generation(const struct codec_job *job, struct compressor *context)
{
    const u32 count = count_in_generation(context->generation);

    context->count_used_at[count] = job->now;
    context->relied_on |= (job->type == HC_COMPRESSED_NON_TCP) << count;
}
