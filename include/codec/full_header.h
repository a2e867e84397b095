/* Receives a FULL_HEADER (RFC 2507 section 5.3, RFC 2508 section 3.3.1, RFC 3545 section 2.2). */
#pragma once

#include "codec/run.h"

/* Reads the CID and its companions out of the length fields of the packet in `job->in`. */
INLINE void read_length_fields(struct job *job)
{
    const struct chain *chain = &job->chain;
    const u16 first = peek16(&job->in, length_field_at(chain, 0));
    const u16 second = chain->length_count > 1 ? peek16(&job->in, length_field_at(chain, 1)) : 0;
    const bool is_long = job->shape.kind != FLOW_TCP && first & FULL_LONG_CID;
    const u8 data = first & FULL_HAS_DATA ? (is_long ? first : second) : 0;

    job->cid = is_long ? second : first & 0xff;
    job->generation = first >> FULL_GENERATION_SHIFT & GENERATION;
    job->sequence = data & LINK_SEQUENCE;
    job->flags = job->shape.kind == FLOW_UDP && job->settings.scheme == SCHEME_ECRTP ? data : 0;
}

/* Restores the packet's header into `job->out`, and finds its CID. No context is needed. */
STEP enum reason read_full_header(struct job *job)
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

STEP enum likeness likeness_to(const struct job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    if (!same_shape(&job->shape, &context->shape))
        return OTHER_FLOW;
    if (same_fields(job, &context->header, FIELD_CONSTANT))
        return SAME_CHAIN;
    return same_fields(job, &context->header, FIELD_DEFINING) ? SAME_FLOW : OTHER_FLOW;
}

/* Whether the RTP sequence number lies as far behind the context's as the link sequence does. */
INLINE bool rtp_is_behind(const struct job *job, const struct decompressor *context, u32 gap)
{
    const u32 at = job->chain.size + RTP_SEQUENCE_AT;
    const u16 behind = peek16(&context->header, at) - peek16(&job->in, at);

    return job->motion.rtp_size && context->motion.rtp_size && behind && behind < 0x100 &&
           (behind & LINK_SEQUENCE) == LONGEST_GAP - gap;
}

#define RECENT_GENERATIONS 4

/*
 * A FULL_HEADER that is late, or a copy, is delivered but must not turn the context back. One that
 * was not missed may instead come from a compressor that has restarted, so the next is believed.
 */
STEP bool is_stale(const struct job *job, const struct decompressor *context, u32 likeness)
{
    REQUIRE(job && context);
    const u32 age = (context->generation - job->generation) & GENERATION;
    const u32 gap = gap_between(context->motion.sequence, job->sequence);

    if (!context->valid || age >= RECENT_GENERATIONS || (!age && likeness != SAME_CHAIN))
        return false;
    if (is_missing(job, context) && gap > MAX_LOSS_BURST)
        return true;
    if (context->doubted || !context->run.burst || likeness == OTHER_FLOW)
        return false;
    return age || rtp_is_behind(job, context, gap) ||
           (gap > context->run.burst && !continues_run(job, context, gap));
}

/* Whether a snapshot can hold all that this FULL_HEADER replaces. */
INLINE bool suits_snapshot(const struct job *job, const struct decompressor *context, u32 likeness)
{
    return context->valid && job->check == context->check &&
           (likeness == SAME_CHAIN || (likeness == SAME_FLOW && chain_is_plain(&job->chain)));
}

/* Follows the link sequence across a FULL_HEADER. Returns the gap before it. */
STEP u32 resynchronize(const struct job *job, struct decompressor *context, u32 likeness)
{
    REQUIRE(job && context);
    const u32 gap = gap_between(context->motion.sequence, job->sequence);
    const u32 lost = lost_before_run(job, context);

    if (!suits_snapshot(job, context, likeness) || gap > context->run.burst)
        context->before.gap = 0;
    else if (gap)
        take_snapshot(job, context, gap);
    note_rtp_rewrite(job, context);
    if (!context->valid || gap > MAX_LOSS_BURST)
        context->missing = 0;
    if (context->valid)
        note_arrival(job, context, gap <= MAX_LOSS_BURST ? gap : 0);
    else
        note_arrival(job, context, lost <= MAX_LOSS_BURST ? lost : 0);
    extend_run(job, context, gap);
    return gap;
}

INLINE enum reason pass_stale_header(const struct job *job, struct decompressor *context)
{
    if (!is_missing(job, context))
        note_doubt(job, context);
    note_arrival(job, context, 0);
    count_restored(job, context);
    return REASON_NONE;
}

STEP enum reason store_full_header(struct job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const enum likeness likeness = likeness_to(job, context);

    if (job->settings.scheme == SCHEME_ECRTP) {
        if (is_stale(job, context, likeness))
            return pass_stale_header(job, context);
        resynchronize(job, context, likeness);
    }
    if (likeness == OTHER_FLOW)
        context->packets = context->octets_saved = 0;
    if (context->valid)
        note_interval(job, context, 0);
    context->shape = job->shape;
    context->check = job->check;
    context->generation = job->generation;
    context->fingerprint = job->fingerprint;
    context->requests = 0;
    return keep_header(job, context);
}
