/* The short path from the core. */
#pragma once

#include "codec/steady_decompress.h"
#include "core.h"

/* Copies a stored header of one of the two sizes that the IP version allows. */
INLINE bool write_steady_header(u8 *ip, const u8 *end, const u8 *stored, u32 size, u32 version)
{
    const u32 rtp_at = steady_rtp_at(version);

    if (ip + rtp_at > end)
        return false;
    for (u32 at = 0; at < rtp_at; at += 8)
        *(raw64 *)(ip + smaller(at, rtp_at - 8)) = load64(stored + smaller(at, rtp_at - 8));
    if (size == rtp_at)
        return true;
    if (ip + rtp_at + RTP_SIZE > end)
        return false;
    *(raw64 *)(ip + rtp_at) = load64(stored + rtp_at);
    *(raw32 *)(ip + rtp_at + RTP_SSRC_AT) = load32(stored + rtp_at + RTP_SSRC_AT);
    return true;
}

/* Returns the size of the IP packet that the frame now holds, 0 if it is lost, or DECLINED. */
INLINE int restore_steady(struct xdp_md *frame, struct decompressor *context,
                          const struct codec_settings *settings, struct steady_frame *steady,
                          u32 version)
{
    const u32 header_size = steady_decompress(context, settings, steady, version);

    if (UNLIKELY(!header_size))
        return DECLINED;

    const u8 *old_start = frame_start(frame);

    if (old_start + ETHERNET_HEADER_SIZE > frame_end(frame))
        return 0;

    const struct addresses addresses = read_addresses(old_start);
    const int padding = distance(steady->body, steady->end) - steady->size;
    const int cut =
        distance(old_start, steady->body) + steady->taken - header_size - ETHERNET_HEADER_SIZE;

    if (UNLIKELY(bpf_xdp_adjust_head(frame, cut) ||
                 (padding && bpf_xdp_adjust_tail(frame, -padding))))
        return 0;

    u8 *start = frame_start(frame);

    if (!write_steady_header(start + ETHERNET_HEADER_SIZE, frame_end(frame), context->header.octets,
                             header_size, version))
        return 0;
    write_ethernet(start, addresses, version);
    return header_size + steady->size - steady->taken;
}

/* Fills in `steady` from the control parameter at `payload_at`. */
INLINE bool open_steady(struct xdp_md *frame, u32 payload_at, struct steady_frame *steady)
{
    FORGET(payload_at);

    const u8 *body = frame_start(frame) + payload_at % 64 + HC_CONTROL_SIZE;
    const u8 *end = frame_end(frame);

    if (body + STEADY_LEAST_SIZE > end)
        return false;

    const u16 control = get16(body - HC_CONTROL_SIZE);

    steady->body = body;
    steady->end = end;
    steady->type = hc_control_type(control);
    steady->size = hc_control_size(control, distance(body, end));
    return steady->size >= STEADY_LEAST_SIZE;
}

STEP int steady_from_core(struct xdp_md *frame, u32 slot, u32 payload_at)
{
    const struct pseudowire *pw = entry(&pseudowires, slot);
    struct steady_frame steady = {.now = clock_ms()};

    if (UNLIKELY(!pw || pw->engine != ENGINE_CODEC || !open_steady(frame, payload_at, &steady)))
        return DECLINED;
    /* Only a packet with no Length can go on in another buffer. */
    if (steady.size + HC_CONTROL_SIZE >= HC_LENGTH_LIMIT &&
        bpf_xdp_get_buff_len(frame) != payload_at + HC_CONTROL_SIZE + steady.size)
        return DECLINED;

    const u32 cid = steady_cid(&steady);
    struct decompressor *context = decompressor_at(NULL, pw->decompress.first_context + cid);
    int size = DECLINED;

    if (UNLIKELY(cid >= pw->decompress.contexts || !context || !lock_try(&context->lock)))
        return DECLINED;
    if (context->steady == 4)
        size = restore_steady(frame, context, &pw->decompress, &steady, 4);
    else if (context->steady == 6)
        size = restore_steady(frame, context, &pw->decompress, &steady, 6);
    lock_release(&context->lock);
    if (UNLIKELY(size == DECLINED))
        return DECLINED;
    if (UNLIKELY(!size)) {
        count_reason(slot, FROM_CORE, REASON_SEND_FAILED);
        return XDP_DROP;
    }
    count_carried(slot, FROM_CORE, steady.type, size, steady.size);
    return XDP_PASS;
}

INLINE int restore_frame(struct xdp_md *frame, u32 slot, u32 payload_at)
{
    const int verdict = steady_from_core(frame, slot, payload_at);

    return LIKELY(verdict != DECLINED) ? verdict : from_core(frame, slot, payload_at);
}
