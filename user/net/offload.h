/* An interface's driver, offloads and queues, as `ethtool -i`, `-k` and `-l` show them. */
#pragma once

#include "net/link.h"

enum net_offload {
    NET_OFFLOAD_LRO = 1 << 0,
    NET_OFFLOAD_RX_VLAN = 1 << 1,       /* the NIC strips 802.1Q tags, */
    NET_OFFLOAD_RX_VLAN_FIXED = 1 << 2, /* and cannot be told not to */
    NET_OFFLOAD_RX_STAG = 1 << 3,       /* a physical port strips 802.1ad tags */
};

struct net_driver {
    char name[32]; /* empty if it is not known */
};

struct net_driver net_driver_of(const struct net_link *link);

/* A mask of those that are on. */
unsigned net_offloads_of(const struct net_link *link);

bool net_vlan_stripping_set(const struct net_link *link, bool on, struct error *error);

/* Turns off every feature that can be, so that the kernel finishes each packet in software. */
bool net_offloads_disable(const struct net_link *link, struct error *error);

/* The receive queues in use, which may be fewer than those allocated. */
u32 net_receive_queues(const struct net_link *link);
