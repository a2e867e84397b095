/* Ethernet pseudowires (RFC 4448): a circuit's frames go under the labels, and come out again. */
#pragma once

#include "next_hop.h"
#include "wire/ip.h"
#include "wire/sequence_number.h"

#define ETHER_FLOW_CONTROL 0x8808
#define PRIORITY_SHIFT     13 /* in a tag's TCI */

/* What follows a frame's addresses: its EtherType, and then a tag's TCI or the start of IP. */
struct frame_kind {
    u16 type;
    u16 next;
};

INLINE bool is_tag(u16 ether_type)
{
    return ether_type == ETHER_VLAN || ether_type == ETHER_QINQ;
}

/* Only the outermost tag counts (RFC 4448 section 4.4.1). A VLAN's own pseudowire comes first. */
STEP u32 slot_of_circuit(u32 ifindex, u32 vlan)
{
    struct circuit_key key = {ifindex, vlan};
    const u32 *slot = bpf_map_lookup_elem(&circuit_slots, &key);

    if (!slot && vlan != WHOLE_PORT) {
        key.vlan = WHOLE_PORT;
        slot = bpf_map_lookup_elem(&circuit_slots, &key);
    }
    return slot ? *slot : NO_PSEUDOWIRE;
}

/* Sets the metadata's pseudowire. `packet` is the program's context. */
INLINE enum reason admit_frame(void *packet, struct scratch *scratch, struct frame_kind kind)
{
    scratch->meta.pseudowire = slot_of_circuit(
        scratch->meta.ifindex, is_tag(kind.type) ? kind.next & VLAN_ID_MASK : WHOLE_PORT);

    struct pseudowire *pw = entry(&pseudowires, scratch->meta.pseudowire);

    if (!pw || pw->handler != HANDLER_ETHERNET)
        return REASON_NO_MATCH;
    if (kind.type == ETHER_FLOW_CONTROL) /* RFC 4448 section 4.4.5 */
        return REASON_FLOW_CONTROL;
    return may_send(packet, pw, scratch->now_ms) ? REASON_NONE : REASON_PSEUDOWIRE_DOWN;
}

/* `at` is where the frame begins, and it is at least as long as its header. */
INLINE struct frame_kind kind_of_frame(struct xdp_md *frame, u32 at)
{
    u16 words[2] = {0, 0};

    if (bpf_xdp_load_bytes(frame, at + ETHERNET_TYPE_AT, words, sizeof(words)))
        bpf_xdp_load_bytes(frame, at + ETHERNET_TYPE_AT, words, sizeof(words[0]));
    return (struct frame_kind){NET16(words[0]), NET16(words[1])};
}

/* What the EXP bits follow: a tag's priority (RFC 4448 section 4.7), or else the DSCP. */
INLINE u32 dscp_of_frame(struct frame_kind kind)
{
    if (is_tag(kind.type))
        return kind.next >> PRIORITY_SHIFT << DSCP_TO_EXP_SHIFT;
    return kind.type == ETHER_IPV4 || kind.type == ETHER_IPV6 ? ip_dscp(kind.next) : 0;
}

INLINE u32 control_size_of(const struct circuit *circuit)
{
    return circuit->control_word ? CONTROL_WORD_SIZE : 0;
}

/* All of the control word but its sequence number is zero (RFC 4448 section 4.6). */
INLINE u32 next_control_word(struct circuit *circuit)
{
    if (!circuit->sequencing)
        return 0;
    return sequence_number_of(__sync_fetch_and_add(&circuit->frames_numbered, 1));
}

STEP enum reason label_frame(struct xdp_md *frame, struct scratch *scratch,
                             const struct pseudowire *pw, u32 dscp)
{
    struct circuit *circuit = scratch ? entry(&circuits, scratch->meta.pseudowire) : NULL;

    REQUIRE(circuit && pw);
    const struct encap *encap = encap_of(pw);
    const u32 size = bpf_xdp_get_buff_len(frame);
    const u32 link_size = link_size_of(encap);
    const u32 header_size = link_size + control_size_of(circuit);
    u8 *header = scratch->job.out.octets;

    if (size + control_size_of(circuit) > room_of(pw, encap, scratch->now_ms))
        return REASON_FRAME_TOO_BIG;
    if (bpf_xdp_adjust_head(frame, -(int)header_size))
        return REASON_SEND_FAILED;
    write_link(header, encap, dscp);
    put32(header + link_size, next_control_word(circuit));
    if (bpf_xdp_store_bytes(frame, 0, header, bounded_size(header_size, WINDOW_SIZE)))
        return REASON_SEND_FAILED;

    const enum reason reason = seal(frame, scratch, encap, dscp, header_size + size);

    if (!reason)
        count_carried(scratch->meta.pseudowire, TOWARDS_CORE, PACKET_TYPE_FRAME, size, size);
    return reason;
}

/* The metadata says which circuit the frame came in on. */
STEP enum reason enter_ethernet(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    const struct frame_kind kind = kind_of_frame(frame, 0);
    const enum reason reason = admit_frame(frame, scratch, kind);
    const struct pseudowire *pw = entry(&pseudowires, scratch->meta.pseudowire);

    tap_start(frame, scratch, scratch->meta.pseudowire ? pw : NULL);
    return reason || !pw ? reason : label_frame(frame, scratch, pw, dscp_of_frame(kind));
}

INLINE int from_circuit(struct xdp_md *frame)
{
    struct scratch *scratch = start_scratch(frame->ingress_ifindex, ACTION_CIRCUIT, 0);

    if (!scratch)
        return XDP_PASS;
    conclude(frame, scratch, TOWARDS_CORE, enter_ethernet(frame, scratch));
    return verdict_of(frame, scratch);
}

INLINE enum reason take_control_word(struct xdp_md *frame, const struct scratch *scratch,
                                     struct circuit *circuit)
{
    u32 word = 0;

    if (!circuit->control_word)
        return REASON_NONE;
    if (bpf_xdp_load_bytes(frame, scratch->meta.payload_at, &word, sizeof(word)) ||
        NET32(word) >> 28)
        return REASON_BAD_CONTROL;
    if (circuit->sequencing &&
        !sequence_admits(&circuit->received, NET32(word), scratch->now_ms, circuit->is_static))
        return REASON_OUT_OF_ORDER;
    return REASON_NONE;
}

/* The VLAN ID means something only at each end. The priority is the frame's own, and stays. */
INLINE bool rewrite_tag(struct xdp_md *frame, struct frame_kind kind, u16 vlan)
{
    u16 tci = NET16((kind.next & ~VLAN_ID_MASK) | vlan);

    return !bpf_xdp_store_bytes(frame, ETHERNET_HEADER_SIZE, &tci, sizeof(tci));
}

/* The metadata names the pseudowire, and says where its labels end. */
STEP enum reason leave_ethernet(struct xdp_md *frame, struct scratch *scratch)
{
    struct circuit *circuit = scratch ? entry(&circuits, scratch->meta.pseudowire) : NULL;

    REQUIRE(circuit);
    if (circuit->mismatched) /* RFC 4448 sections 4.3 and 4.4.2 */
        return REASON_MISMATCH;

    const u32 at = scratch->meta.payload_at + control_size_of(circuit);
    const int size = (int)bpf_xdp_get_buff_len(frame) - (int)at;
    const struct frame_kind kind = kind_of_frame(frame, at);
    const int header_size = ETHERNET_HEADER_SIZE + (is_tag(kind.type) ? VLAN_TAG_SIZE : 0);
    const enum reason reason = take_control_word(frame, scratch, circuit);

    if (reason)
        return reason;
    if (size < header_size || (circuit->vlan && !is_tag(kind.type)))
        return REASON_BAD_FRAME;
    scratch->ifindex = circuit->ifindex;
    if (!scratch->ifindex)
        return REASON_CIRCUIT_DOWN;
    if (size - header_size > circuit->mtu) /* RFC 4448 section 4.4.2 */
        return REASON_FRAME_TOO_BIG;
    if (bpf_xdp_adjust_head(frame, (int)at) ||
        (circuit->vlan && !rewrite_tag(frame, kind, circuit->vlan)))
        return REASON_SEND_FAILED;
    count_carried(scratch->meta.pseudowire, FROM_CORE, PACKET_TYPE_FRAME, size, size);
    scratch->job.type = PACKET_TYPE_FRAME;
    scratch->outcome = OUTCOME_SEND;
    scratch->by_recirc = circuit->by_recirc;
    return REASON_NONE;
}
