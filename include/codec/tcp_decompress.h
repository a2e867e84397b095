/* The IPHC decompressor for TCP (RFC 2507 sections 6, 7.12 and 10, RFC 1144 section 3.2.4). */
#pragma once

#include "codec/crtp_read.h"
#include "codec/tcp_fields.h"

/* Section 10.1: the deltas are tried once, and then as if one or two like packets had been lost. */
#define TWICE_ATTEMPTS 3

/* Fills `job->tcp`, and sets the flags and the urgent pointer. Returns how much is consumed. */
STEP u32 take_tcp_changes(struct codec_job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    struct tcp_changes *changes = &job->tcp;
    const u32 flags_at = job->chain.last_at + TCP_FLAGS_AT;
    const u8 mask = job->flags & CT_CHANGES;
    const u8 reserved = peek8(&job->out, flags_at) & (u8)TCP_RESERVED_BITS;

    *changes = (struct tcp_changes){};
    poke8(&job->out, flags_at, reserved | TCP_ACK | (job->flags & CT_PUSH ? TCP_PSH : 0));
    if (mask == CT_ECHOED_DATA || mask == CT_ONE_WAY_DATA) {
        changes->sequence = context->tcp_payload_size;
        changes->ack = mask == CT_ECHOED_DATA ? context->tcp_payload_size : 0;
        return job->in_at;
    }
    if (mask & CT_URGENT) {
        *place(&job->out, flags_at) |= TCP_URG;
        poke16(&job->out, job->chain.last_at + TCP_URGENT_AT, take_tcp_delta(job));
    }
    if (mask & CT_WINDOW)
        changes->window = take_tcp_delta(job);
    if (mask & CT_ACK)
        changes->ack = take_tcp_delta(job);
    if (mask & CT_SEQUENCE)
        changes->sequence = take_tcp_delta(job);
    return job->in_at;
}

/* Adds the changes once more, and says whether the result is credible. */
STEP bool apply_tcp_changes(struct codec_job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    const u32 tcp_at = job->chain.last_at;

    add32(&job->out, tcp_at + TCP_SEQUENCE_AT, job->tcp.sequence);
    add32(&job->out, tcp_at + TCP_ACK_AT, job->tcp.ack);
    add16(&job->out, tcp_at + TCP_WINDOW_AT, job->tcp.window);
    if (job->chain.id_at)
        add16(&job->out, job->chain.id_at, job->tcp.id);
    return header_is_credible(job, context, true);
}

/* Reads the whole header into `job->out` and `job->tcp`. */
STEP bool read_compressed_tcp(struct codec_job *job, const struct decompressor *context)
{
    REQUIRE(job && context);
    const u32 options_at = job->chain.last_at + TCP_SIZE;

    job->flags = take8(job);
    poke16(&job->out, job->chain.last_at + TCP_CHECKSUM_AT, take16(job));
    take_random(job, false);
    if (job->flags & CT_RESERVED)
        swap_r_octet(job, &job->out, take8(job));
    take_tcp_changes(job, context);
    job->tcp.id = job->flags & CT_ID ? take_tcp_delta(job) : 1;
    if (job->flags & CT_OPTIONS)
        take_into(job, options_at, job->chain.size - options_at);
    return !overran(job) && (job->chain.id_at || !(job->flags & CT_ID));
}

STEP enum reason tcp_decompress(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    if (!context->valid || !recall_header(job, context))
        return request_repair(job, context, REASON_NO_CONTEXT);

    const u32 stored_r_octet = r_octet(job, &job->out);

    if (!read_compressed_tcp(job, context))
        return REASON_MALFORMED;
    NO_UNROLL
    for (u32 attempt = 0; attempt < TWICE_ATTEMPTS; attempt++) {
        if (!apply_tcp_changes(job, context))
            continue;
        if (!complete_header(job))
            return REASON_MALFORMED;
        keep_header(job, context);
        swap_r_octet(job, &context->header, stored_r_octet); /* it must not reach the context */
        return REASON_NONE;
    }
    context->valid = false;
    return request_repair(job, context, REASON_BAD_CHECKSUM);
}

/* After a pause a guarded flow sends a FULL_HEADER, unless that is too big for the core. */
INLINE bool survives_pause(const struct codec_job *job, const struct decompressor *context)
{
    const u32 at = job->chain.last_at + TCP_SEQUENCE_AT;

    return elapsed(job->now, context->last_used) < SHORT_DOUBT ||
           (job->size - job->in_at >= LARGE_SEGMENT && can_verify(context->check) &&
            peek32(&job->out, at) - peek32(&context->header, at) == context->tcp_payload_size);
}

/* Section 7.12.2. It needs only the constant fields, and so mends a context that went wrong. */
STEP enum reason tcp_nodelta_decompress(struct codec_job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    if (!recall_header(job, context))
        return request_repair(job, context, REASON_NO_CONTEXT);
    take_random(job, true);

    const u32 tcp_at = job->chain.last_at;
    const u32 size = 4 * (peek8(&job->in, job->in_at + TCP_OFFSET_AT - TCP_SEQUENCE_AT) >> 4);

    if (size < TCP_SIZE || tcp_at + size > job->settings.max_header)
        return REASON_MALFORMED;
    take_into(job, tcp_at + TCP_SEQUENCE_AT, size - TCP_SEQUENCE_AT);
    job->out_size = job->chain.size = tcp_at + size;
    if (!complete_header(job))
        return REASON_MALFORMED;

    if (context->guarded && !survives_pause(job, context))
        return request_repair(job, context, REASON_NO_CONTEXT);

    /* The checksum can only show a damaged segment, or a CID that has gone to another flow. */
    const bool may_be_reused = job->settings.live || context->guarded ||
                               elapsed(job->now, context->last_used) >= trust_time(&job->settings);

    if (!header_is_credible(job, context, may_be_reused))
        return request_repair(job, context, REASON_BAD_CHECKSUM);
    return keep_header(job, context);
}
