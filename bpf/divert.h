/*
 * The tc path's first half: picks out the packets that are hcpw's and sends them on the
 * recirculation veth, unless they can take the short cut. Everything else gets TC_ACT_UNSPEC, so
 * other people's filters still see it.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "ethernet.h"
#include "labels.h"
#include "match.h"
#include "port.h"
#include "shortcut.h"

#define PACKET_FOR_THIS_HOST 0 /* PACKET_HOST */

/*
 * While the slow path listens on the recirculation veth, it sends on the upper half of the queues.
 * A queue is emptied by the CPU that last woke it, so a packet put there from here could take a
 * worker's frames to this CPU, and the worker's next ones would overtake them.
 */
INLINE void avoid_workers_queues(struct __sk_buff *packet)
{
    const struct port *exit = port_of(recirc_exit_ifindex);

    if (!exit || !exit->socket_count || !entry(&sockets, exit->first_socket))
        return;

    /* As the kernel would choose: by the receive queue, which it counts from 1, or else by flow. */
    const u32 choice =
        packet->queue_mapping ? packet->queue_mapping - 1 : bpf_get_hash_recalc(packet);

    packet->queue_mapping = 1 + choice % ((exit->socket_count + 1) / 2);
}

/* What goes in front of a packet. One from a link with no Ethernet header is given an empty one. */
struct recirc_header {
    struct frame_meta meta;
    u8 addresses[ETHERNET_TYPE_AT];
    u16 ether_type;
} __attribute__((packed, aligned(2)));

INLINE int divert(struct __sk_buff *packet, struct frame_meta meta, enum direction direction)
{
    struct recirc_header header = {meta, .ether_type = packet->protocol};
    const u32 size =
        port_flags_of(packet->ifindex) & PORT_NO_ETHERNET ? sizeof(header) : sizeof(meta);

    avoid_workers_queues(packet);
    header.meta.priority = packet->priority;
    header.meta.ether_type = NET16(ETHER_META);
    if (bpf_skb_change_head(packet, size, 0)) {
        count_reason(meta.pseudowire, direction, REASON_NO_ROOM);
        return TC_ACT_UNSPEC;
    }
    if (bpf_skb_store_bytes(packet, 0, &header, size, 0)) {
        count_reason(meta.pseudowire, direction, REASON_SEND_FAILED);
        return TC_ACT_SHOT;
    }
    return bpf_redirect(recirc_ifindex, 0);
}

INLINE void count_refusal(struct __sk_buff *packet, struct scratch *scratch,
                          enum direction direction, enum reason reason)
{
    count_reason(scratch->meta.pseudowire, direction, reason);
    tap_refused_packet(packet, scratch,
                       direction == FROM_CORE ? TAP_FROM_CORE : TAP_FROM_ATTACHMENT, reason);
}

/* Offsets count an Ethernet header. This is how much of it the packet lacks. */
INLINE u32 missing_header(const struct __sk_buff *packet)
{
    return ETHERNET_HEADER_SIZE - link_header_size(port_flags_of(packet->ifindex));
}

/* Loads the window from the metadata's `payload_at`. */
STEP bool load_packet(struct __sk_buff *packet, struct scratch *scratch)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;
    const u32 at = scratch->meta.payload_at - missing_header(packet);

    job->size = packet->len - at;
    return !bpf_skb_load_bytes(packet, at, job->in.octets, bounded_size(job->size, WINDOW_SIZE));
}

/*
 * Where the IP header lies in a packet that is about to leave, or 0. The kernel's route may have
 * put it on an LSP; labels that came in from elsewhere are other people's traffic.
 */
STEP u32 routed_packet_at(struct __sk_buff *packet)
{
    if (packet->protocol == NET16(ETHER_IPV4) || packet->protocol == NET16(ETHER_IPV6))
        return ETHERNET_HEADER_SIZE;
    if (packet->protocol != NET16(ETHER_MPLS) ||
        (packet->ingress_ifindex &&
         !(port_flags_of(packet->ingress_ifindex) & (PORT_ACCESS | PORT_ACCESS_MASTER))))
        return 0;

    const u32 missing = missing_header(packet);

    NO_UNROLL
    for (u32 depth = 0; depth < MAX_LABELS_READ; depth++) {
        const u32 at = ETHERNET_HEADER_SIZE + depth * MPLS_ENTRY_SIZE;
        u8 octets[MPLS_ENTRY_SIZE + 1] __attribute__((aligned(4)));

        if (bpf_skb_load_bytes(packet, at - missing, octets, sizeof(octets)))
            return 0;
        if (get32(octets) & MPLS_BOTTOM) {
            const u8 version = octets[MPLS_ENTRY_SIZE] >> 4;

            return version == 4 || version == 6 ? at + MPLS_ENTRY_SIZE : 0;
        }
    }
    return 0;
}

/* The kernel has routed the packet to the core. router.h says which of those routes will do. */
STEP bool is_routed_to_peer(struct __sk_buff *packet, const struct pseudowire *pw,
                            const struct rule *rule, u32 version)
{
    u8 station[ETHERNET_ADDRESS_SIZE] __attribute__((aligned(4)));
    struct bpf_fib_lookup route;

    REQUIRE(pw && rule && !bpf_skb_load_bytes(packet, 0, station, sizeof(station)));
    const bool has_station = !missing_header(packet);

    if (has_station ? is_same_station(station, encap_of(pw)->ethernet)
                    : packet->ifindex == encap_of(pw)->ifindex)
        return true;
    /* The likeliest cause is a failover, so the lease on the way to the peer is not trusted. */
    if (!rule->routed || !way_to_peer_stands(packet, &pw->route, &route))
        return false;

    const long answer = fib_ask(packet, &route, packet->ingress_ifindex ?: LOOPBACK_IFINDEX,
                                version, rule->sample, 0);

    if (answer == BPF_FIB_LKUP_RET_UNSUPP_LWT)
        return packet->protocol == NET16(ETHER_MPLS);
    return fib_forwards(answer) && route.ifindex == packet->ifindex &&
           (!has_station ||
            (answer == BPF_FIB_LKUP_RET_SUCCESS && is_same_station(station, route.dmac)));
}

STEP enum reason match_routed(struct __sk_buff *packet, struct scratch *scratch)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;

    if (!scratch->meta.payload_at || packet->vlan_present)
        return REASON_NOT_IP;
    if (!load_packet(packet, scratch))
        return REASON_BAD_LENGTH;

    const enum reason reason = choose_pseudowire(scratch);

    if (reason)
        return reason;
    if (is_unroutable(job))
        return REASON_LOCAL;

    struct pseudowire *pw = entry(&pseudowires, scratch->meta.pseudowire);

    if (!pw || !may_send(packet, pw, scratch->now_ms))
        return REASON_PSEUDOWIRE_DOWN;
    return is_routed_to_peer(packet, pw, entry(&rules, scratch->rule), is_ipv4(job) ? 4 : 6)
               ? REASON_NONE
               : REASON_OTHER_ROUTE;
}

/* Unless `path = tc` asks for more, tc takes just the packets that XDP would have, had it acted. */
INLINE bool is_from_served_origin(const struct __sk_buff *packet)
{
    if (packet->ingress_ifindex == recirc_exit_ifindex)
        return false;
    if (port_flags_of(packet->ifindex) & PORT_TC_ANY_ORIGIN)
        return true;

    const u32 origin = port_flags_of(packet->ingress_ifindex);

    return origin & (PORT_ACCESS | PORT_ACCESS_MASTER) && !xdp_serves(origin);
}

INLINE int divert_routed(struct __sk_buff *packet)
{
    if (has_taken_shortcut(packet) || !is_from_served_origin(packet))
        return TC_ACT_UNSPEC;

    struct scratch *scratch =
        start_scratch(packet->ifindex, ACTION_ROUTED, routed_packet_at(packet));

    if (!scratch)
        return TC_ACT_UNSPEC;

    const int verdict = shortcut_to_core(packet, scratch);

    if (verdict != NO_SHORTCUT)
        return verdict;

    const enum reason reason = match_routed(packet, scratch);

    if (!reason)
        return divert(packet, scratch->meta, TOWARDS_CORE);
    count_refusal(packet, scratch, TOWARDS_CORE, reason);
    return TC_ACT_UNSPEC;
}

INLINE enum reason find_bare_labels(struct __sk_buff *packet, struct scratch *scratch, u32 stack_at)
{
    struct stack_end found = {};

    bpf_skb_pull_data(packet, smaller(packet->len, stack_at + MAX_LABELS_READ * MPLS_ENTRY_SIZE));

    const enum reason reason =
        read_labels((const u8 *)(long)packet->data + stack_at, (const u8 *)(long)packet->data_end,
                    MAX_LABELS_READ, BARE_LABELS, &found);

    if (!reason || reason == REASON_WRONG_PEER)
        scratch->meta.pseudowire = found.slot;
    scratch->meta.payload_at = found.payload_at;
    return reason;
}

/* Fills in the metadata of a frame that is ours. */
INLINE enum reason find_pseudowire(struct __sk_buff *packet, struct scratch *scratch,
                                   u32 port_flags)
{
    const bool is_labelled = packet->protocol == NET16(ETHER_MPLS);

    if (!is_labelled && !may_be_udp_tunnel(port_flags, packet->protocol))
        return REASON_NOT_MPLS;
    if (packet->pkt_type != PACKET_FOR_THIS_HOST || packet->vlan_present)
        return REASON_NOT_OUR_ADDRESS;
    if (is_labelled)
        return find_bare_labels(packet, scratch, link_header_size(port_flags));
    scratch->meta.action = ACTION_UNWRAP;
    return load_packet(packet, scratch) ? find_udp_tunnel(scratch) : REASON_NOT_MPLS;
}

/*
 * Here and for circuits, a frame that is ours is taken even while XDP serves the port, since XDP
 * may have passed it a moment before its lease was renewed. XDP has counted those that are not.
 */
INLINE int divert_labelled(struct __sk_buff *packet, u32 port_flags)
{
    struct scratch *scratch = start_scratch(packet->ifindex, ACTION_CORE, ETHERNET_HEADER_SIZE);

    if (!scratch)
        return TC_ACT_UNSPEC;

    const enum reason reason = find_pseudowire(packet, scratch, port_flags);

    if (!reason) {
        const int verdict = shortcut_from_core(packet, scratch);

        return verdict != NO_SHORTCUT ? verdict : divert(packet, scratch->meta, FROM_CORE);
    }
    if (reason == REASON_WRONG_PEER || !xdp_serves(port_flags))
        count_refusal(packet, scratch, FROM_CORE, reason);
    return reason == REASON_WRONG_PEER ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

/* By now the kernel has taken a frame's outermost tag out of it, if the NIC had not. */
INLINE int divert_frame(struct __sk_buff *packet, u32 port_flags)
{
    struct scratch *scratch = start_scratch(packet->ifindex, ACTION_CIRCUIT, 0);
    const struct frame_kind kind = {packet->vlan_present ? ETHER_VLAN : NET16(packet->protocol),
                                    packet->vlan_tci};

    if (!scratch)
        return TC_ACT_UNSPEC;

    const enum reason reason = admit_frame(packet, scratch, kind);

    if (!reason)
        return divert(packet, scratch->meta, TOWARDS_CORE);
    if (!xdp_serves(port_flags))
        count_refusal(packet, scratch, TOWARDS_CORE, reason);
    return TC_ACT_UNSPEC;
}
