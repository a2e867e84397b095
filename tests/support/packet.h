/*
 * Builds IP packets for tests, from the inside out. A packet is a plain value, and a field left at
 * zero takes the default given beside it:
 *
 *     struct packet packet = rtp_packet(&(struct ip_fields){.id = 7}, &(struct udp_fields){0},
 *                                       &(struct rtp_fields){.sequence = 1}, payload, 20);
 *
 * It shares no protocol code with the product. Asking for the impossible aborts the test.
 */
#pragma once

#include "base.h"

#define PACKET_CAPACITY 9216

struct packet {
    u32 size;
    u8 bytes[PACKET_CAPACITY];
};

struct ip_address {
    u8 version; /* 4 or 6 */
    u8 bytes[16];
};

struct ip_fields {
    u8 version;                    /* the destination's, or else 4 */
    struct ip_address source;      /* 198.51.100.2 or 2001:db8:1::2 */
    struct ip_address destination; /* 203.0.113.2 or 2001:db8:2::2 */
    u8 tos;
    u8 ttl; /* 64 */
    u16 id;
    bool dont_fragment;
    u32 flow_label;
};

enum udp_checksum {
    CHECKSUM_VALID,
    CHECKSUM_ZERO,
    CHECKSUM_WRONG,      /* differs from packet to packet, and is never zero */
    CHECKSUM_UNFINISHED, /* the pseudo-header's sum, as a sender leaves it for offload */
};

struct udp_fields {
    u16 source_port;      /* 10000 */
    u16 destination_port; /* 20000 */
    enum udp_checksum checksum;
};

struct rtp_fields {
    bool padding;
    bool extension; /* only the bit: the extension itself opens the payload */
    bool marker;
    u8 payload_type;
    u16 sequence;
    u32 timestamp;
    u32 ssrc;
    u8 csrc_count;
    u32 csrc[15];
};

struct ip_address ip_address(const char *text);

/* One IP header before `payload`, which may itself be a packet's bytes. */
struct packet ip_packet(const struct ip_fields *ip, u8 protocol, const u8 *payload, u32 size);

struct packet udp_packet(const struct ip_fields *ip, const struct udp_fields *udp,
                         const u8 *payload, u32 size);

struct packet rtp_packet(const struct ip_fields *ip, const struct udp_fields *udp,
                         const struct rtp_fields *rtp, const u8 *payload, u32 size);

/* Octets as pairs of hexadecimal digits, with any spaces or colons between the pairs. */
struct packet hex_packet(const char *text);

void packet_append(struct packet *packet, const u8 *bytes, u32 size);

bool packet_equals(const struct packet *packet, const u8 *bytes, u32 size);

/* The size of the outermost IP header: IPv4 with its options, or IPv6's 40 octets. */
u32 packet_ip_header_size(const u8 *bytes);

void set_ipv4_checksum(u8 *header);

/* Does what `hops` routers would: lowers the TTL or hop limit and mends the header checksum. */
void packet_forward(struct packet *packet, u8 hops);

/* Makes right the checksum of a TCP header, or a nonzero one of UDP, just behind the IP header. */
void packet_mend_checksum(struct packet *packet);

/* The ones' complement sum of RFC 1071, not yet inverted, continuing from `sum`. */
u16 internet_sum(u32 sum, const u8 *bytes, u32 size);

/* The sum of the pseudo-header for `size` octets of `protocol` behind this IP header. */
u16 pseudo_header_sum(const u8 *ip_header, u8 protocol, u32 size);
