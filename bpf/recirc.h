/* The far end of the recirculation veth (see maps/meta.h): XDP does the work, and tc sends the
 * result on. */
#pragma once

#include "access.h"
#include "channel.h"
#include "core.h"
#include "onward.h"

/* The entrance has put a circuit's tag back behind the first 12 octets, which are the metadata's.
 */
INLINE void move_tag_into_frame(struct xdp_md *frame)
{
    u8 *tag = frame_start(frame) + ETHERNET_TYPE_AT;
    u8 *addresses = tag + VLAN_TAG_SIZE + sizeof(u16);

    if (addresses + ETHERNET_TYPE_AT > frame_end(frame) || !is_tag(get16(tag)))
        return;

    const u32 whole_tag = *(const raw32 *)tag;

    put16(tag, get16(tag + VLAN_TAG_SIZE));
    write_addresses(addresses - VLAN_TAG_SIZE, read_addresses(addresses));
    *(raw32 *)(addresses - VLAN_TAG_SIZE + ETHERNET_TYPE_AT) = whole_tag;
}

INLINE bool pop_meta(struct xdp_md *frame, struct frame_meta *meta)
{
    move_tag_into_frame(frame);

    const struct frame_meta *found = (const struct frame_meta *)frame_start(frame);

    if ((const u8 *)(found + 1) > frame_end(frame) || found->ether_type != NET16(ETHER_META))
        return false;
    *meta = *found;
    return !bpf_xdp_adjust_head(frame, sizeof(*meta));
}

INLINE enum reason leave_tunnel(struct xdp_md *frame, struct scratch *scratch)
{
    struct frame_meta *meta = &scratch->meta;
    enum reason reason = REASON_NONE;

    if (meta->action == ACTION_UNWRAP) {
        meta->action = ACTION_CORE;
        reason = unwrap_udp(frame, scratch);
        if (reason)
            tap_start(frame, scratch, entry(&pseudowires, meta->pseudowire));
    } else if (meta->action == ACTION_SUBFRAME && !cut_to_subframe(frame, scratch)) {
        reason = REASON_SEND_FAILED;
    }
    if (!reason)
        reason = leave_pseudowire(frame, scratch);
    if (scratch->outcome != OUTCOME_RELAY)
        return reason;
    if (meta->action == ACTION_CHANNEL)
        return serve_channel(frame, scratch);
    meta->action = ACTION_SPLIT;
    scratch->outcome = OUTCOME_TO_TC;
    return REASON_NONE;
}

INLINE int run_action(struct xdp_md *frame, struct scratch *scratch)
{
    struct frame_meta *meta = &scratch->meta;
    u32 target = meta->ifindex;

    switch (meta->action) {
    case ACTION_SEND:
        break;
    case ACTION_RECEIVE:
        target |= ONWARD_INGRESS;
        break;
    case ACTION_ROUTED:
        conclude(frame, scratch, TOWARDS_CORE, enter_pseudowire(frame, scratch));
        break;
    case ACTION_UNWRAP:
    case ACTION_CORE:
    case ACTION_CHANNEL:
    case ACTION_SUBFRAME:
    case ACTION_UNBUNDLED:
        conclude(frame, scratch, FROM_CORE, leave_tunnel(frame, scratch));
        target |= ONWARD_INGRESS;
        if (scratch->outcome == OUTCOME_SEND && scratch->job.type == HC_CONTEXT_STATE)
            meta->priority = PRIORITY_CONTROL;
        break;
    case ACTION_CIRCUIT:
        scratch->outcome = OUTCOME_DROP; /* given back, it would only be diverted again */
        conclude(frame, scratch, TOWARDS_CORE, enter_ethernet(frame, scratch));
        break;
    case ACTION_PROBE:
        count_reason(meta->pseudowire, TOWARDS_CORE, REASON_OAM);
        if (wants_tap(scratch) && tap_keep(frame, scratch))
            tap_emit(scratch, TAP_TO_CORE, REASON_NONE);
        break;
    case ACTION_TAP:
        if (!tap_keep(frame, scratch))
            return XDP_DROP;
        scratch->tap.size -= meta->payload_at; /* here, the padding that a short frame was given */
        tap_emit(scratch, meta->tap.point, meta->tap.reason);
        return XDP_DROP;
    default:
        return XDP_DROP;
    }
    switch (scratch->outcome) {
    case OUTCOME_SEND:
        return pass_onward(frame, scratch->ifindex, meta->priority);
    case OUTCOME_PASS:
        return pass_onward(frame, target, meta->priority);
    case OUTCOME_TO_TC:
        return push_meta(frame, meta) ? XDP_PASS : XDP_DROP;
    case OUTCOME_PUNTED:
        return XDP_REDIRECT;
    default:
        return XDP_DROP;
    }
}
