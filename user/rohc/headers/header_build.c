#include "rohc/headers/list.h"
#include "rohc/headers/pieces.h"
#include "rohc/profile.h"
#include "wire/mpls.h"

INLINE bool has_list(const struct rohc_header *header, u32 kind)
{
    return UNLIKELY(header->listed >> kind & 1);
}

INLINE u32 csrcs_size(const struct rohc_header *header)
{
    return has_list(header, LIST_CSRC) ? header->lists[LIST_CSRC].size : 0;
}

static u32 extensions_size(const struct rohc_list *list)
{
    u32 size = 0;

    for (const u8 *item = list->octets; item; item = next_extension(list, item))
        size += extension_size(item);
    return size;
}

/* False if what follows has no EtherType. */
static bool build_gre(const u8 *item, u8 next, u8 *at)
{
    const u8 flags = item[1];
    const u32 tail = gre_tail_size(flags);

    *at++ = flags & (GRE_CHECKSUM | GRE_KEY | GRE_SEQUENCE);
    *at++ = flags & GRE_VERSION;
    at = write16(at, next == PROTOCOL_IPV4 ? ETHER_IPV4 : ETHER_IPV6);
    if (flags & GRE_CHECKSUM)
        at = write32(at, (u32)get16(item + GRE_ITEM_FIXED_SIZE) << 16);
    memcpy(at, item + extension_item_size(item) - tail, tail);
    return is_ip_protocol(next);
}

/* Turns items into extension headers, of which the last is followed by `protocol`. */
static bool build_extensions(const struct rohc_list *list, u8 protocol, u8 *at)
{
    for (const u8 *item = list->octets; item; item = next_extension(list, item)) {
        const u8 *const following = next_extension(list, item);
        const u8 next = following ? item_type(following) : protocol;

        if (item_type(item) != PROTOCOL_GRE) {
            memcpy(at, item, extension_item_size(item));
            *at = next;
        } else if (!build_gre(item, next, at)) {
            return false;
        }
        at += extension_size(item);
    }
    return true;
}

/* `size` is that of the packet from this header on. */
INLINE bool build_ip(const struct rohc_flow *flow, const struct rohc_header *header, u32 level,
                     u32 size, u8 *octets)
{
    const struct ip_state *const ip = &header->state.ip[level];
    const bool ipv4 = flow->version[level] == 4;
    const struct rohc_list *const list = &header->lists[level];
    const u8 protocol = has_list(header, level) ? item_type(list->octets) : ip->protocol;

    if (ipv4)
        build_ipv4(ip, *flow_addresses(flow, level), protocol, size, octets);
    else
        build_ipv6(ip, flow_addresses(flow, level), flow->label[level], protocol, size, octets);
    return !has_list(header, level) ||
           build_extensions(list, ip->protocol, octets + (ipv4 ? IPV4_SIZE : IPV6_SIZE));
}

INLINE void build_rtp_and_csrcs(const struct rohc_flow *flow, const struct rohc_header *header,
                                u8 *rtp)
{
    const struct rohc_state *const state = &header->state;
    const u32 csrc_size = csrcs_size(header);

    build_rtp(rtp_word(state, csrc_size / CSRC_SIZE, header->marker, state->sn), state->ts,
              flow->ssrc, rtp);
    if (csrc_size)
        memcpy(rtp + RTP_SIZE, header->lists[LIST_CSRC].octets, csrc_size);
}

INLINE u32 level_size(const struct rohc_flow *flow, const struct rohc_header *header, u32 level)
{
    return (flow->version[level] == 4 ? IPV4_SIZE : IPV6_SIZE) +
           (has_list(header, level) ? extensions_size(&header->lists[level]) : 0);
}

bool rohc_build(const struct rohc_flow *flow, struct rohc_header *header, u32 payload_size,
                u8 *octets)
{
    const struct rohc_profile *const profile = profile_of(flow);
    const u32 inner_at = level_size(flow, header, 0);
    const u32 at = inner_at + (flow->levels > 1 ? level_size(flow, header, 1) : 0);
    const u32 header_size = at + profile->transport_size + csrcs_size(header);
    const u32 size = header_size + payload_size;

    if (UNLIKELY(size > 0xffff + (flow->version[0] == 4 ? 0U : IPV6_SIZE)))
        return false;
    header->layout = (struct rohc_layout){{0, inner_at}, at, header_size};
    if (!build_ip(flow, header, 0, size, octets) ||
        (UNLIKELY(flow->levels > 1) &&
         !build_ip(flow, header, 1, size - inner_at, octets + inner_at)))
        return false;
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
