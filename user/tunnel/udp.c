/* Labels in UDP (RFC 7510), over any link that carries IP. bpf/udp.h serves the packets. */
#include <net/if_arp.h>
#include <string.h>

#include "tunnel/tunnel.h"

#define OUTER_TTL          64
#define IPV4_DONT_FRAGMENT 0x4000

/* Those from which tc takes the Ethernet header off, and which need no address for a next hop. */
static bool suits(const struct net_link *link)
{
    switch (link->type) {
    case ARPHRD_ETHER:
    case ARPHRD_PPP:
    case ARPHRD_NONE:
    case ARPHRD_RAWIP:
        return true;
    case ARPHRD_TUNNEL:
    case ARPHRD_TUNNEL6:
    case ARPHRD_SIT:
        return link->point_to_point;
    default:
        return gre_tunnel.suits(link);
    }
}

/* The frames go straight to the link, so nothing that the kernel would do to them may matter. */
static struct pw_down check(const struct tunnel *tunnel, const struct tunnel_facts *facts)
{
    const struct address_text peer = address_text(&tunnel->peer);

    if (tunnel->local.version != tunnel->peer.version)
        return pw_down_because(PW_DOWN_NO_TUNNEL, "no address to reach %s from: set local-address",
                               peer.text);
    if (facts->route_is_labelled)
        return pw_down_because(PW_DOWN_NO_TUNNEL, "the route to %s is an LSP: set transport = mpls",
                               peer.text);
    if (net_ipsec_claims(facts->ipsec, &tunnel->local, &tunnel->peer, MPLS_UDP_PORT))
        return pw_down_because(PW_DOWN_NO_TUNNEL,
                               "an IPsec policy covers UDP to %s, and hcpw would bypass it",
                               peer.text);
    return (struct pw_down){0};
}

/* One source port for each pseudowire keeps its frames on one path, and so in order. */
static void wrap(const struct tunnel *tunnel, u32 slot, struct encap *encap)
{
    const size_t address = address_size(&tunnel->peer);
    const u32 udp_at = tunnel->peer.version == 4 ? IPV4_SIZE : IPV6_SIZE;
    u8 *const outer = encap->outer;

    if (tunnel->peer.version == 4) {
        outer[0] = IPV4_PLAIN;
        put16(outer + IPV4_FRAGMENT_AT, IPV4_DONT_FRAGMENT);
        put16(outer + IPV4_TTL_AT, OUTER_TTL << 8 | PROTOCOL_UDP);
    } else {
        put16(outer + IPV6_NEXT_AT, PROTOCOL_UDP << 8 | OUTER_TTL);
    }
    memcpy(outer + udp_at - 2 * address, tunnel->local.octets, address);
    memcpy(outer + udp_at - address, tunnel->peer.octets, address);
    put32(outer + udp_at, (MPLS_UDP_SOURCE_BASE + slot) << 16 | MPLS_UDP_PORT);
    encap->outer_size = udp_at + UDP_SIZE;
}

const struct tunnel_type udp_tunnel = {"udp", TRANSPORT_UDP, suits, check, wrap, &ethernet_format};
