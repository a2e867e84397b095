#include "capture/inner.h"

#include "wire/ip.h"
#include "wire/mpls.h"

#define PROTOCOL_MPLS 137

/* RFC 2784 section 2.1, RFC 2890 section 2, and RFC 2637 section 4.1 for PPTP. */
#define GRE_SIZE         4
#define GRE_CHECKSUM     0x8000
#define GRE_ROUTING      0x4000
#define GRE_KEY          0x2000
#define GRE_SEQUENCE     0x1000
#define GRE_ACK          0x0080
#define ETHER_BRIDGED    0x6558
#define ETHER_PPP        0x880b
#define ETHER_ERSPAN     0x88be /* type II, or with no sequence number type I */
#define ETHER_ERSPAN_III 0x22eb

#define ERSPAN_II_SIZE       8
#define ERSPAN_III_SIZE      12
#define ERSPAN_III_SUBHEADER 8

#define PORT_L2TP        1701
#define PORT_GTP_U       2152
#define PORT_GRE         4754
#define PORT_VXLAN       4789
#define PORT_GENEVE      6081
#define PORT_VXLAN_LINUX 8472

#define VXLAN_SIZE    8
#define VXLAN_HAS_VNI 0x08
#define GENEVE_SIZE   8

/* 3GPP TS 29.281 section 5. */
#define GTP_SIZE          8
#define GTP_VERSION_1     0x30
#define GTP_HAS_OPTIONS   0x07
#define GTP_HAS_EXTENSION 0x04
#define GTP_USER_DATA     0xff

/* RFC 2661 section 3.1. */
#define L2TP_CONTROL      0x8000
#define L2TP_HAS_LENGTH   0x4000
#define L2TP_HAS_SEQUENCE 0x0800
#define L2TP_HAS_OFFSET   0x0200

#define CONTROL_WORD_SIZE 4

static const struct network_packet nothing;

bool pop_labels(struct network_packet *packet, u32 *label)
{
    while (packet->size >= MPLS_ENTRY_SIZE) {
        const u32 entry = get32(packet->data);

        packet->data += MPLS_ENTRY_SIZE;
        packet->size -= MPLS_ENTRY_SIZE;
        if (entry & MPLS_BOTTOM) {
            *label = mpls_label(entry);
            packet->ether_type = ip_ether_type(packet->data, packet->size);
            return true;
        }
    }
    return false;
}

/* Nothing says what labels carry, and a lone 4 or 6 proves little. */
static bool is_sound_ip(const struct network_packet *packet)
{
    const u32 size = packet_ip_size(packet);

    return size && size <= (u64)packet->size + packet->missing;
}

bool find_labelled_ip(const struct network_packet *packet, bool bridged, struct network_packet *ip)
{
    struct network_packet payload = *packet;
    u32 label;

    if (packet->ether_type != ETHER_MPLS || !pop_labels(&payload, &label))
        return false;

    const struct network_packet readings[] = {
        payload, ethernet_payload_of(packet_after(payload, CONTROL_WORD_SIZE, 0)),
        ethernet_payload_of(payload)};

    for (size_t i = 0; i < (bridged ? ARRAY_SIZE(readings) : 1); i++) {
        if (is_sound_ip(&readings[i])) {
            *ip = readings[i];
            return true;
        }
    }
    return false;
}

struct network_packet packet_transport(const struct network_packet *ip, u8 *protocol)
{
    struct network_packet rest = *ip;

    *protocol = 0;
    if (!is_sound_ip(ip))
        return nothing;
    if (packet_ip_size(ip) <= ip->size) /* without the link's padding */
        rest = (struct network_packet){0, ip->data, packet_ip_size(ip), 0};
    if (ip->ether_type == ETHER_IPV4) {
        if (get16(ip->data + IPV4_FRAGMENT_AT) & IPV4_FRAGMENTED || ip->data[0] < IPV4_PLAIN)
            return nothing;
        *protocol = ip->data[IPV4_PROTOCOL_AT];
        return packet_after(rest, 4 * (ip->data[0] & 0x0f), 0);
    }
    *protocol = ip->data[IPV6_NEXT_AT];
    rest = packet_after(rest, IPV6_SIZE, 0);
    while (rest.size >= 2 && (*protocol == PROTOCOL_HOP_BY_HOP || *protocol == PROTOCOL_ROUTING ||
                              *protocol == PROTOCOL_DESTINATION)) {
        *protocol = rest.data[0];
        rest = packet_after(rest, 8 * (rest.data[1] + 1), 0);
    }
    return rest;
}

/* What follows `size` octets of a header that names it by an EtherType. */
static struct network_packet typed(struct network_packet packet, u32 size, u16 ether_type)
{
    packet = packet_after(packet, size, ether_type);
    if (ether_type == ETHER_PPP)
        return ppp_payload_of(packet);
    return ether_type == ETHER_BRIDGED ? ethernet_payload_of(packet) : packet;
}

static struct network_packet open_gre(struct network_packet gre, enum wrapper *wrapper)
{
    if (gre.size < GRE_SIZE || get16(gre.data) & GRE_ROUTING)
        return nothing;

    const u16 flags = get16(gre.data);
    const u16 type = get16(gre.data + 2);
    const u32 size = GRE_SIZE + 4 * __builtin_popcount(
                                        flags & (GRE_CHECKSUM | GRE_KEY | GRE_SEQUENCE | GRE_ACK));

    if (type != ETHER_ERSPAN && type != ETHER_ERSPAN_III)
        return typed(gre, size, type);
    *wrapper = WRAPPER_MIRROR;
    if (type == ETHER_ERSPAN)
        return typed(gre, size + (flags & GRE_SEQUENCE ? ERSPAN_II_SIZE : 0), ETHER_BRIDGED);

    const u32 end = size + ERSPAN_III_SIZE;

    return typed(gre, end + (gre.size >= end && gre.data[end - 1] & 1 ? ERSPAN_III_SUBHEADER : 0),
                 ETHER_BRIDGED);
}

static struct network_packet open_gtp(struct network_packet gtp)
{
    if (gtp.size < GTP_SIZE + 4 || (gtp.data[0] & 0xf0) != GTP_VERSION_1 ||
        gtp.data[1] != GTP_USER_DATA)
        return nothing;

    u32 size = GTP_SIZE + (gtp.data[0] & GTP_HAS_OPTIONS ? 4 : 0);

    /* Each extension starts with its length in words, and ends with the type of the next. */
    while (gtp.data[0] & GTP_HAS_EXTENSION && size < gtp.size && gtp.data[size - 1] &&
           gtp.data[size])
        size += 4 * gtp.data[size];
    gtp = packet_after(gtp, size, 0);
    return packet_after(gtp, 0, ip_ether_type(gtp.data, gtp.size));
}

static struct network_packet open_l2tp(struct network_packet l2tp)
{
    const u16 flags = get16(l2tp.data);
    u32 size = 6 + (flags & L2TP_HAS_LENGTH ? 2 : 0) + (flags & L2TP_HAS_SEQUENCE ? 4 : 0);

    if (flags & L2TP_CONTROL || (flags & 0x0f) != 2 || l2tp.size < size + 2)
        return nothing;
    if (flags & L2TP_HAS_OFFSET)
        size += 2 + get16(l2tp.data + size);
    return typed(l2tp, size, ETHER_PPP);
}

static struct network_packet open_udp(struct network_packet udp, enum wrapper *wrapper)
{
    const struct network_packet data = packet_after(udp, UDP_SIZE, 0);

    if (data.size < VXLAN_SIZE)
        return nothing;
    switch (get16(udp.data) == PORT_L2TP ? PORT_L2TP : get16(udp.data + 2)) {
    case MPLS_UDP_PORT:
        return typed(data, 0, ETHER_MPLS);
    case PORT_VXLAN:
    case PORT_VXLAN_LINUX:
        return data.data[0] & VXLAN_HAS_VNI ? typed(data, VXLAN_SIZE, ETHER_BRIDGED) : nothing;
    case PORT_GENEVE:
        return typed(data, GENEVE_SIZE + 4 * (data.data[0] & 0x3f), get16(data.data + 2));
    case PORT_GTP_U:
        return open_gtp(data);
    case PORT_L2TP:
        return open_l2tp(data);
    case PORT_GRE:
        return open_gre(data, wrapper);
    default:
        return nothing;
    }
}

enum wrapper packet_unwrap(const struct network_packet *packet, struct network_packet *inner)
{
    enum wrapper wrapper = WRAPPER_TUNNEL;
    u8 protocol;
    const struct network_packet rest = packet_transport(packet, &protocol);

    if (protocol == PROTOCOL_GRE)
        *inner = open_gre(rest, &wrapper);
    else if (protocol == PROTOCOL_UDP)
        *inner = open_udp(rest, &wrapper);
    else
        *inner = packet_after(rest, 0,
                              protocol == PROTOCOL_IPV4   ? ETHER_IPV4
                              : protocol == PROTOCOL_IPV6 ? ETHER_IPV6
                              : protocol == PROTOCOL_MPLS ? ETHER_MPLS
                                                          : 0);
    if (wrapper == WRAPPER_MIRROR)
        return wrapper;
    return inner->ether_type == ETHER_MPLS || is_sound_ip(inner) ? wrapper : WRAPPER_NONE;
}
