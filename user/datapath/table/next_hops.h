/* The neighbours that the pseudowires leave by, and keeping their Ethernet addresses true. */
#pragma once

#include "datapath/state/runtime.h"
#include "datapath/table/wiring.h"
#include "net/netlink.h"

struct next_hop {
    u32 ifindex;
    struct address address;
    u8 own_address[ETHERNET_ADDRESS_SIZE];
};

struct next_hops {
    struct next_hop *items; /* the caller frees it */
    size_t count;
};

struct next_hops next_hops_of(const struct wiring *wiring);

/* Asks for those that are not known, and gives them a second. Returns whether there were any. */
bool next_hops_await(struct netlink *netlink, const struct next_hops *hops);

/* Has the kernel keep these resolved, and no longer any other that the instance asked it to. */
void next_hops_manage(struct netlink *netlink, const struct runtime *runtime,
                      const struct next_hops *hops);

void next_hops_probe(struct netlink *netlink, const struct next_hops *hops);
