/* The profiles, one row each. The framework knows a profile only by its row. */
#pragma once

#include "rohc/headers/header.h"

enum rohc_profile_number {
    PROFILE_UNCOMPRESSED = 0x0000,
    PROFILE_RTP = 0x0001,
    PROFILE_UDP = 0x0002,
    PROFILE_ESP = 0x0003,
    PROFILE_IP = 0x0004,
    PROFILE_COUNT,
};

struct rohc;
struct encoder;
struct arrival;
struct rohc_packet;

struct rohc_profile {
    /* Whether it can compress the packet, whose parsing it then completes. NULL: receive only. */
    bool (*claim)(struct rohc_parsed *parsed);
    /* Writes the header at `out`, and returns its end. */
    u8 *(*encode)(struct rohc *rohc, struct encoder *encoder, struct rohc_parsed *parsed,
                  u64 now_ns, u8 *out);
    enum reason (*decode_ir)(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip);
    enum reason (*decode)(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip);

    /* How the profiles of RFC 3095's family differ. */
    u8 transport;      /* the protocol that ends the chain; 0 if an IP header does */
    u8 transport_size; /* with RTP's fixed header */
    u8 sn_bits;
    bool generated_sn; /* the compressor numbers the packets itself */
    bool static_id;    /* SID is defined */
};

/* Indexed by number, which is also the order in which they are offered a packet. */
extern const struct rohc_profile rohc_profiles[PROFILE_COUNT];

INLINE const struct rohc_profile *profile_of(const struct rohc_flow *flow)
{
    return &rohc_profiles[flow->profile];
}

/* RTP over UDP over one IP header: what the fast path serves. */
INLINE bool is_plain_call(const struct rohc_flow *flow, u8 version)
{
    static const struct rohc_flow ipv4 = {PROFILE_RTP, 1, {4}, {PROTOCOL_UDP}, .address_words = 1};
    static const struct rohc_flow ipv6 = {PROFILE_RTP, 1, {6}, {PROTOCOL_UDP}, .address_words = 4};

    return memcmp(flow, version == 4 ? &ipv4 : &ipv6, offsetof(struct rohc_flow, ports)) == 0;
}

/* How far `sn` lies beyond `reference`, the short way round. */
INLINE s32 sn_distance(const struct rohc_profile *profile, u32 sn, u32 reference)
{
    const u32 unused = 32 - profile->sn_bits;

    return (s32)((sn - reference) << unused) >> unused;
}
