/*
 * What a route may hold that bpf_fib_lookup() does not tell: an MTU, unless it is locked, where an
 * encapsulation leads, and that it is local. Such routes are few, but finding them means reading
 * every table, which may hold the whole Internet. So the list is kept, and read anew only after an
 * event that bears on it.
 */
#pragma once

#include "base/address.h"
#include "net/netlink.h"

#define NET_MAX_CORES         32
#define NET_MAX_HIDDEN_ROUTES 1024 /* beyond that, one for each IP version stands for the rest */

struct net_hidden_route {
    struct prefix to;
    u32 mtu;     /* of a route to the core; or 0 */
    bool tunnel; /* it encapsulates, but not as an LSP on the core */
    bool local;  /* an IPv4 local or broadcast route outside the local table */
};

struct net_cores {
    u32 count;
    u32 ifindex[NET_MAX_CORES];
};

/* It starts as zeros. */
struct net_hidden_routes {
    bool current;
    struct net_cores cores;
    size_t count;
    struct net_hidden_route items[NET_MAX_HIDDEN_ROUTES + 2];
};

bool net_hidden_routes_update(struct netlink *netlink, const struct net_cores *cores,
                              struct net_hidden_routes *routes, struct error *error);

/* A netlink_reader for the monitor's events. A `message` of NULL stands for some that were lost. */
void net_hidden_routes_note(const struct nlmsghdr *message, void *data);

/* The worst of all those that overlap `prefix`. A prefix of version 0 overlaps every one. */
struct net_hidden_route net_hidden_routes_within(const struct net_hidden_routes *routes,
                                                 const struct prefix *prefix);
