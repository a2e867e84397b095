/*
 * Learns an ECRTP compressor's N from its runs of N+1 FULL_HEADERs (RFC 3545 section 2.3). The part
 * of a run that arrived is a floor, and N is taken to be no more. A guarded context's generation
 * also tells N, which is believed as far as the losses on either side of the run leave room for it.
 */
#pragma once

#include "codec/sequence.h"

/* How many FULL_HEADERs of this one's run may have been lost before it. */
INLINE u32 lost_before_run(const struct codec_job *job, const struct decompressor *context)
{
    if (context->valid)
        return context->doubted ? LONGEST_GAP
                                : gap_between(context->motion.sequence, job->sequence);
    if (context->doubted)
        return gap_between(context->heard, job->sequence);
    return LONGEST_GAP;
}

INLINE bool continues_run(const struct codec_job *job, const struct decompressor *context, u32 gap)
{
    return context->run.open && job->generation == context->generation && gap < MAX_LOSS_BURST;
}

/* Counts a FULL_HEADER. The context is still as the last packet left it. */
INLINE void extend_run(const struct codec_job *job, struct decompressor *context, u32 gap)
{
    struct run *run = &context->run;

    if (!continues_run(job, context, gap)) {
        *run = (struct run){0, 1, 1 + lost_before_run(job, context), true};
    } else if (run->length + gap <= MAX_LOSS_BURST) {
        run->length += gap + 1;
        run->reach += gap + 1;
    }
    run->burst = run->length - 1;
}

/* Whether the packet builds on the stored RTP header, and does not bring a whole one. */
INLINE bool is_rtp_form(const struct codec_job *job)
{
    return job->type == HC_COMPRESSED_RTP_8 || job->type == HC_COMPRESSED_RTP_16 ||
           (job->type >= HC_COMPRESSED_UDP_8 && job->flags & CU_MORE);
}

/* A run resets the timestamp's delta, so the N+1 packets after it restate that. */
INLINE bool restates_delta(const struct codec_job *job)
{
    return job->type >= HC_COMPRESSED_UDP_8 && job->flags & CU_TIMESTAMP_DELTA;
}

/*
 * How many packets in a row may be lost without hiding an update, as far as is known to a packet
 * that follows a gap of `gap`.
 *
 * Invariant: it is never more than the compressor's N, whatever this end's own setting. A run of
 * FULL_HEADERs is N+1 long, so the span of those that arrived is a floor. A guarded generation also
 * names N, and is a ceiling. It is believed only as far as a run of that length fits between the
 * packets that arrived on either side, in case the compressor is not a guarded one after all.
 */
STEP u32 current_burst(const struct codec_job *job, const struct decompressor *context, u32 gap)
{
    REQUIRE(job && context);
    const struct run *run = &context->run;

    if (job->settings.scheme != SCHEME_ECRTP)
        return 0;
    if (!run->open || !context->guarded)
        return run->burst;
    return smaller(smaller(burst_in_generation(context->generation), MAX_LOSS_BURST),
                   run->reach + gap - 1);
}

/* Whether the run was just what its generation said. If not, the guard may be an illusion. */
INLINE bool bears_out_generation(const struct decompressor *context, u32 burst)
{
    return burst == burst_in_generation(context->generation) && context->run.length <= burst + 1;
}

/* Counts a compressed packet that has been restored. */
INLINE void close_run(const struct codec_job *job, struct decompressor *context, u32 gap)
{
    context->run.burst = current_burst(job, context, gap);
    context->run.open = false;
}
