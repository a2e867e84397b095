/* Labels on Ethernet (RFC 3032 section 5). */
#include <pcap/dlt.h>
#include <string.h>

#include "tunnel/tunnel.h"

static bool suits(const struct net_link *link)
{
    return link->ethernet;
}

static void write_header(u8 *header, u16 ether_type, u32 payload_size UNUSED)
{
    static const u8 addresses[ETHERNET_TYPE_AT] = {2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1};

    memcpy(header, addresses, sizeof(addresses));
    put16(header + ETHERNET_TYPE_AT, ether_type);
}

const struct link_format ethernet_format = {DLT_EN10MB, ETHERNET_HEADER_SIZE, ETHERNET_MIN_FRAME,
                                            .write_header = write_header};

const struct tunnel_type ethernet_tunnel = {"ethernet", .suits = suits, .format = &ethernet_format};
