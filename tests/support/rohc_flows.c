#include "support/rohc_flows.h"

#include <endian.h>

#include "wire/ip.h"

static struct packet behind_extensions(const struct ip_fields *ip, const struct packet *inner)
{
    struct packet rest = hex_packet("3c00 010400000000  1101 1e0c 0102030405060708090a0b0c");

    packet_append(&rest, inner->bytes + IPV6_SIZE, inner->size - IPV6_SIZE);
    return ip_packet(ip, PROTOCOL_HOP_BY_HOP, rest.bytes, rest.size);
}

struct packet rohc_flow_packet(u32 shape, u32 index)
{
    const struct ip_fields ip = {.version = shape == 2 || shape == 3 ? 6 : 4, .id = 0xffe0 + index};
    const struct ip_fields outer = {.id = 7 + index};
    const struct udp_fields udp = {.source_port = 1 + shape,
                                   .checksum = shape % 2 ? CHECKSUM_ZERO : CHECKSUM_VALID};
    const struct rtp_fields rtp = {.sequence = 0xffd0 + index,
                                   .timestamp = 160 * (index - 60),
                                   .csrc_count = shape == 1 ? 3 : 0,
                                   .csrc = {1, 2, 3}};
    const u32 words[] = {htobe32(0x100), htobe32(0xfffffff0 + index), 0};
    const u8 *const payload = (const u8 *)words;
    struct packet packet;

    if (shape >= 6)
        return ip_packet(&ip, shape == 6 ? PROTOCOL_ESP : PROTOCOL_ICMP, payload, sizeof(words));
    packet = shape == 5 ? udp_packet(&ip, &udp, payload, sizeof(words))
                        : rtp_packet(&ip, &udp, &rtp, payload, 3);
    if (shape == 3)
        return behind_extensions(&ip, &packet);
    return shape >= 4 ? ip_packet(&outer, PROTOCOL_IPV4, packet.bytes, packet.size) : packet;
}

struct rohc_settings rohc_settings_from(u8 choices)
{
    const u8 depths[] = {0, 1, 3, ROHC_MAX_REORDER_DEPTH};
    const struct hc_limits limits = {
        .contexts = choices & 0x10 ? 3 : 20, .mrru = 300, .profiles = ROHC_ALL_PROFILES};

    return (struct rohc_settings){
        {.idle_timeout = 1, .reorder_depth = depths[choices >> 2 & 3], .rohc_mode = choices & 3},
        limits,
        limits,
        .live = choices & 0x20};
}
