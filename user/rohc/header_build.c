#include "rohc/list.h"
#include "rohc/pieces.h"
#include "rohc/profile.h"

INLINE u32 list_size(const struct rohc_header *header, u32 kind)
{
    return UNLIKELY(header->listed >> kind & 1) ? header->lists[kind].size : 0;
}

/* Turns items into extension headers. Returns the type of the first. */
static u8 build_extensions(const struct rohc_list *list, u8 protocol, u8 *octets)
{
    u32 at = 0;

    memcpy(octets, list->octets, list->size);
    while (at < list->size) {
        const u32 next = at + extension_item_size(list->octets + at);

        octets[at] = next < list->size ? list->octets[next] : protocol;
        at = next;
    }
    return list->octets[0];
}

/* `size` is that of the packet from this header on. */
INLINE void build_ip(const struct rohc_flow *flow, const struct rohc_header *header, u32 level,
                     u32 size, u8 *octets)
{
    const struct ip_state *const ip = &header->state.ip[level];
    const bool ipv4 = flow->version[level] == 4;
    u8 protocol = ip->protocol;

    if (list_size(header, level))
        protocol = build_extensions(&header->lists[level], protocol,
                                    octets + (ipv4 ? IPV4_SIZE : IPV6_SIZE));
    if (ipv4)
        build_ipv4(ip, *flow_addresses(flow, level), protocol, size, octets);
    else
        build_ipv6(ip, flow_addresses(flow, level), flow->label[level], protocol, size, octets);
}

INLINE void build_rtp_and_csrcs(const struct rohc_flow *flow, const struct rohc_header *header,
                                u8 *rtp)
{
    const struct rohc_state *const state = &header->state;
    const u32 csrc_size = list_size(header, LIST_CSRC);

    build_rtp(rtp_word(state, csrc_size / CSRC_SIZE, header->marker, state->sn), state->ts,
              flow->ssrc, rtp);
    if (csrc_size)
        memcpy(rtp + RTP_SIZE, header->lists[LIST_CSRC].octets, csrc_size);
}

INLINE u32 level_size(const struct rohc_flow *flow, const struct rohc_header *header, u32 level)
{
    return (flow->version[level] == 4 ? IPV4_SIZE : IPV6_SIZE) + list_size(header, level);
}

bool rohc_build(const struct rohc_flow *flow, struct rohc_header *header, u32 payload_size,
                u8 *octets)
{
    const struct rohc_profile *const profile = profile_of(flow);
    const u32 inner_at = level_size(flow, header, 0);
    const u32 at = inner_at + (flow->levels > 1 ? level_size(flow, header, 1) : 0);
    const u32 header_size = at + profile->transport_size + list_size(header, LIST_CSRC);
    const u32 size = header_size + payload_size;

    if (UNLIKELY(size > 0xffff + (flow->version[0] == 4 ? 0U : IPV6_SIZE)))
        return false;
    header->layout = (struct rohc_layout){{0, inner_at}, at, header_size};
    build_ip(flow, header, 0, size, octets);
    if (UNLIKELY(flow->levels > 1))
        build_ip(flow, header, 1, size - inner_at, octets + inner_at);
    if (!profile->transport)
        return true;
    *(raw32 *)(octets + at) = flow->ports;
    put32(octets + at + 4, profile->transport == PROTOCOL_ESP
                               ? header->state.sn
                               : (size - at) << 16 | header->checksum);
    if (flow->profile == PROFILE_RTP)
        build_rtp_and_csrcs(flow, header, octets + at + UDP_SIZE);
    return true;
}
