/*
 * Tells an event loop that links, addresses, routes, neighbours or their settings have changed. The
 * caller then asks the kernel afresh, so a lost event costs nothing.
 */
#pragma once

#include "net/netlink.h"

struct net_monitor;

struct net_monitor *net_monitor_open(struct error *error);
void net_monitor_close(struct net_monitor *monitor);

/* Readable while events are waiting. */
int net_monitor_fd(const struct net_monitor *monitor);

/*
 * Takes a bounded batch of events without blocking, and returns whether there were any. `each` is
 * given every one, and NULL in the place of any that were lost or too long.
 */
bool net_monitor_read(struct net_monitor *monitor, netlink_reader *each, void *data);
