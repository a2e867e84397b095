/*
 * Tells an event loop that links, addresses, routes or neighbours have changed. It says only what
 * kind of thing changed: the caller asks the kernel afresh, so a lost event costs nothing.
 */
#pragma once

#include "base/error.h"

enum net_change {
    NET_CHANGED_LINK = 1 << 0,
    NET_CHANGED_ADDRESS = 1 << 1,
    NET_CHANGED_ROUTE = 1 << 2, /* IPv4, IPv6, MPLS, next-hop objects and policy rules */
    NET_CHANGED_NEIGHBOUR = 1 << 3,
};

struct net_monitor;

struct net_monitor *net_monitor_open(struct error *error);
void net_monitor_close(struct net_monitor *monitor);

/* Readable while events are waiting. */
int net_monitor_fd(const struct net_monitor *monitor);

/* Takes a bounded batch of events without blocking. Returns a mask of `enum net_change`. */
unsigned net_monitor_read(struct net_monitor *monitor);
