/* The far end of the detour (see maps/detour.h): XDP does the work, and tc sends the result on. */
#pragma once

#include <linux/pkt_cls.h>

#include "access.h"
#include "core.h"

/*
 * XDP tells tc where a frame goes in four VLAN tags, 16 bits in each. Not every kernel lets XDP
 * write metadata, and tags are the one thing that tc can take off a frame of any protocol.
 */
#define ONWARD_TAGS    4
#define ONWARD_INGRESS (1U << 31) /* above any ifindex */

INLINE int pass_onward(struct xdp_md *frame, u32 target, u32 priority)
{
    if (bpf_xdp_adjust_head(frame, -ONWARD_TAGS * VLAN_TAG_SIZE))
        return XDP_DROP;

    u8 *start = frame_start(frame);
    const u64 onward = (u64)priority << 32 | target;

    if (!lies_before(start, ONWARD_TAGS * VLAN_TAG_SIZE + ETHERNET_HEADER_SIZE, frame_end(frame)))
        return XDP_DROP;
    write_addresses(start, read_addresses(start + ONWARD_TAGS * VLAN_TAG_SIZE));
    for (u32 i = 0; i < ONWARD_TAGS; i++)
        put32(start + ETHERNET_TYPE_AT + i * VLAN_TAG_SIZE,
              (u32)ETHER_VLAN << 16 | (u16)(onward >> 16 * i));
    return XDP_PASS;
}

INLINE int send_onward(struct __sk_buff *packet)
{
    u64 onward = 0;

    for (u32 i = 0; i < ONWARD_TAGS; i++) {
        if (!packet->vlan_present)
            return TC_ACT_SHOT;
        onward |= (u64)(u16)packet->vlan_tci << 16 * i;
        if (bpf_skb_vlan_pop(packet))
            return TC_ACT_SHOT;
    }
    packet->priority = onward >> 32;
    return bpf_redirect((u32)onward & ~ONWARD_INGRESS, onward & ONWARD_INGRESS ? BPF_F_INGRESS : 0);
}

/* The entrance has put a circuit's tag back behind the first 12 octets, which are the ticket's. */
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

INLINE bool pop_ticket(struct xdp_md *frame, struct ticket *ticket)
{
    move_tag_into_frame(frame);

    const struct ticket *found = (const struct ticket *)frame_start(frame);

    if ((const u8 *)(found + 1) > frame_end(frame) || found->ether_type != NET16(ETHER_TICKET))
        return false;
    *ticket = *found;
    return !bpf_xdp_adjust_head(frame, sizeof(*ticket));
}

INLINE int run_errand(struct xdp_md *frame, struct trip *trip)
{
    const struct ticket *ticket = &trip->ticket;
    u32 target = ticket->ifindex;
    u32 priority = ticket->priority;

    switch (ticket->errand) {
    case ERRAND_SEND:
        break;
    case ERRAND_RECEIVE:
        target |= ONWARD_INGRESS;
        break;
    case ERRAND_ROUTED:
        conclude(trip, TOWARDS_CORE, enter_pseudowire(frame, trip));
        break;
    case ERRAND_CORE:
        conclude(trip, FROM_CORE, leave_pseudowire(frame, trip));
        target |= ONWARD_INGRESS;
        if (trip->outcome == OUTCOME_SEND && trip->job.type == HC_CONTEXT_STATE)
            priority = PRIORITY_CONTROL;
        break;
    case ERRAND_CIRCUIT:
        trip->outcome = OUTCOME_DROP; /* given back, it would only be diverted again */
        conclude(trip, TOWARDS_CORE, enter_ethernet(frame, trip));
        break;
    default:
        return XDP_DROP;
    }
    if (trip->outcome == OUTCOME_SEND)
        return pass_onward(frame, trip->ifindex, priority);
    if (trip->outcome == OUTCOME_PASS)
        return pass_onward(frame, target, priority);
    return trip->outcome == OUTCOME_STEERED ? XDP_REDIRECT : XDP_DROP;
}
