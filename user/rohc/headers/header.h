/*
 * A packet's headers as ROHC sees them, split by how often each field changes, and the two ways
 * between that and the original octets. Nothing here keeps state.
 */
#pragma once

#include "reasons.h"
#include "rohc/wire/crc.h"
#include "rohc/wire/octets.h"
#include "wire/checksum.h"
#include "wire/ip.h"

#define PROTOCOL_GRE     47
#define PROTOCOL_MINIMAL 55
#define IPV4_DF          0x4000
#define ESP_SIZE         8
#define ESP_SEQUENCE_AT  4
#define RTP_VERSION_2    0x80
#define RTP_PADDING      0x20
#define RTP_EXTENSION    0x10
#define CSRC_SIZE        4

/* Level 0 is the outermost IP header. Each level has a list, and the CSRCs are one more. */
#define IP_LEVELS  2
#define LIST_CSRC  IP_LEVELS
#define LIST_KINDS (IP_LEVELS + 1)

#define ADDRESS_WORDS_MAX 8
#define CACHE_LINE        64

/* What defines a flow: the static chain. Fields that do not apply are zero. */
struct rohc_flow {
    u8 profile;
    u8 levels;
    u8 version[IP_LEVELS];
    u8 protocol[IP_LEVELS]; /* of the next header that is not in a list */
    u16 address_words;
    u32 ports; /* or the SPI; this and what follows are in network order */
    u32 ssrc;
    u32 label[IP_LEVELS];
    u64 addresses[ADDRESS_WORDS_MAX]; /* only `address_words` of them count */
};

/* The first four are placed as in the dynamic chain (RFC 3095 5.7.7.4, RFC 3843 3.3). */
#define FLAG_DF   0x80
#define FLAG_RND  0x40
#define FLAG_NBO  0x20
#define FLAG_SID  0x10
#define FLAG_IPV4 0x01
#define ID_FLAGS  (FLAG_RND | FLAG_NBO | FLAG_SID)

struct ip_state {
    u16 id;
    u8 tos;
    u8 ttl;
    u8 protocol;
    u8 flags;
};

/* What one packet leaves in a context for the next: the dynamic chain, without its lists. */
struct rohc_state {
    u32 sn;
    u32 ts;
    u32 ts_stride;
    struct ip_state ip[IP_LEVELS];
    u8 rtp_flags; /* P and X, placed as in the RTP header */
    u8 payload_type;
    bool has_checksum;
    u8 static_crc[CRC_8]; /* CRC_3 and CRC_7 after the CRC-STATIC octets */
    u16 time_stride;
};

#define LIST_ITEMS_MAX 15

/* An extension header item starts with its own type, not the next one's (section 5.8.4.1). */
struct rohc_list {
    const u8 *octets;
    u16 size;
    u8 count;
};

struct rohc_layout {
    u16 ip_at[IP_LEVELS];
    u16 transport_at;
    u16 size;
};

struct rohc_header {
    struct rohc_state state;
    struct rohc_layout layout;
    u16 checksum;
    bool marker;
    u8 listed; /* bit N: lists[N] is set, and is not empty */
    struct rohc_list lists[LIST_KINDS];
};

/* The compressor's limits keep its item table inside that of any decompressor here. */
#define SENT_ITEM_MAX 256
#define SENT_LIST_MAX 512

/* An IP packet taken apart. */
struct rohc_parsed {
    struct rohc_flow flow;
    struct rohc_header header;
    const u8 *ip;
    u32 size; /* without link padding */
    u8 items[IP_LEVELS][SENT_LIST_MAX];
};

INLINE bool is_ip_protocol(u8 protocol)
{
    return protocol == PROTOCOL_IPV4 || protocol == PROTOCOL_IPV6;
}

INLINE u32 address_words(u8 version)
{
    return version == 4 ? 1 : 4;
}

INLINE const u64 *flow_addresses(const struct rohc_flow *flow, u32 level)
{
    return flow->addresses + (level ? address_words(flow->version[0]) : 0);
}

INLINE bool same_flow(const struct rohc_flow *a, const struct rohc_flow *b)
{
    u64 difference = 0;

    if (memcmp(a, b, offsetof(struct rohc_flow, addresses)) != 0)
        return false;
    for (u32 i = 0; i < a->address_words; i++)
        difference |= a->addresses[i] ^ b->addresses[i];
    return !difference;
}

/* Whether the IP ID is sent whole, after the header. */
INLINE bool id_is_random(const struct ip_state *ip)
{
    return ip->flags & FLAG_RND;
}

/* Whether the IP ID is an offset from the sequence number (section 4.5.5). */
INLINE bool id_is_offset(const struct ip_state *ip)
{
    return (ip->flags & (FLAG_IPV4 | FLAG_RND | FLAG_SID)) == FLAG_IPV4;
}

/* Between the IP ID and the counter behind it, either way. */
INLINE u16 id_ordered(u16 id, u8 flags)
{
    return flags & FLAG_NBO ? id : __builtin_bswap16(id);
}

INLINE u16 id_plus(const struct ip_state *ip, u16 step)
{
    return id_ordered(id_ordered(ip->id, ip->flags) + step, ip->flags);
}

/* The level that a base header's IP-ID field belongs to, or -1 (RFC 4815 section 8.2). */
INLINE int id_level(const struct rohc_state *state)
{
    if ((state->ip[1].flags & (FLAG_IPV4 | FLAG_RND)) == FLAG_IPV4)
        return 1;
    return (state->ip[0].flags & (FLAG_IPV4 | FLAG_RND)) == FLAG_IPV4 ? 0 : -1;
}

/* Takes the IP headers apart. A profile's `claim` then does the rest. */
enum reason rohc_parse_ip(const u8 *ip, u32 size, struct rohc_parsed *parsed);

bool rohc_claim_rtp(struct rohc_parsed *parsed);
bool rohc_claim_udp(struct rohc_parsed *parsed);
bool rohc_claim_esp(struct rohc_parsed *parsed);
bool rohc_claim_ip(struct rohc_parsed *parsed);

/* Writes the original headers and sets header->layout. False if there can be no such packet. */
bool rohc_build(const struct rohc_flow *flow, struct rohc_header *header, u32 payload_size,
                u8 *octets);

/* Sets header->state.static_crc from the original headers. */
void rohc_note_static_crc(const struct rohc_flow *flow, struct rohc_header *header,
                          const u8 *octets);

/* CRC_3 or CRC_7 of the original headers (section 5.9.2). */
u8 rohc_header_crc(const struct rohc_flow *flow, const struct rohc_header *header, const u8 *octets,
                   enum crc_kind kind);

/* `udp` is the part of the UDP datagram that lies in the headers, a multiple of 4 octets. */
bool rohc_udp_checksum_holds(const struct rohc_flow *flow, const u8 *udp, u32 udp_size,
                             const u8 *payload, u32 payload_size);
