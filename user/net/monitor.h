/*
 * Tells an event loop that something has changed in the kernel. The caller then asks the kernel
 * afresh, so a lost event costs nothing.
 */
#pragma once

#include "net/netlink.h"

struct net_monitor;

enum net_topic {
    NET_TOPIC_ROUTING, /* links, addresses, routes, neighbours and their settings */
    NET_TOPIC_NFTABLES,
    NET_TOPIC_IPSEC,
    NET_TOPIC_TC,
    NET_TOPIC_COUNT,
};

struct net_monitor *net_monitor_open(enum net_topic topic, struct error *error);
void net_monitor_close(struct net_monitor *monitor);

/* Readable while events are waiting. */
int net_monitor_fd(const struct net_monitor *monitor);

/*
 * Takes a bounded batch of events without blocking, and returns whether there were any. `each`, if
 * given, gets every one, and NULL in the place of any that were lost or too long.
 */
bool net_monitor_read(struct net_monitor *monitor, netlink_reader *each, void *data);
