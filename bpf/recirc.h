/* The far end of the recirculation veth (see maps/meta.h): XDP does the work, and tc sends the
 * result on. */
#pragma once

#include "access.h"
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
    if (scratch->meta.action == ACTION_UNWRAP) {
        scratch->meta.action = ACTION_CORE;

        const enum reason reason = unwrap_udp(frame, scratch);

        if (reason)
            return reason;
    }
    return leave_pseudowire(frame, scratch);
}

INLINE int run_action(struct xdp_md *frame, struct scratch *scratch)
{
    const struct frame_meta *meta = &scratch->meta;
    u32 target = meta->ifindex;
    u32 priority = meta->priority;

    switch (meta->action) {
    case ACTION_SEND:
        break;
    case ACTION_RECEIVE:
        target |= ONWARD_INGRESS;
        break;
    case ACTION_ROUTED:
        conclude(scratch, TOWARDS_CORE, enter_pseudowire(frame, scratch));
        break;
    case ACTION_UNWRAP:
    case ACTION_CORE:
        conclude(scratch, FROM_CORE, leave_tunnel(frame, scratch));
        target |= ONWARD_INGRESS;
        if (scratch->outcome == OUTCOME_SEND && scratch->job.type == HC_CONTEXT_STATE)
            priority = PRIORITY_CONTROL;
        break;
    case ACTION_CIRCUIT:
        scratch->outcome = OUTCOME_DROP; /* given back, it would only be diverted again */
        conclude(scratch, TOWARDS_CORE, enter_ethernet(frame, scratch));
        break;
    default:
        return XDP_DROP;
    }
    if (scratch->outcome == OUTCOME_SEND)
        return pass_onward(frame, scratch->ifindex, priority);
    if (scratch->outcome == OUTCOME_PASS)
        return pass_onward(frame, target, priority);
    return scratch->outcome == OUTCOME_PUNTED ? XDP_REDIRECT : XDP_DROP;
}
