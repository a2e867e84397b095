/*
 * The general path from the core: unlabel, decompress, and give the packet to the kernel to route.
 */
#pragma once

#include "bundle.h"
#include "ethernet.h"

/* A restored packet keeps the Ethernet addresses that it came with. */
INLINE void write_ethernet(u8 *start, struct addresses addresses, u32 version)
{
    write_addresses(start, addresses);
    put16(start + ETHERNET_TYPE_AT, version == 4 ? ETHER_IPV4 : ETHER_IPV6);
}

STEP enum reason deliver(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    const struct codec_job *job = &scratch->job;

    if (frame_start(frame) + ETHERNET_HEADER_SIZE > frame_end(frame))
        return REASON_SEND_FAILED;

    const struct addresses addresses = read_addresses(frame_start(frame));

    if (!replace_header(frame, scratch, ETHERNET_HEADER_SIZE))
        return REASON_SEND_FAILED;

    u8 *start = frame_start(frame);

    if (start + ETHERNET_HEADER_SIZE > frame_end(frame))
        return REASON_SEND_FAILED;
    write_ethernet(start, addresses, peek8(&job->out, 0) >> 4);
    count_carried(scratch->meta.pseudowire, FROM_CORE, job->type, result_size(job), job->size);
    return REASON_NONE;
}

/* The frame that could not be restored becomes the CONTEXT_STATE packet that asks for repair. */
STEP bool send_feedback(struct xdp_md *frame, struct scratch *scratch, const struct encap *encap)
{
    REQUIRE(scratch && encap);
    struct codec_job *job = &scratch->job;

    *(raw64 *)job->out.octets = *(const raw64 *)job->feedback;
    job->out_size = job->feedback_size;
    job->type = HC_CONTEXT_STATE;
    job->in_at = job->size = 1; /* the rest of the frame is cut off like padding */
    if (!encap->ifindex || encapsulate(frame, scratch, encap, FEEDBACK_DSCP, false))
        return false;
    count_carried(scratch->meta.pseudowire, TOWARDS_CORE, HC_CONTEXT_STATE, 0, 0);
    count_repair(scratch->meta.pseudowire, FROM_CORE);
    return true;
}

STEP enum reason receive_feedback(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    const enum reason reason = take_context_state(&scratch->job, frame);

    if (reason == REASON_FEEDBACK)
        count_carried(scratch->meta.pseudowire, FROM_CORE, HC_CONTEXT_STATE, 0, 0);
    return reason;
}

/* Reads the control parameter, moves the metadata's `payload_at` past it, and loads the window. */
STEP bool open_payload(struct xdp_md *frame, struct scratch *scratch, bool on_own_lsp)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;
    u16 control = 0;

    if (bpf_xdp_load_bytes(frame, scratch->meta.payload_at, &control, sizeof(control)))
        return false;
    scratch->on_own_lsp = on_own_lsp;
    scratch->meta.payload_at += type_field_size(scratch);

    const u32 available = bpf_xdp_get_buff_len(frame) - scratch->meta.payload_at;

    if (UNLIKELY(on_own_lsp)) {
        job->type = hc_type_of_octet(NET16(control) >> 8);
        job->size = job->type < HC_PACKET_TYPE_COUNT ? available : 0;
    } else {
        job->type = hc_control_type(NET16(control));
        job->size = hc_control_size(NET16(control), available);
    }
    return load_window(job, frame, 0);
}

INLINE enum reason decompress_frame(struct xdp_md *frame, struct scratch *scratch,
                                    struct pseudowire *pw)
{
    struct codec_job *job = &scratch->job;

    if (!open_payload(frame, scratch, pw->on_own_lsp))
        return REASON_BAD_CONTROL;
    if (job->type == HC_CONTEXT_STATE) {
        job->settings = pw->compress;
        return receive_feedback(frame, scratch);
    }
    job->settings = pw->decompress;
    sum_beyond_window(frame, scratch);

    const enum reason reason = decompress_packet(job);

    if (!reason)
        return deliver(frame, scratch);
    if (job->feedback_size) {
        follow_next_hop(frame, pw, scratch->now_ms);
        send_feedback(frame, scratch, encap_of(pw));
    }
    return reason;
}

/* 0 if the payload is empty. */
INLINE u8 first_octet(struct xdp_md *frame, u32 payload_at)
{
    u8 octet = 0;

    bpf_xdp_load_bytes(frame, payload_at, &octet, sizeof(octet));
    return octet;
}

INLINE bool is_for_channel(const struct pseudowire *pw, u8 first)
{
    return UNLIKELY(first >> 4 == CHANNEL_NIBBLE) && pw->has_channel;
}

/* The metadata names the pseudowire, and says where its payload begins. */
STEP enum reason leave_pseudowire(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    struct pseudowire *pw = entry(&pseudowires, scratch->meta.pseudowire);

    if (!pw)
        return REASON_NO_CONTEXT;

    const u8 first = first_octet(frame, scratch->meta.payload_at);

    tap_start(frame, scratch, pw);
    if (is_for_channel(pw, first)) {
        scratch->meta.action = ACTION_CHANNEL;
        scratch->outcome = OUTCOME_RELAY;
        return REASON_NONE;
    }
    switch (pw->handler) {
    case HANDLER_CODEC:
        note_heard(&pw->heard_at, scratch->job.now);
        return must_unbundle(scratch, pw, first) ? unbundle(frame, scratch, pw)
                                                 : decompress_frame(frame, scratch, pw);
    case HANDLER_SLOW_PATH:
        return punt(frame, scratch, REASON_NO_CONTEXT);
    case HANDLER_ETHERNET:
        return leave_ethernet(frame, scratch);
    default:
        return REASON_NO_CONTEXT;
    }
}

INLINE int from_core(struct xdp_md *frame, u32 slot, u32 payload_at)
{
    struct scratch *scratch = start_scratch(frame->ingress_ifindex, ACTION_CORE, payload_at);

    if (!scratch)
        return XDP_DROP;
    scratch->meta.pseudowire = slot;
    conclude(frame, scratch, FROM_CORE, leave_pseudowire(frame, scratch));
    return verdict_of(frame, scratch);
}
