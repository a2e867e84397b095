/*
 * Bundles from the core, on a pseudowire whose codec is here. The slow path splits them and hands
 * each packet back. While it is away, tc does so at the recirculation exit, by sending a copy of
 * the bundle round again for each packet; that is slower, and overflows the veth in a burst.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "count.h"
#include "punt.h"
#include "wire/bundle.h"

/* For this long after a bundle, a lone packet goes the same way, so as not to overtake it. */
#define BUNDLE_WAKE_MS 1000

INLINE bool follows_bundles(const struct pseudowire *pw, u64 now_ms)
{
    return UNLIKELY(pw->bundled_at && now_ms < pw->bundled_at + BUNDLE_WAKE_MS);
}

INLINE bool must_unbundle(const struct scratch *scratch, struct pseudowire *pw, u8 first_octet)
{
    if (scratch->meta.action == ACTION_UNBUNDLED || pw->on_own_lsp)
        return false;
    if (first_octet == HC_BUNDLE && scratch->now_ms >= pw->bundled_at + BUNDLE_WAKE_MS / 4)
        pw->bundled_at = scratch->now_ms;
    return first_octet == HC_BUNDLE || follows_bundles(pw, scratch->now_ms);
}

INLINE enum reason unbundle(struct xdp_md *frame, struct scratch *scratch,
                            const struct pseudowire *pw)
{
    const enum reason reason = scratch->now_ms < pw->bundling_until
                                   ? punt(frame, scratch, REASON_NO_CONTEXT)
                                   : REASON_NO_CONTEXT;

    if (reason != REASON_NO_CONTEXT)
        return reason;
    scratch->outcome = OUTCOME_RELAY;
    return REASON_NONE;
}

/* Makes a copy of a bundle into the frame that would have carried one of its packets alone. */
STEP bool cut_to_subframe(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    struct frame_meta *meta = &scratch->meta;
    const u32 size = meta->subframe.size % (1 << SUBFRAME_TYPE_SHIFT);
    const int after = bpf_xdp_get_buff_len(frame) - meta->subframe.at - size;
    const u32 header_size = meta->payload_at + HC_CONTROL_SIZE;

    if (bpf_xdp_load_bytes(frame, 0, scratch->chunk, bounded_size(header_size, SUM_CHUNK)))
        return false;
    put16(scratch->chunk + meta->payload_at,
          hc_control(meta->subframe.size >> SUBFRAME_TYPE_SHIFT, size));
    if ((after && bpf_xdp_adjust_tail(frame, -after)) ||
        bpf_xdp_adjust_head(frame, (int)(meta->subframe.at - header_size)))
        return false;
    meta->action = ACTION_UNBUNDLED;
    meta->priority = 0;
    return !bpf_xdp_store_bytes(frame, 0, scratch->chunk, bounded_size(header_size, SUM_CHUNK));
}

/* Offsets count from the frame's start, behind the metadata. */
struct splitting {
    struct __sk_buff *packet;
    struct frame_meta meta;
    struct subframe subframe;
    u32 end;
};

static long send_subframe(u32 number UNUSED, void *data)
{
    struct splitting *splitting = data;
    struct subframe *subframe = &splitting->subframe;
    struct frame_meta *meta = &splitting->meta;
    const u32 at = subframe->at + subframe->size;
    u32 octets = 0;

    if (at == splitting->end)
        return 1;
    if (bpf_skb_load_bytes(splitting->packet, sizeof(*meta) + at, &octets,
                           bounded_size(splitting->end - at, sizeof(octets))) ||
        !subframe_next(subframe, NET32(octets), splitting->end) ||
        subframe->size >> SUBFRAME_TYPE_SHIFT) {
        count_reason(meta->pseudowire, FROM_CORE, REASON_BAD_BUNDLE);
        return 1;
    }
    meta->subframe.at = subframe->at;
    meta->subframe.size = subframe->type << SUBFRAME_TYPE_SHIFT | subframe->size;
    if (bpf_skb_store_bytes(splitting->packet, 0, meta, sizeof(*meta), 0) ||
        bpf_clone_redirect(splitting->packet, recirc_ifindex, 0))
        count_reason(meta->pseudowire, FROM_CORE, REASON_OVERLOAD);
    return 0;
}

/* Takes what XDP has passed with its metadata. All but bundles has by now been seen by `ping`. */
INLINE int split_bundle(struct __sk_buff *packet)
{
    struct splitting splitting = {.packet = packet};
    struct frame_meta *meta = &splitting.meta;
    u16 control = 0;

    if (bpf_skb_load_bytes(packet, 0, meta, sizeof(*meta)) || meta->action != ACTION_SPLIT ||
        bpf_skb_load_bytes(packet, sizeof(*meta) + meta->payload_at, &control, sizeof(control)))
        return TC_ACT_SHOT;

    const u32 at = meta->payload_at + HC_CONTROL_SIZE;
    const u32 size = hc_control_size(NET16(control), packet->len - sizeof(*meta) - at);
    struct counters *counted = entry(&counters, meta->pseudowire);

    if (hc_control_type(NET16(control)) != HC_BUNDLE || !size) {
        meta->action = ACTION_UNBUNDLED;
        return bpf_skb_store_bytes(packet, 0, meta, sizeof(*meta), 0)
                   ? TC_ACT_SHOT
                   : bpf_redirect(recirc_ifindex, 0);
    }
    if (counted)
        counted->bundles.received++;
    meta->action = ACTION_SUBFRAME;
    splitting.subframe = (struct subframe){at, 0, HC_BUNDLE};
    splitting.end = at + size;
    bpf_loop(size, send_subframe, &splitting, 0);
    return TC_ACT_SHOT;
}
