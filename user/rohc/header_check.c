/* What guards a restored header: its CRC (RFC 3095 section 5.7.7) and the UDP checksum. */
#include "rohc/pieces.h"
#include "rohc/profile.h"

static u8 static_crc_of_ip(const struct crc *crc, u8 state, const u8 *ip, const u8 *end)
{
    if (ip[0] == IPV4_PLAIN) {
        state = crc_add_short(crc, state, ip, 2);
        state = crc_add_short(crc, state, ip + 6, 4);
        return rohc_crc_add(crc, state, ip + 12, end - ip - 12);
    }
    state = crc_add_short(crc, state, ip, 4);
    return rohc_crc_add(crc, state, ip + 6, end - ip - 6);
}

static u8 static_crc(const struct rohc_flow *flow, const struct rohc_layout *layout,
                     const u8 *octets, enum crc_kind kind)
{
    const struct crc *const crc = &rohc_crcs[kind];
    const u8 *const transport = octets + layout->transport_at;
    u8 state = crc_preset(kind);

    for (u32 level = 0; level < flow->levels; level++) {
        const u8 *const end = level + 1 < flow->levels ? octets + layout->ip_at[1] : transport;

        state = static_crc_of_ip(crc, state, octets + layout->ip_at[level], end);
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
    header->state.static_crc[CRC_3] = static_crc(flow, &header->layout, octets, CRC_3);
    header->state.static_crc[CRC_7] = static_crc(flow, &header->layout, octets, CRC_7);
}

u8 rohc_header_crc(const struct rohc_flow *flow, const struct rohc_header *header, const u8 *octets,
                   enum crc_kind kind)
{
    const struct crc *const crc = &rohc_crcs[kind];
    const struct rohc_layout *const layout = &header->layout;
    u8 state = header->state.static_crc[kind];

    for (u32 level = 0; level < flow->levels; level++)
        state =
            dynamic_crc_of_ip(crc, state, flow->version[level] == 4, octets + layout->ip_at[level]);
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
