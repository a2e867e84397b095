/*
 * Learns an ECRTP compressor's N from its runs of N+1 FULL_HEADERs (RFC 3545 section 2.3). The part
 * of a run that arrived is a floor, and the losses on either side of it set a ceiling. N is taken
 * to be what it was, moved no further than it must be to lie between them.
 */
#pragma once

#include "codec/sequence.h"

/* How many FULL_HEADERs of this one's run may have been lost before it. */
INLINE u32 lost_before_run(const struct job *job, const struct decompressor *context)
{
    if (context->valid)
        return context->doubted ? LONGEST_GAP
                                : gap_between(context->motion.sequence, job->sequence);
    if (context->doubted)
        return gap_between(context->heard, job->sequence);
    /* The CID's first packet had sequence 0, unless this compressor starts elsewhere. */
    return job->sequence <= MAX_LOSS_BURST ? job->sequence : 0;
}

INLINE bool continues_run(const struct job *job, const struct decompressor *context, u32 gap)
{
    return context->run.open && job->generation == context->generation && gap < MAX_LOSS_BURST;
}

/* Counts a FULL_HEADER. The context is still as the last packet left it. */
INLINE void extend_run(const struct job *job, struct decompressor *context, u32 gap)
{
    struct run *run = &context->run;

    /* A live peer is likely to be configured as this end is; of a capture nothing is known. */
    if (!run->length)
        run->burst = job->settings.live ? job->settings.loss_burst : MAX_LOSS_BURST;
    if (!continues_run(job, context, gap)) {
        *run = (struct run){run->burst, 1, 1 + lost_before_run(job, context), true};
    } else if (run->length + gap <= MAX_LOSS_BURST) {
        run->length += gap + 1;
        run->reach += gap + 1;
    }
}

/* Whether the packet builds on the stored RTP header, and does not bring a whole one. */
INLINE bool is_rtp_form(const struct job *job)
{
    return job->type == HC_COMPRESSED_RTP_8 || job->type == HC_COMPRESSED_RTP_16 ||
           (job->type >= HC_COMPRESSED_UDP_8 && job->flags & CU_MORE);
}

/* A run resets the timestamp's delta, so the N+1 packets after it restate that. */
INLINE bool restates_delta(const struct job *job)
{
    return job->type >= HC_COMPRESSED_UDP_8 && job->flags & CU_TIMESTAMP_DELTA;
}

/* N, as far as this compressed packet shows it. */
STEP u32 current_burst(const struct job *job, const struct run *run, u32 gap)
{
    REQUIRE(job && run);
    if (!run->reach)
        return run->burst;

    const u32 before = run->reach + gap;
    const u32 most_copies = is_rtp_form(job) && !restates_delta(job) ? before / 2 : before;
    const u32 copies = smaller(run->burst + 1, most_copies);

    return (copies > run->length ? copies : run->length) - 1;
}

/* Counts a compressed packet that has been restored. */
INLINE void follow_run(const struct job *job, struct run *run, u32 gap)
{
    if (!run->reach)
        return;
    run->burst = current_burst(job, run, gap);
    run->reach = restates_delta(job) ? smaller(run->reach + gap + 1, 2 * MAX_LOSS_BURST + 2) : 0;
    run->open = false;
}
