/*
 * What an interface's driver can do with native XDP. The kernel is asked for the facts, and each
 * decision is a function of those alone. An obstacle is NULL if there is none, and otherwise a
 * phrase that follows the interface's name.
 */
#pragma once

#include "net/link.h"
#include "net/offload.h"

/* The NETDEV_XDP_ACT_ bits of <linux/netdev.h>, which came with Linux 6.3. */
enum xdp_feature {
    XDP_FEATURE_BASIC = 1 << 0,
    XDP_FEATURE_REDIRECT = 1 << 1,
    XDP_FEATURE_XMIT = 1 << 2,
    XDP_FEATURE_RX_SG = 1 << 5,
    XDP_FEATURE_XMIT_SG = 1 << 6,
};

struct xdp_facts {
    struct net_driver driver;
    bool features_stated; /* from Linux 6.3 on */
    u64 features;
    bool runs_native_xdp; /* of a veth, whether its peer does */
    u32 mtu;
    u32 channels;
    u32 highest_cpu; /* of those that are online */
    bool carries_vlans;
    unsigned offloads; /* enum net_offload */
};

/* Why a native program, which the driver would accept, would lose frames. */
const char *xdp_native_hazard(const struct xdp_facts *facts);

/* Why the interface's frames are better not handled in native XDP: that, or any other cause. */
const char *xdp_receive_obstacle(const struct xdp_facts *facts);

/* Why a frame that native XDP redirects to the interface may be lost. */
const char *xdp_transmit_obstacle(const struct xdp_facts *facts);

/* These ask the kernel. A bond also has the obstacles of its members. */
const char *net_link_native_hazard(const struct net_link *link);
const char *net_link_receive_obstacle(const struct net_link *link);
const char *net_link_transmit_obstacle(struct netlink *netlink, const struct net_link *link);

/* Whether there is no obstacle to receiving. */
bool net_link_may_run_xdp(const struct net_link *link);

/* Whether there is no obstacle to transmitting. */
bool net_link_takes_xdp_frames(struct netlink *netlink, const struct net_link *link);

/* Adds to `digest` these answers, and the link's queues, offloads and carrier. */
u64 net_link_xdp_digest(struct netlink *netlink, const struct net_link *link, u64 digest);
