/*
 * Copies frames for `hcpw capture`. The fast paths decline while a pseudowire is tapped, so all of
 * this lies on the general ones. A frame is kept as it came until its fate is known.
 */
#pragma once

#include "frame.h"
#include "port.h"

STEP bool tap_emit(struct scratch *scratch, enum tap_point point, enum reason reason)
{
    REQUIRE(scratch);
    struct tap_record *record = &scratch->tap;
    struct node *state = entry(&node, 0);

    record->time_ns = bpf_ktime_get_ns();
    record->slot = scratch->meta.pseudowire;
    record->point = point;
    record->reason = reason;
    /* The reader looks often enough, and waking it would cost more than the copy. */
    if (bpf_ringbuf_output(&taps, record,
                           offsetof(struct tap_record, octets) +
                               bounded_size(record->size, TAP_SNAP_SIZE),
                           BPF_RB_NO_WAKEUP) &&
        state)
        __sync_fetch_and_add(&state->tap_misses, 1);
    return true;
}

STEP bool tap_keep(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    scratch->tap.size = bpf_xdp_get_buff_len(frame);
    return !bpf_xdp_load_bytes(frame, 0, scratch->tap.octets,
                               bounded_size(scratch->tap.size, TAP_SNAP_SIZE));
}

INLINE bool wants_tap(const struct scratch *scratch)
{
    const struct pseudowire *pw = entry(&pseudowires, scratch->meta.pseudowire);

    return pw && is_tapped(pw, scratch->now_ms);
}

/* Call it once the pseudowire is known, and before the frame is changed. */
INLINE void tap_start(struct xdp_md *frame, struct scratch *scratch, const struct pseudowire *pw)
{
    if (pw && is_tapped(pw, scratch->now_ms))
        scratch->tapped = tap_keep(frame, scratch);
}

/* What is punted or relayed is copied where it is next handled. */
STEP bool tap_finish(struct xdp_md *frame, struct scratch *scratch, enum direction direction,
                     enum reason reason)
{
    REQUIRE(scratch && scratch->outcome != OUTCOME_RELAY);
    const u32 action = scratch->meta.action;

    if (scratch->outcome == OUTCOME_PUNTED && action != ACTION_BUNDLE)
        return false;
    if (action != ACTION_UNBUNDLED)
        tap_emit(scratch, direction == FROM_CORE ? TAP_FROM_CORE : TAP_FROM_ATTACHMENT, reason);
    else if (reason)
        tap_emit(scratch, TAP_FROM_BUNDLE, reason);

    const bool delivered = direction == FROM_CORE && !reason && action != ACTION_SPLIT;

    return (delivered || scratch->outcome == OUTCOME_SEND) && tap_keep(frame, scratch) &&
           tap_emit(scratch, delivered ? TAP_TO_ATTACHMENT : TAP_TO_CORE, REASON_NONE);
}

/* For a frame from the core that is dropped before it reaches its pseudowire's code. */
STEP bool tap_refused_frame(struct xdp_md *frame, u32 slot, enum reason reason)
{
    struct scratch *scratch = start_scratch(0, ACTION_CORE, 0);

    REQUIRE(scratch);
    scratch->meta.pseudowire = slot;
    return wants_tap(scratch) && tap_keep(frame, scratch) &&
           tap_emit(scratch, TAP_FROM_CORE, reason);
}

/* For one of a pseudowire's packets that tc does not divert. */
STEP bool tap_refused_packet(struct __sk_buff *packet, struct scratch *scratch,
                             enum tap_point point, enum reason reason)
{
    REQUIRE(scratch && scratch->meta.pseudowire && wants_tap(scratch));
    u8 *octets = scratch->tap.octets;
    const u32 missing =
        port_flags_of(packet->ifindex) & PORT_NO_ETHERNET ? ETHERNET_HEADER_SIZE : 0;

    write_addresses(octets, (struct addresses){});
    *(raw16 *)(octets + ETHERNET_TYPE_AT) = packet->protocol;
    scratch->tap.size = missing + packet->len;

    const long failure =
        missing
            ? bpf_skb_load_bytes(packet, 0, octets + ETHERNET_HEADER_SIZE,
                                 bounded_size(packet->len, TAP_SNAP_SIZE - ETHERNET_HEADER_SIZE))
            : bpf_skb_load_bytes(packet, 0, octets, bounded_size(packet->len, TAP_SNAP_SIZE));

    return !failure && tap_emit(scratch, point, reason);
}
