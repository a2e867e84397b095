#include "rohc/headers/pieces.h"

static bool is_listed(u8 protocol)
{
    return protocol == PROTOCOL_HOP_BY_HOP || protocol == PROTOCOL_ROUTING ||
           protocol == PROTOCOL_DESTINATION;
}

/* Moves extension headers into the level's list. Returns the protocol that follows them. */
static u8 take_extensions(struct rohc_parsed *parsed, u32 level, u8 protocol)
{
    struct rohc_header *const header = &parsed->header;
    struct rohc_list list = {.octets = parsed->items[level]};

    while (is_listed(protocol) && list.count < LIST_ITEMS_MAX) {
        const u8 *const item = parsed->ip + header->layout.size;
        const u32 available = parsed->size - header->layout.size;
        const u32 size = available < 2 ? ~0U : (item[1] + 1U) * 8;

        if (size > available || size > SENT_ITEM_MAX || list.size + size > SENT_LIST_MAX)
            break;
        memcpy(parsed->items[level] + list.size, item, size);
        parsed->items[level][list.size] = protocol;
        protocol = item[0];
        list.size += size;
        list.count++;
        header->layout.size += size;
    }
    header->lists[level] = list;
    header->listed |= (list.count != 0) << level;
    return protocol;
}

INLINE void take_ip(struct rohc_parsed *parsed, u32 level)
{
    struct rohc_flow *const flow = &parsed->flow;
    struct rohc_layout *const layout = &parsed->header.layout;
    struct ip_state *const state = &parsed->header.state.ip[level];
    const u8 *const ip = parsed->ip + layout->size;
    u64 *const addresses = flow->addresses + flow->address_words;

    layout->ip_at[level] = layout->size;
    if (ip[0] == IPV4_PLAIN) {
        *state = (struct ip_state){get16(ip + IPV4_ID_AT), ip[IPV4_TOS_AT], ip[IPV4_TTL_AT],
                                   ip[IPV4_PROTOCOL_AT], FLAG_IPV4 | ip[IPV4_FRAGMENT_AT] << 1};
        memcpy(addresses, ip + IPV4_SOURCE_AT, 8);
        layout->size += IPV4_SIZE;
    } else {
        *state = (struct ip_state){0, get16(ip) >> 4, ip[IPV6_HOP_LIMIT_AT], ip[IPV6_NEXT_AT], 0};
        flow->label[level] = NET32(get32(ip) & 0xfffff);
        memcpy(addresses, ip + IPV6_SOURCE_AT, 32);
        layout->size += IPV6_SIZE;
        if (UNLIKELY(is_listed(state->protocol)))
            state->protocol = take_extensions(parsed, level, state->protocol);
    }
    flow->levels = level + 1;
    flow->version[level] = ip[0] >> 4;
    flow->protocol[level] = state->protocol;
    flow->address_words += address_words(ip[0] >> 4);
}

/* An inner header that ROHC could not restore stays in the payload. */
static void take_inner_ip(struct rohc_parsed *parsed)
{
    const u8 *const ip = parsed->ip + parsed->header.layout.size;
    const u32 available = parsed->size - parsed->header.layout.size;
    const u8 version = parsed->flow.protocol[0] == PROTOCOL_IPV4 ? 4 : 6;
    u32 size;

    if (check_ip(ip, available, &size) == REASON_NONE && size == available && ip[0] >> 4 == version)
        take_ip(parsed, 1);
}

enum reason rohc_parse_ip(const u8 *ip, u32 size, struct rohc_parsed *parsed)
{
    const enum reason reason = check_ip(ip, size, &parsed->size);

    if (UNLIKELY(reason != REASON_NONE))
        return reason;
    memset(&parsed->flow, 0, offsetof(struct rohc_flow, addresses));
    memset(&parsed->header, 0, offsetof(struct rohc_header, lists));
    parsed->ip = ip;
    take_ip(parsed, 0);
    if (UNLIKELY(is_ip_protocol(parsed->flow.protocol[0])))
        take_inner_ip(parsed);
    parsed->header.layout.transport_at = parsed->header.layout.size;
    return REASON_NONE;
}

/*
 * The transport header, if it is of `protocol` and a payload follows its `size` octets. An IR
 * without a payload delivers nothing (RFC 3095 section 5.7.7), so a lower profile takes those.
 */
INLINE const u8 *transport(const struct rohc_parsed *parsed, u8 protocol, u32 size)
{
    const u32 at = parsed->header.layout.transport_at;

    if (parsed->flow.protocol[parsed->flow.levels - 1] != protocol || at + size >= parsed->size)
        return NULL;
    if (protocol == PROTOCOL_UDP && get16(parsed->ip + at + UDP_LENGTH_AT) != parsed->size - at)
        return NULL;
    return parsed->ip + at;
}

/* Sets every field that a claim may, since a packet can be claimed again by a lower profile. */
INLINE void take_transport(struct rohc_parsed *parsed, u32 size, u32 ports, u16 checksum)
{
    struct rohc_header *const header = &parsed->header;

    parsed->flow.ports = ports;
    parsed->flow.ssrc = 0;
    header->layout.size = header->layout.transport_at + size;
    header->checksum = checksum;
    header->marker = false;
    header->listed &= ~(1 << LIST_CSRC);
    header->state.ts = 0;
    header->state.rtp_flags = 0;
    header->state.payload_type = 0;
}

bool rohc_claim_rtp(struct rohc_parsed *parsed)
{
    struct rohc_header *const header = &parsed->header;
    const u8 *const udp = transport(parsed, PROTOCOL_UDP, UDP_SIZE + RTP_SIZE);

    if (!udp)
        return false;

    const u8 *const rtp = udp + UDP_SIZE;
    const u32 count = rtp[0] & RTP_CSRC_COUNT;
    const u32 size = UDP_SIZE + RTP_SIZE + count * CSRC_SIZE;

    if (!looks_like_rtp(rtp[0], rtp[1]) || header->layout.transport_at + size >= parsed->size)
        return false;
    take_transport(parsed, size, *(const raw32 *)udp, get16(udp + UDP_CHECKSUM_AT));
    parsed->flow.ssrc = *(const raw32 *)(rtp + RTP_SSRC_AT);
    header->marker = rtp[1] >> 7;
    header->state.rtp_flags = rtp[0] & (RTP_PADDING | RTP_EXTENSION);
    header->state.payload_type = rtp[1] & RTP_PAYLOAD_TYPE;
    header->state.sn = get16(rtp + RTP_SEQUENCE_AT);
    header->state.ts = get32(rtp + RTP_TIMESTAMP_AT);
    if (count) {
        header->lists[LIST_CSRC] = (struct rohc_list){rtp + RTP_SIZE, count * CSRC_SIZE, count};
        header->listed |= 1 << LIST_CSRC;
    }
    return true;
}

bool rohc_claim_udp(struct rohc_parsed *parsed)
{
    const u8 *const udp = transport(parsed, PROTOCOL_UDP, UDP_SIZE);

    if (udp)
        take_transport(parsed, UDP_SIZE, *(const raw32 *)udp, get16(udp + UDP_CHECKSUM_AT));
    return udp;
}

bool rohc_claim_esp(struct rohc_parsed *parsed)
{
    const u8 *const esp = transport(parsed, PROTOCOL_ESP, ESP_SIZE);

    if (!esp)
        return false;
    take_transport(parsed, ESP_SIZE, *(const raw32 *)esp, 0);
    parsed->header.state.sn = get32(esp + ESP_SEQUENCE_AT);
    return true;
}

bool rohc_claim_ip(struct rohc_parsed *parsed)
{
    take_transport(parsed, 0, 0, 0);
    return parsed->header.layout.size < parsed->size;
}
