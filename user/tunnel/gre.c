/* Labels in GRE (RFC 4023 section 4). The kernel's device adds the outer headers. */
#include <net/if_arp.h>
#include <pcap/dlt.h>
#include <string.h>

#include "tunnel/tunnel.h"
#include "wire/checksum.h"

#define GRE_SIZE 4

/* With no remote address of its own, the device would need one for each packet. */
static bool suits(const struct net_link *link)
{
    return (net_link_is(link, "gre") || net_link_is(link, "ip6gre")) && link->point_to_point;
}

/* As on the Ethernet beneath the device, from 192.0.2.1 to 192.0.2.2. */
static void write_header(u8 *header, u16 ether_type, u32 payload_size)
{
    static const u8 outer[IPV4_SIZE + GRE_SIZE] = {
        IPV4_PLAIN, [IPV4_TTL_AT] = 64, PROTOCOL_GRE, [IPV4_SOURCE_AT] = 192, 0, 2, 1, 192, 0, 2,
        2};
    u8 *const ip = header + ETHERNET_HEADER_SIZE;
    u64 sum = 0;

    ethernet_format.write_header(header, ETHER_IPV4, 0);
    memcpy(ip, outer, sizeof(outer));
    put16(ip + IPV4_LENGTH_AT, sizeof(outer) + payload_size);
    put16(ip + IPV4_SIZE + 2, ether_type);
    for (u32 at = 0; at < IPV4_SIZE; at += 4)
        sum += *(const raw32 *)(ip + at);
    *(raw16 *)(ip + IPV4_CHECKSUM_AT) = ~fold(sum);
}

static const struct link_format format = {DLT_EN10MB, ETHERNET_HEADER_SIZE + IPV4_SIZE + GRE_SIZE,
                                          ETHERNET_MIN_FRAME, .write_header = write_header};

const struct tunnel_type gre_tunnel = {"gre", .suits = suits, .format = &format};
