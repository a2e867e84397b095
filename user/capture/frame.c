#include "capture/frame.h"

#include <pcap/dlt.h>

#include "wire/ip.h"
#include "wire/mpls.h"
#include "wire/ppp.h"

/* libpcap turns this into DLT_RAW; a pcapng file shows it as it is. */
#define LINKTYPE_RAW   101
#define ETHER_OLD_QINQ 0x9100

#define ETHER_PPPOE_SESSION 0x8864
#define PPPOE_SIZE          6
#define PPPOE_DATA          0x1100 /* version, type and code (RFC 2516 section 4) */

#define CISCO_HDLC_SIZE      4
#define CISCO_HDLC_UNICAST   0x0f
#define CISCO_HDLC_BROADCAST 0x8f

/* RFC 2427 section 3. */
#define Q922_LAST_OCTET    0x01
#define Q922_LONGEST       4
#define Q922_CONTROL       0x03
#define NLPID_SNAP         0x80
#define NLPID_IPV6         0x8e
#define NLPID_IPV4         0xcc
#define NLPID_PPP          0xcf
#define SNAP_SIZE          5
#define OUI_BRIDGED        0x0080c2
#define PID_ETHERNET_PLAIN 0x0007

#define COOKED_OUTGOING 4

struct network_packet packet_after(struct network_packet packet, u32 size, u16 ether_type)
{
    if (!packet.data || packet.size < size)
        return (struct network_packet){0};
    return (struct network_packet){ether_type, packet.data + size, packet.size - size,
                                   packet.missing};
}

static bool is_tag(u16 ether_type)
{
    return ether_type == ETHER_VLAN || ether_type == ETHER_QINQ || ether_type == ETHER_OLD_QINQ;
}

static struct network_packet ip_payload(struct network_packet packet)
{
    return packet_after(packet, 0, ip_ether_type(packet.data, packet.size));
}

/* The address and control may be left out, and the protocol cut to one octet (RFC 1661 6.5, 6.6).
 */
struct network_packet ppp_payload_of(struct network_packet packet)
{
    if (packet.size >= 2 && get16(packet.data) == PPP_ADDRESS_AND_CONTROL)
        packet = packet_after(packet, 2, 0);
    if (packet.size < 2)
        return (struct network_packet){0};

    const u32 size = packet.data[0] & 1 ? 1 : 2;
    const u16 protocol = size == 1 ? packet.data[0] : get16(packet.data);

    return packet_after(packet, size,
                        protocol == PPP_PROTOCOL_IPV4   ? ETHER_IPV4
                        : protocol == PPP_PROTOCOL_IPV6 ? ETHER_IPV6
                        : protocol == PPP_PROTOCOL_MPLS ? ETHER_MPLS
                                                        : 0);
}

static struct network_packet pppoe_payload(struct network_packet packet)
{
    if (packet.size < PPPOE_SIZE || get16(packet.data) != PPPOE_DATA)
        return (struct network_packet){0};

    const u32 length = get16(packet.data + 4);

    packet = packet_after(packet, PPPOE_SIZE, 0);
    if (length <= packet.size) /* the rest is Ethernet's padding */
        packet = (struct network_packet){0, packet.data, length, 0};
    return ppp_payload_of(packet);
}

/* `size` octets of header, with an EtherType at `type_at`. */
static struct network_packet typed_payload(struct network_packet packet, u32 size, u32 type_at)
{
    if (packet.size < size)
        return (struct network_packet){0};
    packet = packet_after(packet, size, get16(packet.data + type_at));
    while (is_tag(packet.ether_type) && packet.size >= VLAN_TAG_SIZE)
        packet = packet_after(packet, VLAN_TAG_SIZE, get16(packet.data + 2));
    return packet.ether_type == ETHER_PPPOE_SESSION ? pppoe_payload(packet) : packet;
}

struct network_packet ethernet_payload_of(struct network_packet packet)
{
    return typed_payload(packet, ETHERNET_HEADER_SIZE, ETHERNET_TYPE_AT);
}

static struct network_packet cooked_payload(struct network_packet packet)
{
    return typed_payload(packet, 16, 14);
}

static struct network_packet cooked2_payload(struct network_packet packet)
{
    return typed_payload(packet, 20, 0);
}

/* Capture tools are loose about which of the two a serial line runs, and the first octet tells. */
static struct network_packet serial_payload(struct network_packet packet)
{
    const u8 address = packet.size ? packet.data[0] : 0;

    return address == CISCO_HDLC_UNICAST || address == CISCO_HDLC_BROADCAST
               ? typed_payload(packet, CISCO_HDLC_SIZE, 2)
               : ppp_payload_of(packet);
}

static struct network_packet snap_payload(struct network_packet packet)
{
    if (packet.size < SNAP_SIZE)
        return (struct network_packet){0};

    const u32 oui = get32(packet.data) >> 8;

    if (oui == OUI_BRIDGED && get16(packet.data + 3) == PID_ETHERNET_PLAIN)
        return ethernet_payload_of(packet_after(packet, SNAP_SIZE, 0));
    return oui ? (struct network_packet){0} : typed_payload(packet, SNAP_SIZE, 3);
}

/* After the address comes RFC 2427's control and NLPID, or else Cisco's EtherType. */
static struct network_packet frame_relay_payload(struct network_packet packet)
{
    u32 at = 1;

    while (at < packet.size && at < Q922_LONGEST - 1 && !(packet.data[at] & Q922_LAST_OCTET))
        at++;
    packet = packet_after(packet, at + 1, 0);
    if (packet.size < 3 || packet.data[0] != Q922_CONTROL)
        return typed_payload(packet, 2, 0);

    const u32 nlpid_at = packet.data[1] ? 1 : 2; /* a zero is padding */
    const u8 nlpid = packet.data[nlpid_at];

    packet = packet_after(packet, nlpid_at + 1,
                          nlpid == NLPID_IPV4   ? ETHER_IPV4
                          : nlpid == NLPID_IPV6 ? ETHER_IPV6
                                                : 0);
    if (nlpid == NLPID_PPP)
        return ppp_payload_of(packet);
    return nlpid == NLPID_SNAP ? snap_payload(packet) : packet;
}

static const struct link {
    u16 link_type;
    u8 skipped; /* an address family, or a direction */
    struct network_packet (*payload)(struct network_packet packet);
} links[] = {
    {DLT_EN10MB, 0, ethernet_payload_of},
    {DLT_LINUX_SLL, 0, cooked_payload},
    {DLT_LINUX_SLL2, 0, cooked2_payload},
    {DLT_NULL, 4, ip_payload},
    {DLT_LOOP, 4, ip_payload},
    {DLT_RAW, 0, ip_payload},
    {LINKTYPE_RAW, 0, ip_payload},
    {DLT_IPV4, 0, ip_payload},
    {DLT_IPV6, 0, ip_payload},
    {DLT_PPP, 0, serial_payload},
    {DLT_PPP_SERIAL, 0, serial_payload},
    {DLT_PPP_WITH_DIR, 1, serial_payload},
    {DLT_PPP_ETHER, 0, pppoe_payload},
    {DLT_C_HDLC, 0, serial_payload},
    {DLT_C_HDLC_WITH_DIR, 1, serial_payload},
    {DLT_FRELAY, 0, frame_relay_payload},
    {DLT_FRELAY_WITH_DIR, 1, frame_relay_payload},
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

struct network_packet frame_payload(const struct frame *frame)
{
    const struct link *const link = find_link(frame->link_type);
    const struct network_packet whole = {0, frame->data, frame->size, frame->missing};

    return link ? link->payload(packet_after(whole, link->skipped, 0)) : (struct network_packet){0};
}

struct frame_place frame_place(const struct frame *frame)
{
    if (frame->link_type == DLT_LINUX_SLL && frame->size >= 16)
        return (struct frame_place){true, get16(frame->data) == COOKED_OUTGOING, 0};
    if (frame->link_type == DLT_LINUX_SLL2 && frame->size >= 20)
        return (struct frame_place){true, frame->data[10] == COOKED_OUTGOING,
                                    get32(frame->data + 4)};
    return (struct frame_place){0};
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
