/* One record of a capture file, and what lies under its link header. */
#pragma once

#include "base.h"
#include "reasons.h"

struct frame {
    const u8 *data; /* belongs to the reader, until its next frame */
    u32 size;
    u32 missing; /* octets that were on the wire but not captured */
    u32 link_type;
    u64 time_ns;
};

struct network_packet {
    u16 ether_type; /* behind any VLAN tags; 0 if unknown */
    const u8 *data; /* with the link's padding, if it has any */
    u32 size;
    u32 missing;
};

bool link_type_is_known(u32 link_type);

/* What lies under the link header, and under any VLAN tags, PPPoE or bridged Ethernet. */
struct network_packet frame_payload(const struct frame *frame);

/* The same for a packet that starts with an Ethernet header, or with PPP's. */
struct network_packet ethernet_payload_of(struct network_packet packet);
struct network_packet ppp_payload_of(struct network_packet packet);

/* What follows the first `size` octets, as this type. Nothing, if the packet is shorter. */
struct network_packet packet_after(struct network_packet packet, u32 size, u16 ether_type);

/* Where Linux's cooked header says that a frame was seen. `tcpdump -i any` sees it at each stop. */
struct frame_place {
    bool is_known;
    bool outgoing;
    u32 ifindex; /* 0 in the header's first version */
};

struct frame_place frame_place(const struct frame *frame);

/* ETHER_IPV4 or ETHER_IPV6, going by the version field; otherwise 0. */
u16 ip_ether_type(const u8 *data, size_t size);

bool packet_is_ip(const struct network_packet *packet);

/* What an IP packet's own header says its size is, or 0 if it has no sound header. */
u32 packet_ip_size(const struct network_packet *packet);

/* REASON_NONE if the packet holds all of that size, and otherwise what is wrong with it. */
enum reason packet_ip_fault(const struct network_packet *packet);
