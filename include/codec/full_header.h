/* Receives a FULL_HEADER (RFC 2507 section 5.3, RFC 2508 section 3.3.1, RFC 3545 section 2.2). */
#pragma once

#include "codec/run.h"

/* Reads the CID and its companions out of the length fields of the packet in `job->in`. */
INLINE void read_length_fields(struct codec_job *job)
{
    const struct chain *chain = &job->chain;
    const u16 first = peek16(&job->in, length_field_at(chain, 0));
    const u16 second = chain->length_count > 1 ? peek16(&job->in, length_field_at(chain, 1)) : 0;
    const bool is_long = job->shape.kind != FLOW_TCP && first & FULL_LONG_CID;
    const u8 data = first & FULL_HAS_DATA ? (is_long ? first : second) : 0;

    job->cid = is_long ? second : first & 0xff;
    job->generation = first >> FULL_GENERATION_SHIFT & GENERATION;
    job->numbered = first >> 8;
    job->sequence = data & LINK_SEQUENCE;
    job->flags = job->shape.kind == FLOW_UDP && job->settings.scheme == SCHEME_ECRTP ? data : 0;
}

/* Restores the packet's header into `job->out`, and finds its CID. No context is needed. */
STEP enum reason read_full_header(struct codec_job *job)
{
    REQUIRE(job);
    if (chain_parse(job, &job->in, job->size, job->settings.max_header) ||
        !length_fits(&job->chain, job->size))
        return REASON_MALFORMED;
    job->shape = chain_shape(&job->chain);
    read_length_fields(job);
    if (job->shape.kind != FLOW_TCP && job->chain.length_count < 2 &&
        peek16(&job->in, length_field_at(&job->chain, 0)) & FULL_LONG_CID)
        return REASON_MALFORMED;
    if (infer_fields(job, &job->in, job->size) & INFERRED_CHECKSUM)
        return REASON_BAD_CHECKSUM;

    job->motion = (struct motion){.id_delta = 1, .sequence = job->sequence};
    job->in_at = 0;
    take_into(job, 0, job->chain.size);
    take_leading_data(job);
    if (!(job->flags & FULL_HEADER_CHECKSUM)) {
        job->check = packet_check(job);
        return REASON_NONE;
    }
    job->check = CHECK_HEADER;
    return strip_header_checksum(job) ? REASON_NONE : REASON_BAD_CHECKSUM;
}

enum likeness {
    OTHER_FLOW,
    SAME_FLOW,  /* the context's addresses and ports, */
    SAME_CHAIN, /* and its other constant fields too */
};

STEP enum likeness likeness_to(const struct codec_job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    if (!same_shape(&job->shape, &context->shape))
        return OTHER_FLOW;
    if (same_fields(job, &context->header, FIELD_CONSTANT))
        return SAME_CHAIN;
    return same_fields(job, &context->header, FIELD_DEFINING) ? SAME_FLOW : OTHER_FLOW;
}

/*
 * Whether this FULL_HEADER's compressor keeps the rules of codec/guard.h. One that does not may
 * count its way up to the same generations, and is known by the step.
 */
STEP bool shows_guard(const struct codec_job *job, const struct decompressor *context, u32 likeness)
{
    REQUIRE(job && context);
    const u32 step = (job->generation - context->generation) & GENERATION;
    const bool counts_on = context->shape.kind != FLOW_NONE && step < RECENT_GENERATIONS;

    if (job->shape.kind == FLOW_TCP)
        return job->numbered;
    if (counts_on && !context->guarded)
        return false;
    if (job->settings.scheme == SCHEME_IPHC)
        return job->generation >= FIRST_IPHC_GENERATION;
    return job->generation >= GENERATION_STEP && !(counts_on && step && likeness != OTHER_FLOW);
}

/* How many generations the packet's lies behind the context's. */
INLINE u32 generation_age(const struct codec_job *job, const struct decompressor *context)
{
    if (!context->guarded)
        return (context->generation - job->generation) & GENERATION;
    return (count_in_generation(context->generation) + GENERATION_COUNTS -
            count_in_generation(job->generation)) %
           GENERATION_COUNTS;
}

/*
 * Whether this FULL_HEADER is late, or a copy, and so must not turn the context back. It is
 * delivered whatever the answer, since it needs no context.
 *
 * Invariant: a wrong answer never makes a packet wrong. A header that is wrongly passed over is as
 * good as lost, and unless its number was missing it leaves the context doubted, so the next one is
 * stored. A header that is wrongly stored is a true earlier state of the flow, which later packets
 * must follow as they would follow a burst of loss.
 */
STEP bool is_stale(const struct codec_job *job, const struct decompressor *context, u32 likeness)
{
    REQUIRE(job && context);
    const u32 age = generation_age(job, context);
    const u32 burst = current_burst(job, context, 0);
    const u32 gap = gap_between(context->motion.sequence, job->sequence);

    if (!context->valid ||
        (context->guarded && elapsed(job->now, context->last_used) >= SHORT_DOUBT))
        return false;
    /* One change may take a guarded context through all of its generations. */
    if (context->guarded && likeness != OTHER_FLOW && rtp_follows(job, context, gap))
        return false;
    if (context->guarded && likeness != OTHER_FLOW && rtp_is_behind(job, context, gap))
        return is_missing(job, context) || !context->doubted;
    if (age >= RECENT_GENERATIONS || (!age && likeness != SAME_CHAIN))
        return false;
    if (is_missing(job, context) && gap > MAX_LOSS_BURST)
        return true;
    if (context->doubted || !burst || likeness == OTHER_FLOW)
        return false;
    return age || rtp_is_behind(job, context, gap) ||
           (gap > (context->guarded ? LONGEST_BURST : burst) && !continues_run(job, context, gap));
}

/*
 * Whether packets from after this FULL_HEADER have been refused for want of it. With no checksum,
 * the next could not be told from one that follows it by 16 more.
 */
INLINE bool comes_too_late(const struct codec_job *job, const struct decompressor *context,
                           u32 likeness)
{
    return !context->valid && context->doubted && !can_verify(job->check) &&
           shows_guard(job, context, likeness) &&
           gap_between(context->heard, job->sequence) + burst_in_generation(job->generation) >=
               LONGEST_GAP;
}

/*
 * Whether two flows claim a guarded context at once. Either this header or the context's last is
 * from before a restart, and nothing tells which.
 */
INLINE bool is_contested(const struct codec_job *job, const struct decompressor *context,
                         u32 likeness)
{
    return context->guarded && likeness == OTHER_FLOW && shows_guard(job, context, likeness) &&
           elapsed(job->now, context->last_used) < SHORT_DOUBT;
}

/* Whether a snapshot can hold all that this FULL_HEADER replaces. */
INLINE bool suits_snapshot(const struct codec_job *job, const struct decompressor *context,
                           u32 likeness)
{
    return context->valid && job->check == context->check &&
           (likeness == SAME_CHAIN || (likeness == SAME_FLOW && chain_is_plain(&job->chain)));
}

/* Keeps the deltas that a refresh resets, if nothing before it was missed. */
INLINE void keep_deltas(const struct codec_job *job, struct decompressor *context, u32 likeness,
                        u32 gap)
{
    const bool follows =
        likeness == SAME_CHAIN && job->check == context->check && rtp_follows(job, context, gap);

    if (follows && !context->run.open && !gap)
        context->before_run = context->motion;
    else if (!follows || !continues_run(job, context, gap))
        context->before_run.rtp_size = 0;
}

/* Follows the link sequence across a FULL_HEADER. Returns the gap before it. */
STEP u32 resynchronize(const struct codec_job *job, struct decompressor *context, u32 likeness)
{
    REQUIRE(job && context);
    const u32 gap = gap_between(context->motion.sequence, job->sequence);
    const u32 lost = lost_before_run(job, context);
    const bool is_within_burst = gap <= current_burst(job, context, gap);

    if (!suits_snapshot(job, context, likeness) ||
        !(is_within_burst || (context->guarded && gap <= MAX_LOSS_BURST))) {
        context->before.gap = 0;
    } else if (gap) {
        take_snapshot(job, context, gap);
        if (!is_within_burst) /* then it is good for COMPRESSED_NON_TCP alone */
            context->before.motion.rtp_size = 0;
    }
    note_rtp_rewrite(job, context);
    if (!context->valid || gap > MAX_LOSS_BURST)
        context->missing = 0;
    if (context->valid)
        note_arrival(job, context, gap <= MAX_LOSS_BURST ? gap : 0);
    else
        note_arrival(job, context, lost <= MAX_LOSS_BURST ? lost : 0);
    keep_deltas(job, context, likeness, gap);
    extend_run(job, context, gap);
    return gap;
}

INLINE enum reason pass_stale_header(const struct codec_job *job, struct decompressor *context)
{
    if (!is_missing(job, context))
        note_doubt(job, context);
    note_arrival(job, context, 0);
    count_restored(job, context);
    return REASON_NONE;
}

STEP enum reason store_full_header(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const enum likeness likeness = likeness_to(job, context);

    if (job->settings.scheme != SCHEME_IPHC) {
        if (is_contested(job, context, likeness)) {
            context->valid = false;
            context->missing = 0;
            return pass_stale_header(job, context);
        }
        if (is_stale(job, context, likeness) || comes_too_late(job, context, likeness))
            return pass_stale_header(job, context);
        resynchronize(job, context, likeness);
    }
    if (likeness == OTHER_FLOW)
        context->packets = context->octets_saved = 0;
    if (context->valid || likeness == OTHER_FLOW)
        note_interval(job, context, 0);
    context->guarded = shows_guard(job, context, likeness);
    context->id_streak = REGULAR_ID_RUN;
    context->shape = job->shape;
    context->check = job->check;
    context->generation = job->generation;
    context->fingerprint = job->fingerprint;
    context->requests = 0;
    return keep_header(job, context);
}
