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
    bool ours;    /* because hcpw asked it to */
    u8 ethernet[ETHERNET_ADDRESS_SIZE];
};

struct net_neighbour net_neighbour_read(struct netlink *netlink, u32 ifindex,
                                        const struct address *address);

/* These four do what they can: a failure shows as a neighbour that is not resolved. */

/* Starts ARP or neighbour discovery, as sending a packet would. */
void net_neighbour_solicit(struct netlink *netlink, const struct net_neighbour *neighbour);

/* Has the kernel keep it resolved from now on, with no process alive. */
void net_neighbour_manage(struct netlink *netlink, const struct net_neighbour *neighbour);

/* Tests its Ethernet address at once, where the kernel would wait half a minute. */
void net_neighbour_probe(struct netlink *netlink, const struct net_neighbour *neighbour);

/* Undoes net_neighbour_manage(). */
void net_neighbour_release(struct netlink *netlink, const struct net_neighbour *neighbour);

struct net_neighbours {
    struct net_neighbour *items; /* the caller frees it */
    size_t count;
};

/* Those that are `ours`. */
bool net_neighbours_read_ours(struct netlink *netlink, struct net_neighbours *neighbours,
                              struct error *error);
