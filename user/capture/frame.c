#include "capture/frame.h"

#include <pcap/dlt.h>

#include "wire/ip.h"
#include "wire/mpls.h"

/* libpcap turns this into DLT_RAW; a pcapng file shows it as it is. */
#define LINKTYPE_RAW   101
#define ETHER_OLD_QINQ 0x9100
#define UNTYPED        0xff

struct link {
    u16 link_type;
    u8 header_size;
    u8 ether_type_at; /* or UNTYPED, where only IP can follow */
};

static const struct link links[] = {
    {DLT_EN10MB, ETHERNET_HEADER_SIZE, ETHERNET_TYPE_AT},
    {DLT_LINUX_SLL, 16, 14},
    {DLT_LINUX_SLL2, 20, 0},
    {DLT_NULL, 4, UNTYPED},
    {DLT_LOOP, 4, UNTYPED},
    {DLT_RAW, 0, UNTYPED},
    {LINKTYPE_RAW, 0, UNTYPED},
    {DLT_IPV4, 0, UNTYPED},
    {DLT_IPV6, 0, UNTYPED},
};

static const struct link *find_link(u32 link_type)
{
    for (size_t i = 0; i < ARRAY_SIZE(links); i++)
        if (links[i].link_type == link_type)
            return &links[i];
    return NULL;
}

bool link_type_is_known(u32 link_type)
{
    return find_link(link_type);
}

static bool is_tag(u16 ether_type)
{
    return ether_type == ETHER_VLAN || ether_type == ETHER_QINQ || ether_type == ETHER_OLD_QINQ;
}

struct network_packet frame_payload(const struct frame *frame)
{
    const struct link *const link = find_link(frame->link_type);

    if (!link || frame->size < link->header_size)
        return (struct network_packet){0};

    struct network_packet packet = {
        .data = frame->data + link->header_size,
        .size = frame->size - link->header_size,
        .missing = frame->missing,
    };

    packet.ether_type = link->ether_type_at == UNTYPED ? ip_ether_type(packet.data, packet.size)
                                                       : get16(frame->data + link->ether_type_at);
    while (is_tag(packet.ether_type) && packet.size >= VLAN_TAG_SIZE) {
        packet.ether_type = get16(packet.data + 2);
        packet.data += VLAN_TAG_SIZE;
        packet.size -= VLAN_TAG_SIZE;
    }
    return packet;
}

u16 ip_ether_type(const u8 *data, size_t size)
{
    const u8 version = size ? data[0] >> 4 : 0;

    if (version == 4)
        return ETHER_IPV4;
    return version == 6 ? ETHER_IPV6 : 0;
}

bool packet_is_ip(const struct network_packet *packet)
{
    return packet->ether_type == ETHER_IPV4 || packet->ether_type == ETHER_IPV6;
}

u32 packet_ip_size(const struct network_packet *packet)
{
    if (packet->size < IPV4_SIZE || !packet_is_ip(packet) ||
        packet->ether_type != ip_ether_type(packet->data, packet->size))
        return 0;
    if (packet->ether_type == ETHER_IPV6)
        return IPV6_SIZE + get16(packet->data + IPV6_LENGTH_AT);

    const u32 size = get16(packet->data + IPV4_LENGTH_AT);

    return size < IPV4_SIZE ? 0 : size;
}

enum reason packet_ip_fault(const struct network_packet *packet)
{
    const u32 size = packet_ip_size(packet);

    if (size && size <= packet->size)
        return REASON_NONE;
    if (packet->size && packet->ether_type != ip_ether_type(packet->data, packet->size))
        return REASON_BAD_IP_HEADER;
    return REASON_BAD_LENGTH;
}
