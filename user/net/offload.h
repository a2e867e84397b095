/* An interface's offloads and queues, as `ethtool -k` and `ethtool -l` show them. */
#pragma once

#include "net/link.h"

enum net_offload {
    NET_OFFLOAD_LRO = 1 << 0,
    NET_OFFLOAD_RX_VLAN = 1 << 1, /* the NIC strips VLAN tags */
};

/* A mask of those that are on. */
unsigned net_offloads_of(const struct net_link *link);

bool net_vlan_stripping_set(const struct net_link *link, bool on, struct error *error);

/* Turns off every feature that can be, so that the kernel finishes each packet in software. */
bool net_offloads_disable(const struct net_link *link, struct error *error);

/* The receive queues in use, which may be fewer than those allocated. */
u32 net_receive_queues(const struct net_link *link);
