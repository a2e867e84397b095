/* The compressor's short path; see steady.h. The caller has shown that a whole RTP header's worth
 * is there. */
#pragma once

#include "codec/ecrtp_updates.h"
#include "codec/flow_hash.h"
#include "codec/non_tcp_compress.h"
#include "codec/steady.h"

#define STEADY_PROBES 4

struct steady_packet {
    const u8 *ip;
    const u8 *end;
    u32 size; /* of the IP packet, which must have no padding */
    u32 now;
    u32 hops; /* 1 if this is where its TTL is lowered, else 0 */
};

/* The first `replaced` octets of the packet give way to `header`. */
struct steady_result {
    struct packed header;
    u32 replaced;
    u32 type;
};

INLINE bool steady_is_rtp(const u8 *ip, u32 version)
{
    return looks_like_rtp(ip[steady_rtp_at(version)], ip[steady_rtp_at(version) + RTP_TYPE_AT]);
}

INLINE u64 steady_hash(const u8 *ip, u32 version, bool with_ssrc, u64 seed)
{
    const u64 addresses =
        version == 4 ? hash_ipv4(ip + IPV4_SOURCE_AT, seed) : hash_ipv6(ip + IPV6_SOURCE_AT, seed);

    return hash_flow(addresses, load32(ip + steady_udp_at(version)),
                     with_ssrc ? load32(ip + steady_rtp_at(version) + RTP_SSRC_AT) : 0);
}

/* The first context that the flow's home row suggests, or NO_CONTEXT. */
INLINE u32 steady_lookup(const struct flow_row *row, u64 hash)
{
    NO_UNROLL
    for (u32 probe = 0; probe < STEADY_PROBES; probe++) {
        u32 slot = hash_home(hash) + probe;

        FORGET(slot);

        const u32 entry = row->slots[slot % FLOW_SLOTS_PER_ROW];

        if (LIKELY((entry & ~FLOW_INDEX_MASK) == hash_tag(hash)))
            return (entry - 1) & FLOW_INDEX_MASK;
    }
    return NO_CONTEXT;
}

/* Nonzero if an IP or UDP field is not as stored or inferred. The IPv4 checksum is one of them. */
INLINE u64 steady_differences(const struct steady_packet *packet, const u8 *stored, u32 version)
{
    const u8 *ip = packet->ip;
    const u32 udp_at = steady_udp_at(version);
    const u64 udp_length = load16(ip + udp_at + UDP_LENGTH_AT) ^ NET16(packet->size - udp_at);

    if (version == 6) {
        const u64 first = load64(stored) + NET64((u64)packet->hops);

        return ((load64(ip) ^ first) & ~NET64(0xffff0000ULL)) |
               (load64(ip + 8) ^ load64(stored + 8)) | (load64(ip + 16) ^ load64(stored + 16)) |
               (load64(ip + 24) ^ load64(stored + 24)) | (load64(ip + 32) ^ load64(stored + 32)) |
               (load32(ip + 40) ^ load32(stored + 40)) |
               (load16(ip + IPV6_LENGTH_AT) ^ load16(ip + udp_at + UDP_LENGTH_AT)) | udp_length;
    }

    const u64 others =
        (u64)load32(ip) + load32(ip + 4) + load16(ip + 8) + load32(ip + 12) + load32(ip + 16);
    const u64 second = load64(stored + 8) + NET64((u64)packet->hops << 56);

    return ((load64(ip) ^ load64(stored)) & NET64(0xffff00000000ffffULL)) |
           ((load64(ip + 8) ^ second) & NET64(0xffff0000ffffffffULL)) |
           (load64(ip + 16) ^ load64(stored + 16)) |
           (load16(ip + IPV4_LENGTH_AT) ^ NET16(packet->size)) |
           (load16(ip + IPV4_CHECKSUM_AT) ^ (u16)~fold(others)) | udp_length;
}

INLINE u64 steady_pseudo_sum(const u8 *ip, u32 version)
{
    u64 sum = (u64)NET16(PROTOCOL_UDP) + load16(ip + steady_udp_at(version) + UDP_LENGTH_AT);

    if (version == 4)
        return sum + sum_halves(load64(ip + IPV4_SOURCE_AT));
    return sum + sum_halves(load64(ip + 8)) + sum_halves(load64(ip + 16)) +
           sum_halves(load64(ip + 24)) + sum_halves(load64(ip + 32));
}

INLINE bool steady_checksum_holds(const struct steady_packet *packet, u32 version)
{
    const u8 *udp = packet->ip + steady_udp_at(version);
    const u32 payload = steady_payload_sum(udp + UDP_SIZE + RTP_SIZE,
                                           packet->size - steady_header_size(version), packet->end);

    return payload != NO_SUM &&
           fold(steady_pseudo_sum(packet->ip, version) + load32(udp) + load32(udp + 4) +
                load32(udp + 8) + load32(udp + 12) + load32(udp + 16) + payload) == SUM_RIGHT;
}

/* Whether the RTP header is the stored one, moved on by one packet. Only the marker is free. */
INLINE bool steady_rtp_follows(const u8 *rtp, const u8 *stored, u32 timestamp_delta)
{
    const u32 first = get32(rtp);
    const u32 before = get32(stored);

    return !(((first ^ before) & 0xff7f0000) | (u16)(first - before - 1) |
             (get32(rtp + RTP_TIMESTAMP_AT) - get32(stored + RTP_TIMESTAMP_AT) - timestamp_delta) |
             (load32(rtp + RTP_SSRC_AT) ^ load32(stored + RTP_SSRC_AT)));
}

/* Writes what follows the CID, for a packet whose only news may be its ID. */
INLINE void steady_pack_rtp(struct compressor *context, const struct codec_settings *settings,
                            const u8 *ip, u32 version, struct steady_result *result)
{
    const u16 checksum = get16(ip + steady_udp_at(version) + UDP_CHECKSUM_AT);
    const u8 marker = ip[steady_rtp_at(version) + RTP_TYPE_AT] & RTP_MARKER;
    const u16 id = get16(ip + IPV4_ID_AT);
    const u16 step = id - get16(context->header.octets + IPV4_ID_AT);
    struct packed *header = &result->header;
    bool absolute = false;
    bool difference = false;

    if (version == 4 && settings->loss_burst) {
        note_id_step(context, step, settings->loss_burst + 1);
        absolute = spend(&context->id_repeats);
    } else if (version == 4) {
        difference = step != context->id_delta;
        context->id_delta = step;
    }
    if (absolute) {
        result->type += HC_COMPRESSED_UDP_8 - HC_COMPRESSED_RTP_8;
        pack(header, (CU_MORE | CU_ID | context->sequence) << 8 | marker, 2);
    } else {
        pack(header, marker | difference * CR_ID | context->sequence, 1);
    }
    if (checksum)
        pack(header, checksum, 2);
    if (absolute)
        pack(header, id, 2);
    else if (difference)
        pack_delta(header, step);
}

INLINE bool steady_crtp(struct compressor *context, const struct codec_settings *settings,
                        const struct steady_packet *packet, u32 version,
                        struct steady_result *result)
{
    const u8 *ip = packet->ip;
    const u8 *rtp = ip + steady_rtp_at(version);
    u8 *stored = context->header.octets;

    if (!steady_rtp_follows(rtp, stored + steady_rtp_at(version), context->timestamp_delta) ||
        is_refresh_due(settings, context, packet->now) ||
        (context->check == CHECK_VALID && !steady_checksum_holds(packet, version)))
        return false;
    if (version == 4 && settings->loss_burst &&
        brings_new_id_delta(context, get16(ip + IPV4_ID_AT) - get16(stored + IPV4_ID_AT)))
        return false;

    const bool long_cid = context->cid > MAX_SHORT_CID;

    result->header = (struct packed){context->cid, 1 + long_cid};
    result->type = HC_COMPRESSED_RTP_8 + long_cid;
    result->replaced = steady_header_size(version);
    steady_pack_rtp(context, settings, ip, version, result);
    if (version == 4)
        *(raw16 *)(stored + IPV4_ID_AT) = load16(ip + IPV4_ID_AT);
    *(raw64 *)(stored + steady_rtp_at(version)) = load64(rtp);
    context->timestamp_step = context->timestamp_delta;
    context->sequence = (context->sequence + 1) & LINK_SEQUENCE;
    return true;
}

INLINE bool steady_iphc(const struct compressor *context, const struct codec_settings *settings,
                        const struct steady_packet *packet, u32 version,
                        struct steady_result *result)
{
    const u8 *checksum = packet->ip + steady_udp_at(version) + UDP_CHECKSUM_AT;

    /* A checksum that holds only the pseudo-header's sum may have been left to offload. */
    if (is_period_over(context) || is_overdue(settings, context, packet->now) ||
        load16(checksum) == fold(steady_pseudo_sum(packet->ip, version)))
        return false;
    result->header = (struct packed){};
    pack_non_tcp_prefix(&result->header, context);
    if (version == 4)
        pack(&result->header, get16(packet->ip + IPV4_ID_AT), 2);
    if (load16(checksum))
        pack(&result->header, get16(checksum), 2);
    result->type = HC_COMPRESSED_NON_TCP;
    result->replaced = steady_rtp_at(version);
    return true;
}

/* The caller holds the context's lock. */
INLINE bool steady_compress(struct compressor *context, const struct codec_settings *settings,
                            const struct steady_packet *packet, u32 version,
                            struct steady_result *result)
{
    const bool has_checksum = load16(packet->ip + steady_udp_at(version) + UDP_CHECKSUM_AT);

    if (UNLIKELY(context->steady != version || context->request ||
                 packet->now - context->last_used >= STEADY_MAX_PAUSE ||
                 has_checksum != (context->check != CHECK_ABSENT) ||
                 steady_differences(packet, context->header.octets, version)))
        return false;
    if (UNLIKELY(settings->scheme == SCHEME_IPHC
                     ? !steady_iphc(context, settings, packet, version, result)
                     : !steady_crtp(context, settings, packet, version, result)))
        return false;
    count_compressed(context);
    context->last_used = packet->now;
    context->packets++;
    context->octets_saved += result->replaced - result->header.size;
    return true;
}
