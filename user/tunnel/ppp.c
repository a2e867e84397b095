/* Labels on PPP (RFC 3032 section 4). pppd runs the link, and extras/mplscp.c its MPLSCP. */
#include <net/if_arp.h>
#include <pcap/dlt.h>

#include "tunnel/tunnel.h"
#include "wire/ppp.h"

static bool suits(const struct net_link *link)
{
    return link->type == ARPHRD_PPP;
}

/* Section 4.3: no labelled packet before MPLSCP has reached the Opened state. */
static struct pw_down check(const struct tunnel *tunnel UNUSED, const struct tunnel_facts *facts)
{
    char name[sizeof(MPLSCP_OPEN_NAME "4294967295")];

    snprintf(name, sizeof(name), MPLSCP_OPEN_NAME, facts->link->index);
    if (net_link_named(facts->links, name) == facts->link)
        return (struct pw_down){0};
    return pw_down_because(PW_DOWN_NO_TUNNEL,
                           "MPLSCP is not open on %s: pppd needs `plugin mplscp.so` at both ends",
                           facts->link->name);
}

static void write_header(u8 *header, u16 ether_type, u32 payload_size UNUSED)
{
    put16(header, PPP_ADDRESS_AND_CONTROL);
    put16(header + 2, ether_type == ETHER_MPLS   ? PPP_PROTOCOL_MPLS
                      : ether_type == ETHER_IPV6 ? PPP_PROTOCOL_IPV6
                                                 : PPP_PROTOCOL_IPV4);
}

static const struct link_format format = {DLT_PPP, PPP_HEADER_SIZE, .write_header = write_header};

const struct tunnel_type ppp_tunnel = {"ppp", .suits = suits, .check = check, .format = &format};
