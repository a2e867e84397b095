/* What guards a restored header: its CRC (RFC 3095 section 5.7.7) and the UDP checksum. */
#include "rohc/headers/item.h"
#include "rohc/headers/pieces.h"
#include "rohc/profile.h"

/* Adds the CRC-DYNAMIC octets of a GRE header, or else the others. */
static u8 crc_of_gre(const struct crc *crc, u8 state, const u8 *gre, u32 size, bool dynamic)
{
    const u32 checksum_size = gre[0] & GRE_CHECKSUM ? 2 : 0;
    const u32 sequence_at = size - (gre[0] & GRE_SEQUENCE ? 4 : 0);
    const u32 middle_at = GRE_FIXED_SIZE + checksum_size;

    if (dynamic) {
        state = rohc_crc_add(crc, state, gre + GRE_FIXED_SIZE, checksum_size);
        return rohc_crc_add(crc, state, gre + sequence_at, size - sequence_at);
    }
    state = rohc_crc_add(crc, state, gre, GRE_FIXED_SIZE);
    return rohc_crc_add(crc, state, gre + middle_at, sequence_at - middle_at);
}

/* The same for the extension headers that follow `ip` (section 5.8.7). */
static u8 crc_of_extensions(const struct crc *crc, u8 state, const struct rohc_list *list,
                            const u8 *ip, bool dynamic)
{
    const u8 *at = ip + (ip[0] == IPV4_PLAIN ? IPV4_SIZE : IPV6_SIZE);

    for (const u8 *item = list->octets; item; item = next_extension(list, item)) {
        const u32 size = extension_size(item);

        if (item_type(item) == PROTOCOL_GRE)
            state = crc_of_gre(crc, state, at, size, dynamic);
        else if ((item[0] == PROTOCOL_AH) == dynamic)
            state = rohc_crc_add(crc, state, at, size);
        at += size;
    }
    return state;
}

static u8 static_crc_of_ip(const struct crc *crc, u8 state, const u8 *ip)
{
    if (ip[0] == IPV4_PLAIN) {
        state = crc_add_short(crc, state, ip, 2);
        state = crc_add_short(crc, state, ip + 6, 4);
        return crc_add_short(crc, state, ip + 12, IPV4_SIZE - 12);
    }
    state = crc_add_short(crc, state, ip, 4);
    return rohc_crc_add(crc, state, ip + 6, IPV6_SIZE - 6);
}

static u8 static_crc(const struct rohc_flow *flow, const struct rohc_header *header,
                     const u8 *octets, enum crc_kind kind)
{
    const struct crc *const crc = &rohc_crcs[kind];
    const struct rohc_layout *const layout = &header->layout;
    const u8 *const transport = octets + layout->transport_at;
    u8 state = crc_preset(kind);

    for (u32 level = 0; level < flow->levels; level++) {
        const u8 *const ip = octets + layout->ip_at[level];

        state = static_crc_of_ip(crc, state, ip);
        if (header->listed >> level & 1)
            state = crc_of_extensions(crc, state, &header->lists[level], ip, false);
    }
    if (profile_of(flow)->transport)
        state = crc_add_short(crc, state, transport, 4);
    if (flow->profile != PROFILE_RTP)
        return state;

    const u8 *const ssrc = transport + UDP_SIZE + 8;

    state = crc_add_short(crc, state, transport + UDP_SIZE, 1);
    return rohc_crc_add(crc, state, ssrc, octets + layout->size - ssrc);
}

void rohc_note_static_crc(const struct rohc_flow *flow, struct rohc_header *header,
                          const u8 *octets)
{
    header->state.static_crc[CRC_3] = static_crc(flow, header, octets, CRC_3);
    header->state.static_crc[CRC_7] = static_crc(flow, header, octets, CRC_7);
}

u8 rohc_header_crc(const struct rohc_flow *flow, const struct rohc_header *header, const u8 *octets,
                   enum crc_kind kind)
{
    const struct crc *const crc = &rohc_crcs[kind];
    const struct rohc_layout *const layout = &header->layout;
    u8 state = header->state.static_crc[kind];

    for (u32 level = 0; level < flow->levels; level++) {
        const u8 *const ip = octets + layout->ip_at[level];

        state = dynamic_crc_of_ip(crc, state, flow->version[level] == 4, ip);
        if (UNLIKELY(header->listed >> level & 1))
            state = crc_of_extensions(crc, state, &header->lists[level], ip, true);
    }
    if (!profile_of(flow)->transport)
        return state;
    return dynamic_crc_of_transport(crc, state, flow->profile == PROFILE_RTP,
                                    octets + layout->transport_at);
}

bool rohc_udp_checksum_holds(const struct rohc_flow *flow, const u8 *udp, u32 udp_size,
                             const u8 *payload, u32 payload_size)
{
    const u32 level = flow->levels - 1;

    return udp_checksum_holds(flow_addresses(flow, level), address_words(flow->version[level]), udp,
                              udp_size, payload, payload_size);
}
