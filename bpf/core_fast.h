/* The fast path from the core. */
#pragma once

#include "codec/fast_decompress.h"
#include "core.h"
#include "labels.h"
#include "padding.h"

/* Copies a stored header of one of the two sizes that the IP version allows. */
INLINE bool write_fast_header(u8 *ip, const u8 *end, const u8 *stored, u32 size, u32 version)
{
    const u32 rtp_at = fast_rtp_at(version);

    if (!lies_before(ip, rtp_at, end))
        return false;
    UNROLL
    for (u32 at = 0; at < rtp_at; at += 8)
        *(raw64 *)(ip + smaller(at, rtp_at - 8)) = load64(stored + smaller(at, rtp_at - 8));
    if (size == rtp_at)
        return true;
    if (!lies_before(ip, rtp_at + RTP_SIZE, end))
        return false;
    *(raw64 *)(ip + rtp_at) = load64(stored + rtp_at);
    *(raw32 *)(ip + rtp_at + RTP_SSRC_AT) = load32(stored + rtp_at + RTP_SSRC_AT);
    return true;
}

/*
 * Moves the payload over any padding. Returns how far it moved, or DECLINED if the frame is lost.
 */
INLINE int strip_padding(struct xdp_md *frame, u8 *start, u32 padding)
{
    const u8 *end = frame_end(frame);

    if (!padding)
        return 0;
    if (LIKELY(lies_before(start, ETHERNET_MIN_FRAME, end) &&
               distance(start, end) == ETHERNET_MIN_FRAME && unpad_in_place(start, end, padding)))
        return padding;
    return bpf_xdp_adjust_tail(frame, -(int)padding) ? DECLINED : 0;
}

/* Puts the stored header in the place of all that comes before the payload. */
INLINE bool unlabel_fast(struct xdp_md *frame, const u8 *stored, u32 header_size, u32 payload_at,
                         u32 padding, u32 version)
{
    u8 *start = frame_start(frame);

    if (!lies_before(start, ETHERNET_HEADER_SIZE, frame_end(frame)))
        return false;

    const struct addresses addresses = read_addresses(start);
    const int moved = strip_padding(frame, start, padding);

    if (UNLIKELY(moved == DECLINED ||
                 bpf_xdp_adjust_head(
                     frame, (int)(payload_at + moved - header_size - ETHERNET_HEADER_SIZE))))
        return false;
    start = frame_start(frame);
    if (!write_fast_header(start + ETHERNET_HEADER_SIZE, frame_end(frame), stored, header_size,
                           version))
        return false;
    write_ethernet(start, addresses, version);
    return true;
}

INLINE int restore_fast(struct xdp_md *frame, const struct stack_end *stack,
                        struct decompressor *context, const struct codec_settings *settings,
                        struct fast_frame *fast, u32 version, bool iphc)
{
    const u32 header_size = fast_decompress(context, settings, fast, version, iphc);

    if (UNLIKELY(!header_size))
        return DECLINED;
    count_carried(stack->slot, FROM_CORE, fast->type, header_size + fast->size - fast->taken,
                  fast->size);
    if (LIKELY(unlabel_fast(frame, context->header.octets, header_size,
                            stack->payload_at + HC_CONTROL_SIZE + fast->taken,
                            distance(fast->body, fast->end) - fast->size, version)))
        return XDP_PASS;
    count_reason(stack->slot, FROM_CORE, REASON_SEND_FAILED);
    return XDP_DROP;
}

INLINE int restore_by_scheme(struct xdp_md *frame, const struct stack_end *stack,
                             struct decompressor *context, const struct codec_settings *settings,
                             struct fast_frame *fast, u32 version)
{
    return UNLIKELY(settings->scheme == SCHEME_IPHC)
               ? restore_fast(frame, stack, context, settings, fast, version, true)
               : restore_fast(frame, stack, context, settings, fast, version, false);
}

/* Fills in `fast` from the control parameter, with which `payload` starts. */
INLINE bool open_fast(const u8 *payload, const u8 *end, struct fast_frame *fast)
{
    const u8 *body = payload + HC_CONTROL_SIZE;

    if (!lies_before(body, FAST_LEAST_SIZE, end))
        return false;

    const u16 control = get16(body - HC_CONTROL_SIZE);

    fast->body = body;
    fast->end = end;
    fast->type = hc_control_type(control);
    fast->size = hc_control_size(control, distance(body, end));
    return fast->size >= FAST_LEAST_SIZE;
}

INLINE bool open_fast_frame(const struct xdp_md *frame, u64 payload_at, struct fast_frame *fast)
{
    FORGET(payload_at);
    return open_fast(OFFSET_BY(frame_start(frame), payload_at % 64), frame_end(frame), fast);
}

/* The frame's context, locked; or NULL to decline. */
INLINE struct decompressor *lock_fast_context(const struct pseudowire *pw, struct fast_frame *fast,
                                              u64 now_ms)
{
    if (is_tapped(pw, now_ms) || follows_bundles(pw, now_ms) || pw->on_own_lsp)
        return NULL;

    const u32 cid = fast_cid(fast);
    struct decompressor *context = cid < pw->decompress.contexts
                                       ? decompressor_at(NULL, pw->decompress.first_context + cid)
                                       : NULL;

    fast->now = now_ms;
    if (UNLIKELY(!context))
        return NULL;
    fetch_context(&context->lock, &context->header);
    return LIKELY(lock_try(&context->lock)) ? context : NULL;
}

INLINE int fast_from_core(struct xdp_md *frame, const struct stack_end *stack)
{
    struct pseudowire *pw = entry(&pseudowires, stack->slot);
    struct fast_frame fast;

    if (UNLIKELY(!pw || pw->handler != HANDLER_CODEC ||
                 !open_fast_frame(frame, stack->payload_at, &fast)))
        return DECLINED;
    /* Only a packet with no Length can go on in another buffer. */
    if (fast.size + HC_CONTROL_SIZE >= HC_LENGTH_LIMIT &&
        bpf_xdp_get_buff_len(frame) != stack->payload_at + HC_CONTROL_SIZE + fast.size)
        return DECLINED;

    struct decompressor *context = lock_fast_context(pw, &fast, clock_ms());
    int verdict = DECLINED;

    if (UNLIKELY(!context))
        return DECLINED;
    if (LIKELY(context->fast == 4))
        verdict = restore_by_scheme(frame, stack, context, &pw->decompress, &fast, 4);
    else if (context->fast == 6)
        verdict = restore_by_scheme(frame, stack, context, &pw->decompress, &fast, 6);
    lock_release(&context->lock);
    note_heard(&pw->heard_at, fast.now);
    return verdict;
}
