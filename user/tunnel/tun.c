/* Labels on a tun device, behind which some program drives a radio, a modem or a VPN. */
#include <net/if_arp.h>
#include <pcap/dlt.h>
#include <string.h>

#include "tunnel/tunnel.h"

#define COOKED_SIZE     16
#define COOKED_OUTGOING 4

static bool suits(const struct net_link *link)
{
    return net_link_is(link, "tun") && !link->ethernet;
}

/* Whoever opens the device chooses. Without it, the kernel takes only IP from that program. */
static struct pw_down check(const struct tunnel *tunnel UNUSED, const struct tunnel_facts *facts)
{
    if (facts->link->has_packet_info || !facts->link->up)
        return (struct pw_down){0};
    return pw_down_because(PW_DOWN_NO_TUNNEL,
                           "%s is open with IFF_NO_PI, and so carries only IP: set transport = udp",
                           facts->link->name);
}

/* Linux's cooked header, since a raw capture could not say that a packet is labelled. */
static void write_header(u8 *header, u16 ether_type, u32 payload_size UNUSED)
{
    memset(header, 0, COOKED_SIZE);
    put16(header, COOKED_OUTGOING);
    put16(header + 2, ARPHRD_NONE);
    put16(header + COOKED_SIZE - 2, ether_type);
}

static const struct link_format format = {DLT_LINUX_SLL, COOKED_SIZE, .is_cooked = true,
                                          .write_header = write_header};

const struct tunnel_type tun_tunnel = {"tun", .suits = suits, .check = check, .format = &format};
