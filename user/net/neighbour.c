#include "net/neighbour.h"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>
#include <netinet/icmp6.h>
#include <netinet/if_ether.h>
#include <netpacket/packet.h>
#include <string.h>
#include <unistd.h>

#include "net/route.h"

#define STATES_FIXED    (NUD_PERMANENT | NUD_NOARP)
#define STATES_RESOLVED (STATES_FIXED | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE)

static void parse_neighbour(const struct nlmsghdr *message, void *data)
{
    const struct ndmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    const struct nlattr *address = all.of[NDA_DST];
    struct net_neighbour *neighbour = data;

    if (!address)
        return;
    *neighbour = (struct net_neighbour){
        .ifindex = header->ndm_ifindex,
        .address = address_from(mnl_attr_get_payload(address), mnl_attr_get_payload_len(address)),
        .resolved = header->ndm_state & STATES_RESOLVED && all.of[NDA_LLADDR],
        .fixed = header->ndm_state & STATES_FIXED || header->ndm_flags & NTF_EXT_LEARNED,
        .managed = attribute_number(all.of[NDA_FLAGS_EXT]) & NTF_EXT_MANAGED,
    };
    attribute_copy(all.of[NDA_LLADDR], neighbour->ethernet, sizeof(neighbour->ethernet));
}

static struct nlmsghdr *begin_neighbour(struct netlink *netlink, u16 type, u16 flags,
                                        const struct net_neighbour *neighbour, struct ndmsg fields)
{
    struct nlmsghdr *request = netlink_begin(netlink, type, flags, sizeof(fields));

    fields.ndm_family = address_family(&neighbour->address);
    fields.ndm_ifindex = neighbour->ifindex;
    *(struct ndmsg *)mnl_nlmsg_get_payload(request) = fields;
    mnl_attr_put(request, NDA_DST, address_size(&neighbour->address), neighbour->address.octets);
    return request;
}

struct net_neighbour net_neighbour_read(struct netlink *netlink, u32 ifindex,
                                        const struct address *address)
{
    struct net_neighbour neighbour = {.ifindex = ifindex, .address = *address};

    begin_neighbour(netlink, RTM_GETNEIGH, 0, &neighbour, (struct ndmsg){0});
    netlink_ask(netlink, parse_neighbour, &neighbour);
    return neighbour;
}

void net_neighbour_use(struct netlink *netlink, const struct net_neighbour *neighbour, bool managed)
{
    /* This would make a permanent entry an ordinary one. */
    if (neighbour->fixed)
        return;

    struct nlmsghdr *request = begin_neighbour(netlink, RTM_NEWNEIGH, NLM_F_CREATE, neighbour,
                                               (struct ndmsg){.ndm_flags = NTF_USE});

    if (managed)
        mnl_attr_put_u32(request, NDA_FLAGS_EXT, NTF_EXT_MANAGED);
    netlink_ask(netlink, NULL, NULL);
}

static void send_arp_request(const struct net_neighbour *neighbour, const u8 *own_address,
                             const struct address *source)
{
    struct sockaddr_ll to = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(ETHERTYPE_ARP),
        .sll_ifindex = neighbour->ifindex,
        .sll_halen = ETHERNET_ADDRESS_SIZE,
    };
    struct ether_arp request = {.ea_hdr = {htons(ARPHRD_ETHER), htons(ETHERTYPE_IP),
                                           ETHERNET_ADDRESS_SIZE, sizeof(request.arp_spa),
                                           htons(ARPOP_REQUEST)}};
    const int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return;
    memset(to.sll_addr, 0xff, ETHERNET_ADDRESS_SIZE);
    memcpy(request.arp_sha, own_address, sizeof(request.arp_sha));
    memcpy(request.arp_spa, source->octets, sizeof(request.arp_spa));
    memcpy(request.arp_tpa, neighbour->address.octets, sizeof(request.arp_tpa));
    sendto(fd, &request, sizeof(request), MSG_DONTWAIT, (struct sockaddr *)&to, sizeof(to));
    close(fd);
}

/* To the target's solicited-node address (RFC 4861 section 4.3). */
static void send_solicitation(const struct net_neighbour *neighbour, const u8 *own_address)
{
    struct sockaddr_in6 to = {
        .sin6_family = AF_INET6,
        .sin6_addr.s6_addr = {0xff, 0x02, [11] = 0x01, 0xff},
        .sin6_scope_id = neighbour->ifindex,
    };
    struct {
        struct nd_neighbor_solicit header;
        struct nd_opt_hdr option;
        u8 source[ETHERNET_ADDRESS_SIZE];
    } request = {.header.nd_ns_type = ND_NEIGHBOR_SOLICIT, .option = {ND_OPT_SOURCE_LINKADDR, 1}};
    const int hops = 255;
    const int fd = socket(AF_INET6, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_ICMPV6);

    if (fd < 0)
        return;
    memcpy(&to.sin6_addr.s6_addr[13], &neighbour->address.octets[13], 3);
    memcpy(&request.header.nd_ns_target, neighbour->address.octets, sizeof(struct in6_addr));
    memcpy(request.source, own_address, sizeof(request.source));
    if (!setsockopt(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, &hops, sizeof(hops)))
        sendto(fd, &request, sizeof(request), MSG_DONTWAIT, (struct sockaddr *)&to, sizeof(to));
    close(fd);
}

void net_neighbour_probe(struct netlink *netlink, const struct net_neighbour *neighbour,
                         const u8 own_address[ETHERNET_ADDRESS_SIZE])
{
    struct net_route route;

    if (neighbour->fixed)
        return;
    if (!neighbour->resolved)
        net_neighbour_use(netlink, neighbour, neighbour->managed);
    else if (neighbour->address.version == 6)
        send_solicitation(neighbour, own_address);
    else if (net_route_to(netlink, &neighbour->address, &route) == NET_ROUTE_FOUND)
        send_arp_request(neighbour, own_address, &route.source);
}
