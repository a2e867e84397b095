/* Puts the link header and the labels on a frame, and sends it towards the peer. */
#pragma once

#include "count.h"
#include "punt.h"
#include "tap.h"
#include "udp.h"

INLINE const struct encap *encap_of(const struct pseudowire *pw)
{
    return &pw->encap[pw->current & 1];
}

INLINE bool can_forward(const struct pseudowire *pw, const struct encap *encap, u64 now_ms)
{
    return now_ms < pw->up_until && encap->ifindex && is_verified(pw, now_ms);
}

/*
 * Moves a short packet's payload into `job.out`, and pads it there. Growing the frame's tail
 * instead would need room that a buffer made from an skb often lacks. Returns the padding's size.
 */
STEP u32 pad_result(struct codec_job *job, u32 link_size, u32 least_size)
{
    REQUIRE(job);
    const int padding = least_size - link_size - result_size(job);

    if (padding <= 0)
        return 0;
    emit_from(job, job->in_at, job->size - job->in_at);
    job->in_at = job->size;
    for (u32 done = 0; done < ETHERNET_MIN_FRAME; done += 8)
        *(raw64 *)place(&job->out, job->out_size + done) = 0;
    job->out_size += padding;
    return padding;
}

/* The last step for a frame that has its labels. `size` leaves out any padding. */
INLINE enum reason seal(struct xdp_md *frame, struct scratch *scratch, const struct encap *encap,
                        u32 dscp, u32 size)
{
    if (UNLIKELY(encap->outer_size) && !wrap_in_udp(frame, scratch, encap, dscp, size))
        return REASON_SEND_FAILED;
    scratch->outcome = OUTCOME_SEND;
    scratch->ifindex = encap->ifindex;
    scratch->by_recirc = encap->by_recirc;
    return REASON_NONE;
}

INLINE bool is_bundling(const struct pseudowire *pw, u64 now_ms)
{
    return UNLIKELY(pw->sends_bundles) && now_ms < pw->bundling_until;
}

/* Gives a labelled frame to the slow path to bundle. With no socket, it is left as it was. */
STEP enum reason punt_to_bundle(struct xdp_md *frame, struct scratch *scratch, u32 link_size,
                                u32 dscp)
{
    REQUIRE(scratch);
    struct bundle_note note = {scratch->job.context + 1, dscp};

    scratch->meta.action = ACTION_BUNDLE;
    scratch->meta.payload_at = link_size;

    const enum reason reason = punt(frame, scratch, REASON_PSEUDOWIRE_DOWN);

    if (!reason)
        bpf_xdp_store_bytes(frame, sizeof(struct frame_meta), &note, sizeof(note));
    return reason;
}

INLINE u32 type_field_size(const struct scratch *scratch)
{
    return UNLIKELY(scratch->on_own_lsp) ? HC_TYPE_OCTET_SIZE : HC_CONTROL_SIZE;
}

/* Makes the frame carry the codec's result. With REASON_NO_ROOM, the packet is still whole. */
STEP enum reason encapsulate(struct xdp_md *frame, struct scratch *scratch,
                             const struct encap *encap, u32 dscp, bool bundled)
{
    REQUIRE(scratch && encap);
    const u32 size = result_size(&scratch->job);
    const u32 header_size = link_size_of(encap) + type_field_size(scratch);
    u8 *header = scratch->chunk;

    pad_result(&scratch->job, header_size, scratch->on_own_lsp ? 0 : encap->least_size);
    if (!replace_header(frame, scratch, header_size))
        return REASON_NO_ROOM;
    write_link(header, encap, dscp);
    put16(header + link_size_of(encap), scratch->on_own_lsp ? hc_type_octet(scratch->job.type) << 8
                                                            : hc_control(scratch->job.type, size));
    if (bpf_xdp_store_bytes(frame, 0, header, bounded_size(header_size, WINDOW_SIZE)))
        return REASON_SEND_FAILED;

    const enum reason reason =
        bundled ? punt_to_bundle(frame, scratch, header_size - HC_CONTROL_SIZE, dscp)
                : REASON_PSEUDOWIRE_DOWN;

    return reason == REASON_PSEUDOWIRE_DOWN ? seal(frame, scratch, encap, dscp, header_size + size)
                                            : reason;
}

INLINE int redirect(const struct xdp_md *frame, u32 ifindex)
{
    note_redirect(frame, REDIRECT_TO_DEVICE, ifindex);
    return bpf_redirect(ifindex, 0);
}

STEP int send_by_recirc(struct xdp_md *frame, u32 ifindex)
{
    const struct frame_meta meta = {
        .ifindex = ifindex, .action = ACTION_SEND, .ether_type = NET16(ETHER_META)};

    if (push_meta(frame, &meta))
        return redirect(frame, recirc_ifindex);
    count_reason(NO_PSEUDOWIRE, TOWARDS_CORE, REASON_SEND_FAILED);
    return XDP_DROP;
}

INLINE int send_frame(struct xdp_md *frame, u32 ifindex, bool by_recirc)
{
    return UNLIKELY(by_recirc || has_refused_frames(ifindex)) ? send_by_recirc(frame, ifindex)
                                                              : redirect(frame, ifindex);
}

/* Counts the reason, if there is one, and lets it settle the outcome of a frame not yet sent. */
INLINE void conclude(struct xdp_md *frame, struct scratch *scratch, enum direction direction,
                     enum reason reason)
{
    if (reason && !count_reason(scratch->meta.pseudowire, direction, reason) &&
        scratch->outcome == OUTCOME_PASS)
        scratch->outcome = OUTCOME_DROP;
    if (UNLIKELY(scratch->tapped))
        tap_finish(frame, scratch, direction, reason);
}

INLINE int relay(struct xdp_md *frame, const struct scratch *scratch)
{
    const u32 slot = scratch->meta.pseudowire;

    if (!push_meta(frame, &scratch->meta)) {
        count_reason(slot, FROM_CORE, REASON_SEND_FAILED);
        return XDP_DROP;
    }
    note_handover(frame, REDIRECT_TO_DEVICE, recirc_ifindex, slot, FROM_CORE);
    return bpf_redirect(recirc_ifindex, 0);
}

STEP int verdict_of(struct xdp_md *frame, const struct scratch *scratch)
{
    REQUIRE(scratch);
    switch (scratch->outcome) {
    case OUTCOME_PASS:
        return XDP_PASS;
    case OUTCOME_SEND:
        return send_frame(frame, scratch->ifindex, scratch->by_recirc);
    case OUTCOME_PUNTED:
        return XDP_REDIRECT;
    case OUTCOME_RELAY:
        return relay(frame, scratch);
    default:
        return XDP_DROP;
    }
}
