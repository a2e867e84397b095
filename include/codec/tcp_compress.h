/* The IPHC compressor for TCP (RFC 2507 sections 6 and 7.12, RFC 1144 section 3.2.3). */
#pragma once

#include "codec/delta.h"
#include "codec/refresh.h"
#include "codec/tcp_fields.h"

#define TCP_OPTION_END          0
#define TCP_OPTION_NOTHING      1
#define TCP_OPTION_WINDOW_SCALE 3

STEP bool offers_window_scale(const struct codec_job *job)
{
    REQUIRE(job);
    u32 at = job->chain.last_at + TCP_SIZE;

    NO_UNROLL
    for (u32 count = 0; count < TCP_MAX_SIZE - TCP_SIZE && at < job->chain.size; count++) {
        const u8 kind = peek8(&job->in, at);

        if (kind == TCP_OPTION_END || kind == TCP_OPTION_WINDOW_SCALE)
            return kind == TCP_OPTION_WINDOW_SCALE;
        at += kind == TCP_OPTION_NOTHING ? 1 : peek8(&job->in, at + 1);
        FORGET(at);
    }
    return false;
}

INLINE u8 tcp_flags(const struct codec_job *job, const struct window *header)
{
    return peek8(header, job->chain.last_at + TCP_FLAGS_AT);
}

INLINE u32 step32(const struct codec_job *job, const struct compressor *context, u32 field_at)
{
    const u32 at = job->chain.last_at + field_at;

    return peek32(&job->in, at) - peek32(&context->header, at);
}

INLINE u16 step16(const struct codec_job *job, const struct compressor *context, u32 at)
{
    return peek16(&job->in, at) - peek16(&context->header, at);
}

/* One more than the lost segments that "twice" can mend. */
#define NODELTAS_AFTER_BLIND_CHANGE 3

/*
 * A window that shrinks by what is acknowledged leaves the checksum as it was. It would not show
 * that the segment was lost or repeated, so neither that one nor the next few may be differences.
 */
STEP bool is_blind_change(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    const u16 window = step16(job, context, job->chain.last_at + TCP_WINDOW_AT);
    const u16 sum =
        step32(job, context, TCP_SEQUENCE_AT) + step32(job, context, TCP_ACK_AT) + window;

    return context->packets && window && !sum;
}

/* Fills `job->tcp` and the change bits of `job->flags`, and returns the packet type that fits. */
STEP u32 measure_changes(struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    struct tcp_changes *changes = &job->tcp;
    const u32 tcp_at = job->chain.last_at;
    const u8 flags = tcp_flags(job, &job->in);

    changes->sequence = step32(job, context, TCP_SEQUENCE_AT);
    changes->ack = step32(job, context, TCP_ACK_AT);
    changes->window = step16(job, context, tcp_at + TCP_WINDOW_AT);
    changes->id = job->chain.id_at ? step16(job, context, job->chain.id_at) : 1;
    job->flags = !!changes->sequence * CT_SEQUENCE | !!changes->ack * CT_ACK |
                 !!changes->window * CT_WINDOW | !!(flags & TCP_URG) * CT_URGENT;

    /* A retransmission or a repeated ACK may mean a damaged context, and must not go as NODELTA. */
    if ((s32)changes->sequence < 0 ||
        (!job->flags && (job->size == job->chain.size || context->tcp_payload_size)))
        return HC_FULL_HEADER;
    if ((flags & (TCP_SYN | TCP_FIN | TCP_RST | TCP_ACK)) != TCP_ACK ||
        context->header_size != job->header_size || (changes->sequence | changes->ack) > 0xffff ||
        (job->flags & CT_ECHOED_DATA) == CT_ECHOED_DATA ||
        (!(flags & TCP_URG) && step16(job, context, tcp_at + TCP_URGENT_AT)))
        return HC_COMPRESSED_TCP_NODELTA;
    return HC_COMPRESSED_TCP;
}

/* In the special cases RFC 1144's decompressor leaves URG alone, so they need it to be clear. */
STEP u32 special_case(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    const struct tcp_changes *changes = &job->tcp;

    if (changes->sequence != context->tcp_payload_size ||
        tcp_flags(job, &context->header) & TCP_URG)
        return 0;
    if (job->flags == CT_SEQUENCE)
        return CT_ONE_WAY_DATA;
    return job->flags == (CT_SEQUENCE | CT_ACK) && changes->ack == changes->sequence
               ? CT_ECHOED_DATA
               : 0;
}

STEP u32 emit_tcp_changes(struct codec_job *job)
{
    REQUIRE(job);
    if (job->flags & CT_URGENT)
        emit_tcp_delta(job, peek16(&job->in, job->chain.last_at + TCP_URGENT_AT));
    if (job->flags & CT_WINDOW)
        emit_tcp_delta(job, job->tcp.window);
    if (job->flags & CT_ACK)
        emit_tcp_delta(job, job->tcp.ack);
    if (job->flags & CT_SEQUENCE)
        emit_tcp_delta(job, job->tcp.sequence);
    return job->out_size;
}

/* `r` is the packet's R-octet. */
STEP u32 emit_compressed_tcp(struct codec_job *job, const struct compressor *context, u32 r)
{
    REQUIRE(job && context);
    const u32 options_at = job->chain.last_at + TCP_SIZE;
    const u32 options_size = job->chain.size - options_at;
    const u32 special = special_case(job, context);
    u32 flags = special ? special : job->flags;

    if (r != r_octet(job, &context->header))
        flags |= CT_RESERVED;
    if (!window_equal(&job->in, &context->header, options_at, options_size))
        flags |= CT_OPTIONS;
    if (job->tcp.id != 1)
        flags |= CT_ID;
    FORGET(flags);
    emit8(job, context->cid);
    emit8(job, flags | (tcp_flags(job, &job->in) & TCP_PSH ? CT_PUSH : 0));
    emit16(job, peek16(&job->in, job->chain.last_at + TCP_CHECKSUM_AT));
    emit_random(job, false);
    if (flags & CT_RESERVED)
        emit8(job, r);
    if (!special)
        emit_tcp_changes(job);
    if (flags & CT_ID)
        emit_tcp_delta(job, job->tcp.id);
    if (flags & CT_OPTIONS)
        emit_from(job, options_at, options_size);
    return job->out_size;
}

INLINE void emit_tcp_nodelta(struct codec_job *job, const struct compressor *context)
{
    const u32 after_ports = job->chain.last_at + TCP_SEQUENCE_AT;

    emit8(job, context->cid);
    emit_random(job, true);
    emit_from(job, after_ports, job->chain.size - after_ports);
}

/* Whether the NOCHANGE fields hold, leaving aside the bits that an R-octet can carry. */
STEP bool same_but_for_r_octet(struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    const u32 own = swap_r_octet(job, &job->in, r_octet(job, &context->header));
    const bool same = same_fields(job, &context->header, FIELD_CONSTANT);

    swap_r_octet(job, &job->in, own);
    return same;
}

/* A segment that is too big for a FULL_HEADER is known by where the last one ended. */
STEP bool is_stopped_by_pause(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    if (!job->settings.reordering)
        return !can_verify(job->check) && would_be_distrusted(job, context);
    return has_paused(job, context, SHORT_PAUSE) &&
           (job->size <= job->room || job->size - job->chain.size < LARGE_SEGMENT ||
            !can_verify(job->check) ||
            step32(job, context, TCP_SEQUENCE_AT) != context->tcp_payload_size);
}

INLINE bool is_tcp_context_good(struct codec_job *job, const struct compressor *context)
{
    return context->packets && !context->request && job->check == context->check &&
           !(tcp_flags(job, &job->in) & TCP_SYN) && !is_stopped_by_pause(job, context) &&
           !is_restarting(job) && same_but_for_r_octet(job, context);
}

INLINE bool resends_data(const struct codec_job *job, const struct compressor *context)
{
    return job->size > job->chain.size &&
           (s32)step32(job, context, TCP_SEQUENCE_AT) < context->tcp_payload_size;
}

STEP u32 choose_tcp_type(struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    /*
     * Nothing protects the IP header's fields, so a lost FULL_HEADER is made good in time. And a
     * sender that repeats itself may be waiting for one (section 3.2).
     */
    const bool refresh = context->fulls_due ||
                         has_run_its_period(&job->settings, context, job->now, 1) ||
                         resends_data(job, context);

    if (!is_tcp_context_good(job, context) || (refresh && job->size <= job->room))
        return HC_FULL_HEADER;

    /* Section 11.2: with a scaled window, the checksum can miss a loss of exactly 2^16 octets. */
    const bool absolute = job->settings.reordering || context->tcp_scales_window ||
                          context->nodeltas_due || is_blind_change(job, context);
    const u32 type = absolute ? HC_COMPRESSED_TCP_NODELTA : measure_changes(job, context);

    if (type == HC_COMPRESSED_TCP_NODELTA && !same_fields(job, &context->header, FIELD_CONSTANT))
        return HC_FULL_HEADER;
    return type;
}

/*
 * Where the path may reorder, a FULL_HEADER has its packet number, which is never 0 (sections 5.3.1
 * and 11.2). That marks the context as guarded.
 */
INLINE u8 packet_number(const struct codec_job *job, const struct compressor *context)
{
    return job->settings.reordering ? (u32)context->packets % 0xff + 1 : 0;
}

INLINE void send_tcp_full_header(struct codec_job *job, struct compressor *context)
{
    job->repaired = __atomic_exchange_n(&context->request, 0, __ATOMIC_SEQ_CST);
    /* A change that no checksum covers, such as an ECN mark, is sent twice. */
    context->fulls_due = context->packets && !same_fields(job, &context->header, FIELD_CONSTANT);
    context->check = job->check;
    if (tcp_flags(job, &job->in) & TCP_SYN)
        context->tcp_scales_window = offers_window_scale(job);
    emit_full_header(job, context, packet_number(job, context) << 8 | context->cid, 0);
}

/* A full-sized segment still crosses if it fits once compressed. */
STEP enum reason tcp_compress(struct codec_job *job, struct compressor *context)
{
    REQUIRE(job && context);
    job->type = choose_tcp_type(job, context);
    if (job->type == HC_FULL_HEADER) {
        if (job->size > job->room)
            return REASON_TOO_BIG;
        send_tcp_full_header(job, context);
    } else {
        job->in_at = job->header_size;
        if (job->type == HC_COMPRESSED_TCP)
            emit_compressed_tcp(job, context, r_octet(job, &job->in));
        else
            emit_tcp_nodelta(job, context);
        if (result_size(job) > job->room)
            return REASON_TOO_BIG;
        if (job->type == HC_COMPRESSED_TCP) /* an R-octet must not reach the context */
            swap_r_octet(job, &job->in, r_octet(job, &context->header));
        count_compressed(context);
    }
    context->nodeltas_due = is_blind_change(job, context)
                                ? NODELTAS_AFTER_BLIND_CHANGE
                                : context->nodeltas_due - !!context->nodeltas_due;
    context->tcp_payload_size = job->size - job->chain.size;
    return REASON_NONE;
}
