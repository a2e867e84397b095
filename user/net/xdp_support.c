#include "net/xdp_support.h"

#include <errno.h>
#include <linux/genetlink.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "base/hash.h"

/* From <linux/netdev.h>. */
#define NETDEV_FAMILY       "netdev"
#define NETDEV_GET          1
#define NETDEV_IFINDEX      1
#define NETDEV_XDP_FEATURES 3

/* The largest MTUs whose frames lie in one buffer: of 4 KiB, of 2 KiB, and of any driver's. */
#define PAGE_MTU       3498
#define HALF_PAGE_MTU  2000
#define ONE_BUFFER_MTU 1600

enum quirk {
    /* What the driver can do in Linux 6.1 and 6.2, which state no features. */
    REDIRECTS = 1 << 0,
    TRANSMITS = 1 << 1,
    COMPLETE = REDIRECTS | TRANSMITS,

    /* CPU n sends on channel n, and its frames are dropped if there is no such channel. */
    CHANNEL_PER_CPU = 1 << 2,
    /* Above `split_mtu`, the first buffer of every frame is empty, from Linux 6.4 on. */
    EMPTY_FIRST_BUFFER = 1 << 3,
    /* It stops stripping 802.1ad tags when it is told to stop stripping 802.1Q ones. */
    TAGS_TOGETHER = 1 << 4,
    /* It hands frames to the interfaces whose master it is. */
    HAS_MEMBERS = 1 << 5,
};

static const struct driver {
    const char *name; /* as `ethtool -i` gives it */
    unsigned quirks;
    u32 split_mtu; /* above it, Linux 6.1's driver gives a program several buffers; 0 for never */
} drivers[] = {
    {"atlantic", COMPLETE, HALF_PAGE_MTU},
    {"bnxt_en", COMPLETE | TAGS_TOGETHER, PAGE_MTU},
    {"bonding", REDIRECTS | HAS_MEMBERS, 0},
    {"ena", COMPLETE, 0},
    {"hv_netvsc", COMPLETE | HAS_MEMBERS, 0},
    {"i40e", COMPLETE | CHANNEL_PER_CPU, 0},
    {"ice", COMPLETE, 0},
    {"igb", COMPLETE, 0},
    {"igc", COMPLETE, 0},
    {"ixgbe", COMPLETE, 0},
    {"ixgbevf", 0, 0},
    {"mana", COMPLETE, 0},
    {"mlx4_en", REDIRECTS, 0},
    {"mlx5_core", COMPLETE | CHANNEL_PER_CPU | EMPTY_FIRST_BUFFER, PAGE_MTU},
    {"mvneta", COMPLETE, HALF_PAGE_MTU},
    {"mvpp2", COMPLETE, 0},
    {"nfp", 0, 0},
    {"nicvf", 0, 0},
    {"qede", COMPLETE, 0},
    {"rvu-nicpf", COMPLETE | CHANNEL_PER_CPU, 0},
    {"sfc", COMPLETE, 0},
    {"tun", REDIRECTS, 0},
    {"veth", COMPLETE, PAGE_MTU},
    {"virtio_net", COMPLETE, 0},
};

static const struct driver unlisted = {"", 0, 0};

static const struct driver *driver_of(const struct xdp_facts *facts)
{
    for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
        if (!strcmp(drivers[i].name, facts->driver.name))
            return &drivers[i];
    return &unlisted;
}

/*
 * Where the kernel does not say, only the sure signs count. Most drivers set up their XDP transmit
 * queues only for a program of their own.
 */
static u64 features_of(const struct xdp_facts *facts)
{
    const struct driver *driver = driver_of(facts);

    if (facts->features_stated)
        return facts->features;
    if (driver == &unlisted)
        return 0;
    return XDP_FEATURE_BASIC | (driver->quirks & REDIRECTS ? XDP_FEATURE_REDIRECT : 0) |
           (driver->quirks & TRANSMITS && facts->runs_native_xdp ? XDP_FEATURE_XMIT : 0);
}

const char *xdp_native_hazard(const struct xdp_facts *facts)
{
    const struct driver *driver = driver_of(facts);
    const u64 features = features_of(facts);
    const bool splits = driver->split_mtu && facts->mtu > driver->split_mtu;

    if (features & XDP_FEATURE_BASIC && !(features & XDP_FEATURE_REDIRECT))
        return "has a driver that cannot redirect frames from XDP";
    /* xdp_do_redirect() refused them until drivers could say whether they send them. */
    if (splits && !facts->features_stated)
        return "has an MTU that takes several buffers, which XDP redirects only from Linux 6.3 on";
    /* bpf_xdp_adjust_head() cannot take a header off any buffer but the first. */
    if (splits && driver->quirks & EMPTY_FIRST_BUFFER)
        return "has an MTU at which its driver keeps the headers out of XDP's reach";
    return NULL;
}

/* hcpw turns the stripping of 802.1Q tags off, where the driver lets it. */
static bool keeps_stripping(const struct xdp_facts *facts)
{
    return facts->offloads & NET_OFFLOAD_RX_VLAN_FIXED ||
           (facts->offloads & NET_OFFLOAD_RX_STAG && !(driver_of(facts)->quirks & TAGS_TOGETHER));
}

const char *xdp_receive_obstacle(const struct xdp_facts *facts)
{
    const char *hazard = xdp_native_hazard(facts);

    if (hazard)
        return hazard;
    if (!(features_of(facts) & XDP_FEATURE_BASIC))
        return "has no native XDP";
    if (facts->carries_vlans && keeps_stripping(facts))
        return "strips VLAN tags, so XDP would take its VLANs' frames for its own";
    return NULL;
}

const char *xdp_transmit_obstacle(const struct xdp_facts *facts)
{
    const u64 features = features_of(facts);

    if (!(features & XDP_FEATURE_XMIT))
        return "takes no frames straight from XDP";
    if (driver_of(facts)->quirks & CHANNEL_PER_CPU && facts->channels <= facts->highest_cpu)
        return "has fewer channels than there are CPUs, and drops what XDP sends from the others";
    if (facts->mtu > ONE_BUFFER_MTU && !(features & XDP_FEATURE_XMIT_SG))
        return "cannot send XDP frames of several buffers, which its MTU allows";
    return NULL;
}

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

/*
 * 0 before Linux 6.3. The family is never a module, so the answer is kept: to give it again, such
 * a kernel would run modprobe each time while the agent waits.
 */
static u16 netdev_family(struct netlink *generic)
{
    static struct wanted_number family = {.attribute = CTRL_ATTR_FAMILY_ID};
    static bool is_known;

    if (!is_known) {
        mnl_attr_put_strz(begin_generic(generic, GENL_ID_CTRL, CTRL_CMD_GETFAMILY),
                          CTRL_ATTR_FAMILY_NAME, NETDEV_FAMILY);

        const int status = netlink_ask(generic, parse_number, &family);

        is_known = !status || status == -ENOENT;
    }
    return family.value;
}

static bool ask_xdp_features(struct netlink *generic, u32 index, u64 *features)
{
    const u16 family = netdev_family(generic);
    struct wanted_number answer = {.attribute = NETDEV_XDP_FEATURES};

    if (!family)
        return false;
    mnl_attr_put_u32(begin_generic(generic, family, NETDEV_GET), NETDEV_IFINDEX, index);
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

/* The file lists ranges in order, such as "0-3,8-11". */
static u32 highest_online_cpu(void)
{
    FILE *file = fopen("/sys/devices/system/cpu/online", "re");
    u32 highest = 0;

    if (!file)
        return get_nprocs_conf() - 1;
    for (int c; (c = fgetc(file)) != EOF && c != '\n';)
        highest = c >= '0' && c <= '9' ? 10 * highest + (c - '0') : 0;
    fclose(file);
    return highest;
}

static bool runs_native_xdp(struct netlink *netlink, const struct net_link *link)
{
    struct net_link runner = *link;

    if (net_link_is(link, "veth") && (!netlink || !net_veth_peer(netlink, link, &runner)))
        return false;
    return runner.xdp_program && !runner.xdp_generic;
}

/* All but `carries_vlans`. `netlink` may be NULL if transmitting is not in question. */
static struct xdp_facts facts_of(struct netlink *netlink, const struct net_link *link)
{
    struct xdp_facts facts = {
        .driver = net_driver_of(link),
        .mtu = link->mtu,
        .channels = net_receive_queues(link),
        .highest_cpu = highest_online_cpu(),
        .offloads = net_offloads_of(link),
    };

    facts.features_stated = xdp_features_of(link, &facts.features);
    facts.runs_native_xdp = !facts.features_stated && runs_native_xdp(netlink, link);
    return facts;
}

static bool read_links(struct net_links *links)
{
    struct error ignored;
    struct netlink *netlink = netlink_open(NETLINK_ROUTE, &ignored);
    const bool done = netlink && net_links_read(netlink, links, &ignored);

    netlink_close(netlink);
    return done;
}

typedef const char *xdp_decision(const struct xdp_facts *facts);

/* The other interfaces are read only if they can change the answer. */
static const char *decide(xdp_decision *decision, struct netlink *netlink,
                          const struct net_link *link)
{
    struct xdp_facts facts = facts_of(netlink, link);
    const bool has_members = driver_of(&facts)->quirks & HAS_MEMBERS;
    const char *obstacle = decision(&facts);
    struct net_links links = {0};

    if (obstacle || !(has_members || keeps_stripping(&facts)))
        return obstacle;
    if (!read_links(&links))
        return "could not be examined";
    facts.carries_vlans = net_link_carries_vlans(&links, link);
    obstacle = decision(&facts);
    for (size_t i = 0; has_members && !obstacle && i < links.count; i++) {
        if (links.items[i].master != link->index)
            continue;

        struct xdp_facts member = facts_of(netlink, &links.items[i]);

        member.carries_vlans = facts.carries_vlans;
        member.runs_native_xdp |= facts.runs_native_xdp;
        obstacle = decision(&member);
    }
    net_links_free(&links);
    return obstacle;
}

const char *net_link_native_hazard(const struct net_link *link)
{
    return decide(xdp_native_hazard, NULL, link);
}

const char *net_link_receive_obstacle(const struct net_link *link)
{
    return decide(xdp_receive_obstacle, NULL, link);
}

const char *net_link_transmit_obstacle(struct netlink *netlink, const struct net_link *link)
{
    return decide(xdp_transmit_obstacle, netlink, link);
}

bool net_link_may_run_xdp(const struct net_link *link)
{
    return !net_link_receive_obstacle(link);
}

bool net_link_takes_xdp_frames(struct netlink *netlink, const struct net_link *link)
{
    return !net_link_transmit_obstacle(netlink, link);
}

u64 net_link_xdp_digest(struct netlink *netlink, const struct net_link *link, u64 digest)
{
    const u64 answers = (u64)net_receive_queues(link) << 32 | net_offloads_of(link) << 3 |
                        net_link_may_run_xdp(link) << 2 |
                        net_link_takes_xdp_frames(netlink, link) << 1 | link->up;

    return hash_octets(digest, &answers, sizeof(answers));
}
