/* Asks the kernel all that a table of pseudowires depends on. It changes nothing. */
#pragma once

#include "datapath/table/wiring.h"
#include "net/hidden_routes.h"
#include "net/link.h"

/* Fills in a wiring that has been started. `hidden` is kept from one survey to the next. */
bool survey(struct netlink *netlink, const struct net_links *links,
            struct net_hidden_routes *hidden, struct wiring *wiring, struct error *error);

/*
 * The core MTU that carries every frame of an Ethernet pseudowire's circuit, with a VLAN tag. It is
 * 0 for the other types, whose large packets take the ordinary path.
 */
u32 core_mtu_needed(const struct pw *pw, const struct path *path,
                    const struct attachment *attachment);
