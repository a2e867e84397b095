#include "rohc/compressor/encoder.h"
#include "rohc/headers/chain.h"

static u8 *write_static_chain(const struct rohc_flow *flow, u8 *at)
{
    for (u32 level = 0; level < flow->levels; level++) {
        const u32 label = NET32(flow->label[level]);
        const bool ends_early = level + 1 == flow->levels && is_ip_protocol(flow->protocol[level]);

        *at++ = flow->version[level] << 4 | (ends_early ? CHAIN_ENDS : 0) | label >> 16;
        if (flow->version[level] == 6)
            at = write16(at, label);
        *at++ = flow->protocol[level];
        at = write_octets(at, flow_addresses(flow, level), 8 * address_words(flow->version[level]));
    }
    if (profile_of(flow)->transport)
        at = write_octets(at, &flow->ports, sizeof(flow->ports));
    return flow->profile == PROFILE_RTP ? write_octets(at, &flow->ssrc, sizeof(flow->ssrc)) : at;
}

static u8 *write_whole_list(const struct encoder *encoder, u32 kind, u8 *at)
{
    return rohc_list_write(encoder->lists[kind], kind, true, is_reliable(encoder), at);
}

/* The stride always goes, since a reused context keeps its last one (RFC 4815 section 6.3). */
static u8 *write_rtp_part(const struct encoder *encoder, const struct rohc_header *header, u8 *at)
{
    const struct rohc_state *const state = &header->state;
    const u8 count = header->listed >> LIST_CSRC & 1 ? header->lists[LIST_CSRC].count : 0;

    *at++ = RTP_VERSION_2 | (state->rtp_flags & RTP_PADDING) | CHAIN_RX | count;
    *at++ = header->marker << 7 | state->payload_type;
    at = write16(at, state->sn);
    at = write32(at, state->ts);
    at = write_whole_list(encoder, LIST_CSRC, at);
    *at++ = (state->rtp_flags & RTP_EXTENSION ? CHAIN_X : 0) | encoder->mode << CHAIN_MODE_SHIFT |
            CHAIN_STRIDE;
    return write_sdvl_value(at, state->ts_stride);
}

static u8 *write_dynamic_chain(const struct encoder *encoder, const struct rohc_header *header,
                               u8 *at)
{
    const struct rohc_profile *const profile = profile_of(&encoder->flow);

    for (u32 level = 0; level < encoder->flow.levels; level++) {
        const struct ip_state *const ip = &header->state.ip[level];

        *at++ = ip->tos;
        *at++ = ip->ttl;
        if (ip->flags & FLAG_IPV4) {
            at = write16(at, ip->id);
            *at++ = ip->flags & ~FLAG_IPV4;
        }
        at = write_whole_list(encoder, level, at);
    }
    if (profile->transport == PROTOCOL_UDP)
        at = write16(at, header->checksum);
    if (encoder->flow.profile == PROFILE_RTP)
        return write_rtp_part(encoder, header, at);
    return profile->generated_sn ? write16(at, header->state.sn) : write32(at, header->state.sn);
}

u8 *rohc_write_ir(const struct encoder *encoder, const struct rohc_header *header, bool whole,
                  u8 *at)
{
    const u8 *const start = at;

    at = write_first_octet(at, whole ? ROHC_IR | IR_HAS_DYNAMIC : ROHC_IR_DYN, encoder->cid);
    *at++ = encoder->flow.profile;

    u8 *const crc = at++;

    if (whole)
        at = write_static_chain(&encoder->flow, at);
    at = write_dynamic_chain(encoder, header, at);
    *crc = rohc_crc8_around(start, at - start, crc - start);
    return at;
}
