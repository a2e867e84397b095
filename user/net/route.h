/* The kernel's IPv4 and IPv6 routes, with their labels. Nothing here changes them. */
#pragma once

#include "base/address.h"
#include "net/netlink.h"

#define NET_MAX_LABELS 30 /* the most that the kernel pushes */

struct net_route {
    u32 ifindex;
    struct address next_hop; /* the gateway, or the destination itself if it is on the link */
    struct address source;
    u32 mtu;        /* the route's own, or one that was learnt; 0 if it has neither */
    bool labelled;  /* it has an MPLS encapsulation, which may be of implicit null alone */
    bool multipath; /* and this is one of its next hops */
    u32 label_count;
    u32 labels[NET_MAX_LABELS]; /* outermost first */
};

enum net_route_outcome {
    NET_ROUTE_FOUND,
    NET_ROUTE_NONE,
    NET_ROUTE_LOCAL,  /* the address is this machine's */
    NET_ROUTE_TUNNEL, /* the route encapsulates in something other than MPLS */
};

enum net_route_outcome net_route_to(struct netlink *netlink, const struct address *destination,
                                    struct net_route *route);

/* Whether one unicast route covers the whole of `prefix`. */
bool net_route_covers(struct netlink *netlink, const struct prefix *prefix);

struct net_prefixes {
    struct prefix *items; /* the caller frees it */
    size_t count;
};

/* What the kernel delivers to itself: own, broadcast and anycast addresses, and local routes. */
bool net_local_prefixes_read(struct netlink *netlink, struct net_prefixes *prefixes,
                             struct error *error);
