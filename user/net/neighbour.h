/*
 * Next hops in the kernel's neighbour table. Frames that BPF forwards never touch that table, so
 * without help the kernel would not notice that a router has been replaced.
 */
#pragma once

#include "base/address.h"
#include "net/netlink.h"
#include "wire/mpls.h"

struct net_neighbour {
    u32 ifindex;
    struct address address;
    bool resolved;
    bool fixed;   /* an operator or a routing daemon set it, so it must be left alone */
    bool managed; /* the kernel keeps it resolved */
    u8 ethernet[ETHERNET_ADDRESS_SIZE];
};

struct net_neighbour net_neighbour_read(struct netlink *netlink, u32 ifindex,
                                        const struct address *address);

/* These do what they can: a failure shows as a neighbour that is not resolved. */

/*
 * Starts ARP or neighbour discovery if it is due, as sending a packet would. With `managed`, the
 * kernel does so by itself from then on, with no process alive; without, it stops.
 */
void net_neighbour_use(struct netlink *netlink, const struct net_neighbour *neighbour,
                       bool managed);

/*
 * Asks the whole link who has the address now, and the answer updates the kernel's entry. The
 * kernel would take most of a minute to ask, and its own probes discard the entry if they are lost.
 */
void net_neighbour_probe(struct netlink *netlink, const struct net_neighbour *neighbour,
                         const u8 own_address[ETHERNET_ADDRESS_SIZE]);
