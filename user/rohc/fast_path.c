/*
 * The fast path: the next packet of a call in which nothing else has changed, as a UO-0 or, if no
 * checksum proves it, a UOR-2. Each function is compiled once for each IP version, so that every
 * offset is a constant.
 */
#include "rohc/channel.h"
#include "rohc/headers/pieces.h"

#define UO_0_TYPE_BIT  0x80
#define UO_0_SN_BITS   4
#define UO_0_CRC_BITS  3
#define UOR_2_TAG      0xc00000
#define UOR_2_T_BIT    0x008000
#define UOR_2_SIZE     3
#define UNRECORDED_MAX 8 /* as many as `habits` remembers */

/* A UOR-2 with the longest CID, an IP ID and a checksum. */
#define FAST_HEADER_MAX 9

INLINE u32 ip_size(u8 version)
{
    return version == 4 ? IPV4_SIZE : IPV6_SIZE;
}

INLINE u32 headers_size(u8 version)
{
    return ip_size(version) + UDP_SIZE + RTP_SIZE;
}

INLINE u8 call_crc(const struct rohc_state *state, enum crc_kind kind, u8 version, const u8 *ip)
{
    const struct crc *const crc = &rohc_crcs[kind];
    const u8 after_ip = dynamic_crc_of_ip(crc, state->static_crc[kind], version == 4, ip);

    return dynamic_crc_of_transport(crc, after_ip, true, ip + ip_size(version));
}

INLINE u8 uo_0(const struct rohc_state *state, u8 version, u16 sn, const u8 *ip)
{
    return low_bits(sn, UO_0_SN_BITS) << UO_0_CRC_BITS | call_crc(state, CRC_3, version, ip);
}

/* All three octets. Where there is an IP ID to compress it is a UOR-2-TS (section 5.7.4). */
INLINE u32 uor_2(const struct rohc_state *state, u8 version, u16 sn, u32 ts, const u8 *ip)
{
    const u32 scaled = ts / state->ts_stride;
    const u32 ts_part =
        id_level(state) < 0 ? low_bits(scaled, 6) << 15 : low_bits(scaled, 5) << 16 | UOR_2_T_BIT;

    return UOR_2_TAG | ts_part | low_bits(sn, UNPROVEN_SN_BITS) << 8 |
           call_crc(state, CRC_7, version, ip);
}

INLINE struct encoder *find_call(const struct flow_table *table, u8 version, const u8 *ip)
{
    const u8 *const udp = ip + ip_size(version);
    const raw64 *const addresses =
        (const raw64 *)(ip + (version == 4 ? IPV4_SOURCE_AT : IPV6_SOURCE_AT));
    const u32 words = address_words(version);
    const u32 label = version == 4 ? 0 : *(const raw32 *)ip & NET32(0xfffff);
    const u32 ports = *(const raw32 *)udp;
    const u32 ssrc = *(const raw32 *)(udp + UDP_SIZE + RTP_SSRC_AT);
    u32 link = table->buckets[hash_of(table->seed ^ label, addresses, words, ports, ssrc) >>
                              table->bucket_shift];

    for (; link; link = table->encoders[link - 1].next) {
        const struct rohc_flow *const flow = &table->encoders[link - 1].flow;

        if (LIKELY(flow->ssrc == ssrc && flow->ports == ports && is_plain_call(flow, version) &&
                   flow->label[0] == label && memcmp(flow->addresses, addresses, 8 * words) == 0))
            return &table->encoders[link - 1];
    }
    return NULL;
}

INLINE bool ip_is_unchanged(const struct ip_state *state, u8 version, const u8 *ip)
{
    if (version == 6)
        return (u8)(get16(ip) >> 4) == state->tos &&
               get16(ip + IPV6_NEXT_AT) == (PROTOCOL_UDP << 8 | state->ttl);
    return ip[IPV4_TOS_AT] == state->tos && ip[IPV4_FRAGMENT_AT] << 1 == (state->flags & FLAG_DF) &&
           get16(ip + IPV4_TTL_AT) == (state->ttl << 8 | PROTOCOL_UDP);
}

INLINE bool is_next_of_call(const struct encoder *encoder, u8 version, const u8 *udp, u32 size)
{
    const struct rohc_state *const state = &encoder->state;
    const u32 ts = get32(udp + UDP_SIZE + RTP_TIMESTAMP_AT);
    const bool has_checksum = get16(udp + UDP_CHECKSUM_AT);

    if (get32(udp + UDP_SIZE) != rtp_word(state, 0, false, state->sn + 1) ||
        ts != (u64)state->ts + state->ts_stride || get16(udp + UDP_LENGTH_AT) != size ||
        has_checksum != state->has_checksum)
        return false;
    return !has_checksum ||
           encoder->checksum_held ==
               udp_checksum_holds(encoder->flow.addresses, address_words(version), udp,
                                  UDP_SIZE + RTP_SIZE, udp + UDP_SIZE + RTP_SIZE,
                                  size - UDP_SIZE - RTP_SIZE);
}

/* Takes the packet's IP ID into the context, unless it needs more than a UO-0. */
INLINE bool take_id(struct encoder *encoder, u16 id, bool may_send_sid)
{
    struct ip_state *const ip = &encoder->state.ip[0];
    struct id_habit habit = encoder->id_habit[0];
    const u8 flags = ip->flags & ID_FLAGS;
    const u8 seen = flags_for_step(may_send_sid, ip->id, id, 1, ID_JUMP_MAX);

    if ((!id_is_random(ip) && id != (id_is_offset(ip) ? id_plus(ip, 1) : ip->id)) ||
        weigh_step(&habit, flags, seen) != flags)
        return false;
    encoder->id_habit[0] = habit;
    ip->id = id;
    return true;
}

INLINE bool compress_call(struct rohc *rohc, u8 version, const u8 *ip, u32 size, u64 now_ns,
                          struct rohc_compressed *out)
{
    const u8 *const udp = ip + ip_size(version);

    if (check_ip(ip, size, &size) != REASON_NONE || size <= headers_size(version))
        return false;

    struct encoder *const encoder = find_call(&rohc->flows, version, ip);

    if (!encoder || !encoder->fast)
        return false;

    struct rohc_state *const state = &encoder->state;
    const u32 gap = pace_gap(&encoder->pace, now_ns);
    const bool proven = is_checksummed_call(encoder, state);

    if (!ip_is_unchanged(&state->ip[0], version, ip) ||
        !is_next_of_call(encoder, version, udp, size - ip_size(version)) ||
        is_pause(&encoder->pace, gap) || sn_bits_for_gap(gap) > UNPROVEN_SN_BITS ||
        (!proven && (sn_bits_for_pace(&encoder->pace) > UNPROVEN_SN_BITS ||
                     six_bits_may_mislead(state, &encoder->pace, ip, udp))) ||
        refresh_is_due(encoder, now_ns) ||
        (version == 4 && !take_id(encoder, get16(ip + IPV4_ID_AT), peer_takes_sid(rohc))))
        return false;
    state->sn = (u16)(state->sn + 1);
    state->ts += state->ts_stride;
    encoder->unrecorded += encoder->unrecorded < UNRECORDED_MAX;
    encoder->unconfirmed += encoder->unconfirmed < 0xffff;
    count_for_refresh(encoder);
    pace_note(&encoder->pace, now_ns, gap);

    u8 *const header = rohc->compressed + FEEDBACK_PACKET_MAX;
    const u32 word = proven ? (u32)uo_0(state, version, state->sn, ip) << 16
                            : uor_2(state, version, state->sn, state->ts, ip);
    u8 *at = write_first_octet(header, word >> 16, encoder->cid);

    /* Each is written in any case and kept only if it belongs, which spares a branch. */
    put16(at, word);
    at += proven ? 0 : UOR_2_SIZE - 1;
    put16(at, state->ip[0].id);
    at += 2 * id_is_random(&state->ip[0]);
    put16(at, get16(udp + UDP_CHECKSUM_AT));
    at += 2 * state->has_checksum;
    *out = compressed_packet(encoder, header, at, ip, headers_size(version), size);
    return true;
}

bool rohc_compress_fast(struct rohc *rohc, const u8 *ip, u32 size, u64 now_ns,
                        struct rohc_compressed *out)
{
    if (size < IPV6_SIZE)
        return false;
    if (LIKELY(ip[0] == IPV4_PLAIN))
        return compress_call(rohc, 4, ip, size, now_ns, out);
    return ip[0] >> 4 == 6 && compress_call(rohc, 6, ip, size, now_ns, out);
}

INLINE void build_call(const struct decoder *decoder, u8 version, u16 id, u16 checksum, u32 size,
                       u8 *octets)
{
    const struct rohc_state *const state = decoder->history;
    const struct rohc_flow *const flow = &decoder->flow;
    u8 *const udp = octets + ip_size(version);
    struct ip_state ip = state->ip[0];

    ip.id = id;
    if (version == 4)
        build_ipv4(&ip, flow->addresses[0], ip.protocol, size, octets);
    else
        build_ipv6(&ip, flow->addresses, flow->label[0], ip.protocol, size, octets);
    *(raw32 *)udp = flow->ports;
    put32(udp + UDP_LENGTH_AT, (size - ip_size(version)) << 16 | checksum);
    build_rtp(rtp_word(state, 0, false, state->sn + 1), state->ts + state->ts_stride, flow->ssrc,
              udp + UDP_SIZE);
}

INLINE bool decompress_call(struct rohc *rohc, u16 cid, u8 version, u8 first, struct reader body,
                            u64 now_ns, struct rohc_packet *out)
{
    struct decoder *const decoder = &rohc->decoders[cid];
    struct rohc_state *const state = decoder->history;
    const struct ip_state *const ip = &state->ip[0];
    const u32 gap = pace_gap(&decoder->pace, now_ns);
    const bool is_uo_0 = !(first & UO_0_TYPE_BIT);
    const u8 *const after_base = body.at + (is_uo_0 ? 0 : UOR_2_SIZE - 1);
    const u16 id = id_is_random(ip)   ? get16(after_base)
                   : id_is_offset(ip) ? id_plus(ip, 1)
                                      : ip->id;
    const u8 *const after_id = after_base + 2 * id_is_random(ip);
    const u16 checksum = state->has_checksum ? get16(after_id) : 0;
    const u8 *const payload = after_id + 2 * state->has_checksum;
    const u32 payload_size = body.end - payload;
    u8 *const octets = rohc->restored;

    if (gap > wrap_time(UNPROVEN_SN_BITS) || pace_exceeds(&decoder->pace, gap, WRAP_INTERVALS) ||
        payload_size > 0xffff - headers_size(version))
        return false;
    build_call(decoder, version, id, checksum, headers_size(version) + payload_size, octets);
    if (is_uo_0
            ? first != uo_0(state, version, state->sn + 1, octets) ||
                  (decoder->marked && !(checksum && decoder->checksum_held))
            : !decoder->marked || !state->ts_stride ||
                  (u32)(first << 16 | get16(body.at)) !=
                      uor_2(state, version, state->sn + 1, state->ts + state->ts_stride, octets))
        return false;
    if (checksum && decoder->checksum_held !=
                        udp_checksum_holds(decoder->flow.addresses, address_words(version),
                                           octets + ip_size(version), UDP_SIZE + RTP_SIZE, payload,
                                           payload_size))
        return false;
    decoder->history[1] = *state;
    decoder->history_size = 2;
    state->sn = (u16)(state->sn + 1);
    state->ts += state->ts_stride;
    state->ip[0].id = id;
    pace_note(&decoder->pace, now_ns, gap);
    *out = (struct rohc_packet){octets, payload, headers_size(version), payload_size, cid, false};
    return true;
}

INLINE bool is_untroubled(const struct decoder *decoder, u8 wanted_mode)
{
    return decoder->state == FULL_CONTEXT && wanted_mode != ROHC_MODE_R &&
           mode_is_settled(decoder, wanted_mode) &&
           !(decoder->listed | decoder->failures | decoder->probation | decoder->since_update |
             decoder->has_told | decoder->refusals | decoder->contested | decoder->at_first);
}

bool rohc_decompress_fast(struct rohc *rohc, const u8 *packet, u32 size, bool large_cids,
                          u64 now_ns, struct rohc_packet *ip)
{
    struct reader body = reader_of(packet, size);
    u32 cid;

    if (size < FAST_HEADER_MAX || packet[0] == ROHC_PADDING || rohc->reassembly.size)
        return false;

    const u8 first = read_first_octet(&body, large_cids, &cid);

    if (first >= ROHC_PADDING || body.failed || cid >= rohc->decoder_count)
        return false;

    const struct decoder *const decoder = &rohc->decoders[cid];

    if (!is_untroubled(decoder, rohc->options.rohc_mode))
        return false;
    if (LIKELY(is_plain_call(&decoder->flow, 4)))
        return decompress_call(rohc, cid, 4, first, body, now_ns, ip);
    return is_plain_call(&decoder->flow, 6) &&
           decompress_call(rohc, cid, 6, first, body, now_ns, ip);
}
