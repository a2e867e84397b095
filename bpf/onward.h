/*
 * At the recirculation veth's exit, XDP must tell tc where a frame goes and at what priority. It
 * does so in four false VLAN tags, 16 bits in each, because the kernel leaves no straighter way:
 *
 * - XDP metadata is made for this, but some kernels refuse bpf_xdp_adjust_meta().
 * - A per-CPU variable is overwritten, for a veth runs XDP on a whole batch before tc sees any.
 * - tc cannot take a header of ours off again: bpf_skb_adjust_room() works only on IP.
 * - A trailer needs room behind the frame, which a buffer made from an skb often lacks.
 *
 * Tags are the one thing that tc can take off a frame of any protocol, and taking off the last sets
 * the packet's protocol from the frame's own EtherType. They never leave the veth.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "frame.h"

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
