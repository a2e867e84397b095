/*
 * Synthetic RTP calls. A packet is a pure function of the call and its index, so a test can make
 * any packet again to compare it with what arrived, and keeps no state. All zeroes is a steady
 * IPv4 G.729 call: 20 octets every 160 ticks, valid checksums, and an IP ID that steps by one.
 */
#pragma once

#include "support/packet.h"

enum ip_id_habit {
    IP_ID_FAST,      /* up by one */
    IP_ID_CONSTANT,  /* always zero, with Don't Fragment */
    IP_ID_IRREGULAR, /* up by 1 to 39, as from a host with other traffic */
    IP_ID_RANDOM,
};

/* Calls take their source ports from a range this long, and then move to the next even port. */
#define CALLS_PER_PORT 16384

struct call {
    u32 number;            /* tells calls apart: picks the ports, SSRC and starting values */
    u32 seed;              /* varies all that is random, but not the ports */
    struct ip_fields ip;   /* the ID is the call's to set */
    struct udp_fields udp; /* the ports are those of call number 0 */
    enum ip_id_habit ip_id;
    bool silence;      /* the timestamp leaps, with a marker, every 25 to 55 packets */
    bool dtmf;         /* an RFC 4733 event of 8 packets in every 120 */
    u32 payload_size;  /* 20 */
    u32 payload_extra; /* every third packet is longer, by up to this */
};

struct packet call_packet(const struct call *call, u32 index);

/* When the packet is sent, in packet intervals from the first. Silence counts. */
u32 call_time(const struct call *call, u32 index);

/* The UDP header fields of all the call's packets. */
struct udp_fields call_udp(const struct call *call);

/* The number of the call, like `first` in all else, that has these ports; UINT32_MAX if none. */
u32 call_number(const struct call *first, u16 source_port, u16 destination_port);

/* The index of the call's packet with this RTP sequence number that is nearest to `near`. */
s64 call_index(const struct call *call, u16 sequence, u32 near);
