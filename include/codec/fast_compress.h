/*
 * The compressor's fast path; see fast_path.h. The caller has shown that the headers are all there.
 */
#pragma once

#include "codec/crtp_compress.h"
#include "codec/fast_path.h"

#define FAST_PROBES 4

struct fast_packet {
    const u8 *ip;
    const u8 *end;
    u64 size; /* of the IP packet, which must have no padding */
    u32 now;
    u32 hops;            /* 1 if this is where its TTL is lowered, else 0 */
    bool finishes;       /* a checksum that was left to offload is to be finished */
    const u32 *heard_at; /* see note_heard() */
    u32 checksum;        /* the UDP checksum to send, as it lies in memory; set by fast_inspect() */
};

/*
 * The first `replaced` octets of the packet give way to `header`. If that leaves the SSRC, the
 * header ends in the timestamp, which the caller puts there with keep_timestamp().
 */
struct fast_result {
    struct packed header;
    u32 replaced;
    u32 type;
};

INLINE void keep_timestamp(u8 *rtp)
{
    *(raw32 *)(rtp + RTP_SSRC_AT) = load32(rtp + RTP_TIMESTAMP_AT);
}

INLINE u64 fast_hash(const u8 *ip, u32 version, bool with_ssrc, u64 seed)
{
    const u64 addresses =
        version == 4 ? hash_ipv4(ip + IPV4_SOURCE_AT, seed) : hash_ipv6(ip + IPV6_SOURCE_AT, seed);

    return hash_flow(addresses, load32(ip + fast_udp_at(version)),
                     with_ssrc ? load32(ip + fast_rtp_at(version) + RTP_SSRC_AT) : 0);
}

/* The first context that the flow's home row suggests, or NO_CONTEXT. */
INLINE u32 fast_lookup(const struct flow_row *row, u64 hash)
{
    UNROLL
    for (u64 probe = 0; probe < FAST_PROBES; probe++) {
        const u32 entry =
            row->slots[(hash_home(hash) + probe) % FLOW_SLOTS_PER_ROW] ^ hash_tag(hash);

        if (LIKELY(entry - 1 < FLOW_INDEX_MASK))
            return entry - 1;
    }
    return NO_CONTEXT;
}

/* Whether every constant IP and UDP field is as stored. */
INLINE bool fast_ipv4_holds(const struct fast_packet *packet, const u8 *stored)
{
    const u8 *ip = packet->ip;

    return !((load64(ip) ^ load64(stored)) & NET64(0xffff00000000ffffULL)) &&
           load16(ip + IPV4_TTL_AT) == load16(stored + IPV4_TTL_AT) + NET16(packet->hops << 8) &&
           load64(ip + IPV4_SOURCE_AT) == load64(stored + IPV4_SOURCE_AT) &&
           load32(ip + IPV4_SIZE) == load32(stored + IPV4_SIZE);
}

INLINE bool fast_ipv6_holds(const struct fast_packet *packet, const u8 *stored)
{
    const u8 *ip = packet->ip;

    if (load32(ip) != load32(stored) ||
        get16(ip + IPV6_NEXT_AT) != get16(stored + IPV6_NEXT_AT) + packet->hops)
        return false;
    UNROLL
    for (u32 at = IPV6_SOURCE_AT; at < IPV6_SIZE; at += 8)
        if (load64(ip + at) != load64(stored + at))
            return false;
    return load32(ip + IPV6_SIZE) == load32(stored + IPV6_SIZE);
}

/* Whether the RTP header is the stored one, moved on by one packet. Only the marker is free. */
INLINE bool fast_rtp_holds(const u8 *rtp, const u8 *stored, u32 timestamp_delta)
{
    return !((load16(rtp) ^ load16(stored)) & NET16(0xff00 | RTP_PAYLOAD_TYPE)) &&
           get16(rtp + RTP_SEQUENCE_AT) == (u16)(get16(stored + RTP_SEQUENCE_AT) + 1) &&
           get32(rtp + RTP_TIMESTAMP_AT) == get32(stored + RTP_TIMESTAMP_AT) + timestamp_delta &&
           load32(rtp + RTP_SSRC_AT) == load32(stored + RTP_SSRC_AT);
}

#define UNFIT_CHECKSUM (~0U)

INLINE u64 fast_pseudo_sum(const u8 *ip, u32 version)
{
    const u32 addresses_at = version == 4 ? IPV4_SOURCE_AT : IPV6_SOURCE_AT;

    return sum_words(ip + addresses_at, fast_udp_at(version) - addresses_at) +
           load16(ip + fast_udp_at(version) + UDP_LENGTH_AT) + NET16(PROTOCOL_UDP);
}

/* A checksum that was left to offload holds just the pseudo-header's sum. */
INLINE bool may_be_unfinished(const u8 *ip, u32 version)
{
    return is_right_sum(fast_pseudo_sum(ip, version) +
                        (u16)~load16(ip + fast_udp_at(version) + UDP_CHECKSUM_AT));
}

/* The UDP checksum to send, as it lies in memory. If `strict`, it must be right. */
INLINE u32 fast_checksum(const struct fast_packet *packet, u32 version, bool strict)
{
    const u8 *udp = packet->ip + fast_udp_at(version);
    u64 sum = 0;

    if (UNLIKELY(!strict) && LIKELY(!may_be_unfinished(packet->ip, version)))
        return load16(udp + UDP_CHECKSUM_AT);
    if (!add_payload(&sum, udp + UDP_SIZE + RTP_SIZE, packet->size - fast_header_size(version),
                     packet->end))
        return UNFIT_CHECKSUM;
    RELOAD();
    sum += sum_words(udp, UDP_SIZE + RTP_SIZE);

    const u64 pseudo = fast_pseudo_sum(packet->ip, version);

    if (LIKELY(is_right_sum(pseudo + sum)))
        return load16(udp + UDP_CHECKSUM_AT);
    if (packet->finishes && fold(pseudo) == load16(udp + UDP_CHECKSUM_AT))
        return udp_checksum_of(sum);
    return UNFIT_CHECKSUM;
}

/* Whether the lengths, and IPv4's checksum, are as they would be inferred. */
INLINE bool is_inferable(const u8 *ip, u64 size, u32 version)
{
    if (version == 6)
        return get16(ip + IPV6_LENGTH_AT) == size - IPV6_SIZE &&
               load16(ip + IPV6_LENGTH_AT) == load16(ip + IPV6_SIZE + UDP_LENGTH_AT);
    return get16(ip + IPV4_LENGTH_AT) == size &&
           get16(ip + IPV4_SIZE + UDP_LENGTH_AT) == size - IPV4_SIZE &&
           load16(ip + IPV4_CHECKSUM_AT) != 0xffff && is_right_sum(sum_words(ip, IPV4_SIZE));
}

/* All that can be judged without the context, and so while that is on its way from memory. */
INLINE bool fast_inspect(struct fast_packet *packet, u32 version, bool iphc)
{
    if (UNLIKELY(!is_inferable(packet->ip, packet->size, version)))
        return false;
    RELOAD();
    packet->checksum = LIKELY(load16(packet->ip + fast_udp_at(version) + UDP_CHECKSUM_AT))
                           ? fast_checksum(packet, version, !iphc)
                           : 0;
    return packet->checksum != UNFIT_CHECKSUM;
}

/* For a packet with no UDP checksum: HDRCKSUM, or 0 if the flow does without and keeps its pace. */
INLINE u32 in_place_of_checksum(const struct compressor *context, const struct fast_packet *packet,
                                u32 version, bool iphc)
{
    if (!iphc && version == 4 && context->check == CHECK_HEADER)
        return udp_checksum_of(fast_pseudo_sum(packet->ip, version) +
                               sum_words(packet->ip + IPV4_SIZE, UDP_SIZE + RTP_SIZE));
    return context->check != CHECK_ABSENT || (!iphc && is_hurried(context, packet->now))
               ? UNFIT_CHECKSUM
               : 0;
}

INLINE void pack_checksum(struct packed *header, u32 checksum)
{
    if (LIKELY(checksum))
        pack(header, NET16(checksum), 2);
}

/* Writes what follows the CID, for a packet whose only news may be its ID and timestamp. False to
 * decline. */
INLINE bool fast_pack_rtp(struct compressor *context, const struct codec_settings *settings,
                          const u8 *ip, u32 version, u32 checksum, struct fast_result *result)
{
    const u32 marker = ip[fast_rtp_at(version) + RTP_TYPE_AT] & RTP_MARKER;
    const u16 step = get16(ip + IPV4_ID_AT) - get16(context->header.octets + IPV4_ID_AT);
    struct packed *header = &result->header;
    u32 flags = 0, more = marker;

    if (version == 4 && settings->loss_burst) {
        if (UNLIKELY(brings_new_id_delta(context, step)))
            return false;
        note_id_step(context, step, copies_of_id(settings, context));
        flags = spend(&context->id_repeats) ? CU_MORE | CU_ID : 0;
    } else if (version == 4 && is_id_delta_due(context, step)) {
        pack(header, marker | CR_ID | context->sequence, 1);
        pack_checksum(header, checksum);
        pack_delta(header, step);
        return true;
    }
    if (UNLIKELY(context->fast != version)) {
        flags |= CU_MORE;
        more |= CU_TIMESTAMP;
        result->replaced -= TIMESTAMP_SIZE;
        if (!--context->repeats.timestamp)
            context->fast = version;
    }
    if (flags) {
        result->type += HC_COMPRESSED_UDP_8 - HC_COMPRESSED_RTP_8;
        pack(header, (flags | context->sequence) << 8 | more, 2);
        pack_checksum(header, checksum);
        if (flags & CU_ID)
            pack(header, get16(ip + IPV4_ID_AT), 2);
        return true;
    }
    pack(header, marker | context->sequence, 1);
    pack_checksum(header, checksum);
    return true;
}

INLINE bool fast_crtp(struct compressor *context, const struct codec_settings *settings,
                      const u8 *ip, u32 version, u32 checksum, struct fast_result *result)
{
    u8 *stored = context->header.octets;

    result->header = (struct packed){context->cid, 1};
    result->type = HC_COMPRESSED_RTP_8;
    result->replaced = fast_header_size(version);
    if (context->cid > MAX_SHORT_CID) {
        result->header.size++;
        result->type++;
    }
    if (!fast_pack_rtp(context, settings, ip, version, checksum, result))
        return false;
    RELOAD();
    if (version == 4)
        *(raw16 *)(stored + IPV4_ID_AT) = load16(ip + IPV4_ID_AT);
    *(raw64 *)(stored + fast_rtp_at(version)) = load64(ip + fast_rtp_at(version));
    context->timestamp_step = context->timestamp_delta;
    context->sequence = (context->sequence + 1) & LINK_SEQUENCE;
    return true;
}

INLINE void fast_iphc(const struct compressor *context, const u8 *ip, u32 version, u32 checksum,
                      struct fast_result *result)
{
    *result = (struct fast_result){.replaced = fast_rtp_at(version), .type = HC_COMPRESSED_NON_TCP};
    pack_non_tcp_prefix(&result->header, context);
    if (version == 4)
        pack(&result->header, get16(ip + IPV4_ID_AT), 2);
    pack_checksum(&result->header, checksum);
}

/* Starts another period unless a refresh is due. The general path would do the same. */
INLINE bool put_off_refresh(struct compressor *context, const struct codec_settings *settings,
                            const struct fast_packet *packet)
{
    if (is_refresh_due(settings, context, packet->now, was_heard(*packet->heard_at, packet->now)))
        return false;
    context->period = next_review(settings, context->since_full + 1);
    return true;
}

INLINE bool is_predicted(const struct compressor *context, const struct codec_settings *settings,
                         const struct fast_packet *packet, u32 version, bool iphc)
{
    const u8 *stored = context->header.octets;

    if ((context->fast & ~FAST_TIMED) != version || context->request ||
        packet->now - context->last_used >= FAST_MAX_PAUSE ||
        !(version == 4 ? fast_ipv4_holds(packet, stored) : fast_ipv6_holds(packet, stored)))
        return false;
    RELOAD();
    if (iphc)
        return !is_overdue(settings, context, packet->now);
    return fast_rtp_holds(packet->ip + fast_rtp_at(version), stored + fast_rtp_at(version),
                          context->timestamp_delta);
}

/* For a packet that has passed fast_inspect(). The caller holds the context's lock. */
INLINE bool fast_compress(struct compressor *context, const struct codec_settings *settings,
                          const struct fast_packet *packet, u32 version, bool iphc,
                          struct fast_result *result)
{
    if (UNLIKELY(!is_predicted(context, settings, packet, version, iphc)) ||
        (UNLIKELY(is_period_over(context)) &&
         (iphc || !put_off_refresh(context, settings, packet))))
        return false;
    RELOAD();

    u32 checksum = packet->checksum;

    if (UNLIKELY(!checksum))
        checksum = in_place_of_checksum(context, packet, version, iphc);
    else if (UNLIKELY(iphc ? context->check == CHECK_ABSENT : context->check != CHECK_VALID))
        return false;
    if (UNLIKELY(checksum == UNFIT_CHECKSUM))
        return false;
    RELOAD();
    if (iphc)
        fast_iphc(context, packet->ip, version, checksum, result);
    else if (!fast_crtp(context, settings, packet->ip, version, checksum, result))
        return false;
    if (UNLIKELY(!iphc && !checksum))
        context->sent_at[(context->sequence - 1) & LINK_SEQUENCE] = packet->now;
    count_compressed(context);
    context->last_used = packet->now;
    context->packets++;
    context->octets_saved += result->replaced - result->header.size;
    return true;
}
