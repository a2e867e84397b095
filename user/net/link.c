#include "net/link.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* From <linux/if.h>, which clashes with <net/if.h>. */
#define LINK_HAS_CARRIER 0x10000

#define ALTNAME_SIZE 128 /* ALTIFNAMSIZ, from the same header */

struct net_altname {
    u32 index;
    char name[ALTNAME_SIZE];
};

struct link_dump {
    struct collection links; /* first, for netlink_collect() knows only this one */
    struct collection altnames;
};

static void parse_kind(const struct nlattr *nest, struct net_link *link)
{
    const struct attributes info = attributes_of_nest(nest);

    attribute_copy(info.of[IFLA_INFO_KIND], link->kind, sizeof(link->kind) - 1);
    link->has_packet_info =
        net_link_is(link, "tun") &&
        attribute_number(attributes_of_nest(info.of[IFLA_INFO_DATA]).of[IFLA_TUN_PI]);
    if (!net_link_is(link, "vlan"))
        return;

    const struct attributes vlan = attributes_of_nest(info.of[IFLA_INFO_DATA]);

    link->vlan_id = attribute_number(vlan.of[IFLA_VLAN_ID]);
    link->vlan_protocol = ntohs(attribute_number(vlan.of[IFLA_VLAN_PROTOCOL]));
}

static void parse_link(const struct nlmsghdr *message, void *data)
{
    const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    const struct attributes xdp = attributes_of_nest(all.of[IFLA_XDP]);
    const struct nlattr *netns = all.of[IFLA_LINK_NETNSID];
    struct net_link *link = data;

    *link = (struct net_link){
        .index = header->ifi_index,
        .type = header->ifi_type,
        .ethernet = header->ifi_type == ARPHRD_ETHER,
        .point_to_point = header->ifi_flags & IFF_POINTOPOINT,
        .up = header->ifi_flags & IFF_UP && header->ifi_flags & LINK_HAS_CARRIER,
        .promiscuous = header->ifi_flags & IFF_PROMISC,
        .mtu = attribute_number(all.of[IFLA_MTU]),
        .rx_queues = attribute_number(all.of[IFLA_NUM_RX_QUEUES]),
        .master = attribute_number(all.of[IFLA_MASTER]),
        .lower = attribute_number(all.of[IFLA_LINK]),
        .lower_netns = netns ? (int)attribute_number(netns) : -1,
        .xdp_program = attribute_number(xdp.of[IFLA_XDP_PROG_ID]),
        .xdp_generic = attribute_number(xdp.of[IFLA_XDP_ATTACHED]) == XDP_ATTACHED_SKB,
    };
    attribute_copy(all.of[IFLA_IFNAME], link->name, sizeof(link->name) - 1);
    attribute_copy(all.of[IFLA_ADDRESS], link->address, sizeof(link->address));
    parse_kind(all.of[IFLA_LINKINFO], link);
}

static void collect_altnames(const struct nlmsghdr *message, u32 index, struct collection *altnames)
{
    const struct nlattr *list =
        attributes_of_message(message, sizeof(struct ifinfomsg)).of[IFLA_PROP_LIST];
    const struct nlattr *property;

    if (!list)
        return;
    mnl_attr_for_each_nested(property, list) {
        struct net_altname altname = {.index = index};

        attribute_copy(property, altname.name, sizeof(altname.name) - 1);
        if (mnl_attr_get_type(property) == IFLA_ALT_IFNAME)
            collection_add(altnames, &altname, sizeof(altname));
    }
}

static void collect_link(const struct nlmsghdr *message, void *data)
{
    struct link_dump *dump = data;
    struct net_link link;

    if (!dump->links.count) /* an interrupted dump starts again */
        dump->altnames.count = 0;
    parse_link(message, &link);
    collection_add(&dump->links, &link, sizeof(link));
    collect_altnames(message, link.index, &dump->altnames);
    dump->links.short_of_memory |= dump->altnames.short_of_memory;
}

static struct nlmsghdr *begin_link(struct netlink *netlink, u16 type, u16 flags, u32 index)
{
    struct nlmsghdr *request = netlink_begin(netlink, type, flags, sizeof(struct ifinfomsg));
    struct ifinfomsg *header = mnl_nlmsg_get_payload(request);

    header->ifi_index = index;
    return request;
}

bool net_links_read(struct netlink *netlink, struct net_links *links, struct error *error)
{
    struct link_dump dump = {0};

    mnl_attr_put_u32(begin_link(netlink, RTM_GETLINK, NLM_F_DUMP, 0), IFLA_EXT_MASK,
                     RTEXT_FILTER_SKIP_STATS);
    if (!netlink_collect(netlink, collect_link, &dump.links, "the interfaces", error)) {
        free(dump.altnames.items);
        return false;
    }
    *links = (struct net_links){dump.links.items, dump.links.count, dump.altnames.items,
                                dump.altnames.count};
    return true;
}

void net_links_free(struct net_links *links)
{
    free(links->items);
    free(links->altnames);
    *links = (struct net_links){0};
}

u64 net_namespace(void)
{
    struct stat file;

    return stat("/proc/self/ns/net", &file) ? 0 : file.st_ino;
}

const struct net_link *net_link_named(const struct net_links *links, const char *name)
{
    for (size_t i = 0; i < links->count; i++)
        if (!strcmp(links->items[i].name, name))
            return &links->items[i];
    for (size_t i = 0; i < links->altname_count; i++)
        if (!strcmp(links->altnames[i].name, name))
            return net_link_numbered(links, links->altnames[i].index);
    return NULL;
}

const struct net_link *net_link_numbered(const struct net_links *links, u32 index)
{
    for (size_t i = 0; i < links->count; i++)
        if (links->items[i].index == index)
            return &links->items[i];
    return NULL;
}

bool net_link_is(const struct net_link *link, const char *kind)
{
    return !strcmp(link->kind, kind);
}

bool net_link_stands_on(const struct net_link *upper, const struct net_link *lower)
{
    return lower->master == upper->index ||
           (upper->lower_netns < 0 && upper->lower == lower->index && !net_link_is(upper, "veth"));
}

bool net_link_carries_vlans(const struct net_links *links, const struct net_link *link)
{
    for (size_t i = 0; i < links->count; i++)
        if (links->items[i].vlan_protocol && net_link_stands_on(&links->items[i], link))
            return true;
    return false;
}

bool net_veth_peer(struct netlink *netlink, const struct net_link *veth, struct net_link *peer)
{
    struct nlmsghdr *request = begin_link(netlink, RTM_GETLINK, 0, veth->lower);

    *peer = (struct net_link){0};
    if (veth->lower_netns >= 0)
        mnl_attr_put_u32(request, IFLA_TARGET_NETNSID, veth->lower_netns);
    return !netlink_ask(netlink, parse_link, peer);
}

bool net_link_set_flag(struct netlink *netlink, const struct net_link *link, u32 flag, bool on,
                       struct error *error)
{
    struct ifinfomsg *header =
        mnl_nlmsg_get_payload(begin_link(netlink, RTM_NEWLINK, 0, link->index));

    header->ifi_change = flag;
    header->ifi_flags = on ? flag : 0;

    const int outcome = netlink_ask(netlink, NULL, NULL);

    return !outcome || fail_errno(error, outcome, "%s: cannot change its flags", link->name);
}

static void describe_veth_end(struct nlmsghdr *request, struct ifinfomsg *header,
                              const struct net_veth *veth, int end)
{
    header->ifi_flags = IFF_NOARP;
    header->ifi_change = IFF_NOARP | IFF_MULTICAST;
    mnl_attr_put_strz(request, IFLA_IFNAME, veth->names[end]);
    mnl_attr_put_u32(request, IFLA_MTU, veth->mtu);
    mnl_attr_put_u32(request, IFLA_NUM_RX_QUEUES, veth->queues);
    mnl_attr_put_u32(request, IFLA_NUM_TX_QUEUES, veth->queues);
}

/* A kernel without IPv6 refuses this, and has no need of it. */
static void forgo_ipv6_address(struct netlink *netlink, const char *name)
{
    struct nlmsghdr *request = begin_link(netlink, RTM_NEWLINK, 0, if_nametoindex(name));
    struct nlattr *families = mnl_attr_nest_start(request, IFLA_AF_SPEC);
    struct nlattr *ipv6 = mnl_attr_nest_start(request, AF_INET6);

    mnl_attr_put_u8(request, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
    mnl_attr_nest_end(request, ipv6);
    mnl_attr_nest_end(request, families);
    netlink_ask(netlink, NULL, NULL);
}

bool net_veth_add(struct netlink *netlink, const struct net_veth *veth, struct error *error)
{
    struct nlmsghdr *request = begin_link(netlink, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, 0);

    describe_veth_end(request, mnl_nlmsg_get_payload(request), veth, 0);

    struct nlattr *info = mnl_attr_nest_start(request, IFLA_LINKINFO);

    mnl_attr_put_strz(request, IFLA_INFO_KIND, "veth");

    struct nlattr *data = mnl_attr_nest_start(request, IFLA_INFO_DATA);
    struct nlattr *peer = mnl_attr_nest_start(request, VETH_INFO_PEER);

    describe_veth_end(request, mnl_nlmsg_put_extra_header(request, sizeof(struct ifinfomsg)), veth,
                      1);
    mnl_attr_nest_end(request, peer);
    mnl_attr_nest_end(request, data);
    mnl_attr_nest_end(request, info);

    const int outcome = netlink_ask(netlink, NULL, NULL);

    if (outcome == -EOPNOTSUPP)
        return fail(error, "this kernel has no veth devices (CONFIG_VETH)");
    if (outcome)
        return fail_errno(error, outcome, "cannot create the veth pair %s", veth->names[0]);
    forgo_ipv6_address(netlink, veth->names[0]);
    forgo_ipv6_address(netlink, veth->names[1]);
    return true;
}

bool net_link_delete(struct netlink *netlink, const struct net_link *link, struct error *error)
{
    begin_link(netlink, RTM_DELLINK, 0, link->index);

    const int outcome = netlink_ask(netlink, NULL, NULL);

    return !outcome || outcome == -ENODEV ||
           fail_errno(error, outcome, "cannot delete %s", link->name);
}
