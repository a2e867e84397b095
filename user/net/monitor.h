/*
 * Tells an event loop that links, addresses, routes or neighbours have changed. It does not say
 * which: the caller asks the kernel afresh, so a lost event costs nothing.
 */
#pragma once

#include "base/error.h"

struct net_monitor;

struct net_monitor *net_monitor_open(struct error *error);
void net_monitor_close(struct net_monitor *monitor);

/* Readable while events are waiting. */
int net_monitor_fd(const struct net_monitor *monitor);

/* Takes a bounded batch of events without blocking. Returns whether there were any. */
bool net_monitor_read(struct net_monitor *monitor);
