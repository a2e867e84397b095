/* Receives a FULL_HEADER (RFC 2507 section 5.3, RFC 2508 section 3.3.1, RFC 3545 section 2.2). */
#pragma once

#include "codec/sequence.h"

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

/* Whether the packet has the context's addresses, ports and other constant fields. */
STEP bool is_same_chain(const struct job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    return same_shape(&job->shape, &context->shape) &&
           same_fields(job, &context->header, FIELD_CONSTANT);
}

/* A FULL_HEADER that newer packets have overtaken is delivered, but must not turn the context back.
 */
STEP bool is_overtaken(const struct job *job, const struct decompressor *context, bool same_chain)
{
    REQUIRE(job && context);
    const u32 age = (context->generation - job->generation) & GENERATION;

    return job->settings.scheme == SCHEME_ECRTP && context->valid && is_missing(job, context) &&
           gap_between(context->motion.sequence, job->sequence) > MAX_LOSS_BURST &&
           (age == 1 || (!age && same_chain));
}

/* Follows the link sequence across a FULL_HEADER. Returns the gap before it. */
STEP u32 resynchronize(const struct job *job, struct decompressor *context, bool same_chain)
{
    REQUIRE(job && context);
    const u32 gap = gap_between(context->motion.sequence, job->sequence);

    if (context->valid && same_chain && job->check == context->check && gap <= MAX_LOSS_BURST) {
        if (gap)
            take_snapshot(job, context, gap <= current_burst(job, context, gap) ? gap : 0);
        note_rtp_rewrite(job, context);
        note_arrival(job, context, gap);
    } else {
        context->before.gap = 0;
        context->missing = 0;
        note_arrival(job, context,
                     smaller(gap_since_heard(job, context), job->settings.loss_burst));
    }
    extend_run(job, context, job->generation);
    return gap;
}

INLINE bool is_new_flow(const struct job *job, const struct decompressor *context)
{
    return !same_shape(&job->shape, &context->shape) ||
           !same_fields(job, &context->header, FIELD_DEFINING);
}

STEP enum reason store_full_header(struct job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    const bool same_chain = is_same_chain(job, context);

    if (is_overtaken(job, context, same_chain)) {
        note_arrival(job, context, 0);
        count_restored(job, context);
        return REASON_NONE;
    }
    if (job->settings.scheme == SCHEME_ECRTP)
        resynchronize(job, context, same_chain);
    if (!same_chain && is_new_flow(job, context))
        context->packets = context->octets_saved = 0;
    context->shape = job->shape;
    context->check = job->check;
    context->generation = job->generation;
    context->fingerprint = job->fingerprint;
    context->requests = 0;
    context->full_at = job->now;
    context->packets_at_full = context->packets;
    return keep_header(job, context);
}
