#include "net/xdp_support.h"

#include <linux/genetlink.h>

/* From <linux/netdev.h>, which came with Linux 6.3. */
#define NETDEV_FAMILY       "netdev"
#define NETDEV_GET          1
#define NETDEV_IFINDEX      1
#define NETDEV_XDP_FEATURES 3
#define NETDEV_XDP_BASIC    1
#define NETDEV_XDP_XMIT     4

struct wanted_number {
    u16 attribute;
    u64 value;
};

static void parse_number(const struct nlmsghdr *message, void *data)
{
    struct wanted_number *wanted = data;

    wanted->value =
        attribute_number(attributes_of_message(message, GENL_HDRLEN).of[wanted->attribute]);
}

static struct nlmsghdr *begin_generic(struct netlink *generic, u16 family, u8 command)
{
    struct nlmsghdr *request = netlink_begin(generic, family, 0, GENL_HDRLEN);
    struct genlmsghdr *header = mnl_nlmsg_get_payload(request);

    *header = (struct genlmsghdr){.cmd = command, .version = 1};
    return request;
}

static bool ask_xdp_features(struct netlink *generic, u32 index, u64 *features)
{
    struct wanted_number family = {.attribute = CTRL_ATTR_FAMILY_ID};
    struct wanted_number answer = {.attribute = NETDEV_XDP_FEATURES};

    mnl_attr_put_strz(begin_generic(generic, GENL_ID_CTRL, CTRL_CMD_GETFAMILY),
                      CTRL_ATTR_FAMILY_NAME, NETDEV_FAMILY);
    if (netlink_ask(generic, parse_number, &family))
        return false;
    mnl_attr_put_u32(begin_generic(generic, family.value, NETDEV_GET), NETDEV_IFINDEX, index);
    if (netlink_ask(generic, parse_number, &answer))
        return false;
    *features = answer.value;
    return true;
}

static bool xdp_features_of(const struct net_link *link, u64 *features)
{
    struct error ignored;
    struct netlink *generic = netlink_open(NETLINK_GENERIC, &ignored);
    const bool known = generic && ask_xdp_features(generic, link->index, features);

    netlink_close(generic);
    return known;
}

bool net_link_may_run_xdp(const struct net_link *link)
{
    u64 features;

    if (xdp_features_of(link, &features))
        return features & NETDEV_XDP_BASIC;
    return !link->kind[0] || net_link_is(link, "veth") || net_link_is(link, "bond") ||
           net_link_is(link, "tun");
}

static bool runs_native_xdp(const struct net_link *link)
{
    return link->xdp_program && !link->xdp_generic;
}

bool net_link_takes_xdp_frames(struct netlink *netlink, const struct net_link *link)
{
    struct net_link peer;
    u64 features;

    if (xdp_features_of(link, &features))
        return features & NETDEV_XDP_XMIT;
    /* Before Linux 6.3 the kernel does not say, so only the sure signs count. */
    if (net_link_is(link, "veth"))
        return net_veth_peer(netlink, link, &peer) && runs_native_xdp(&peer);
    return !link->kind[0] && runs_native_xdp(link);
}
