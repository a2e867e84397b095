/* The interfaces that a configuration puts to use: their roles, their hooks and the `ports` map. */
#pragma once

#include "datapath/detour.h"
#include "datapath/hooks.h"

struct served_port {
    const struct net_link *link;
    u16 role; /* PORT_ACCESS, PORT_CORE or PORT_CIRCUIT; 0 for the detour's exit */
    bool by_xdp;
};

struct ports {
    struct served_port *items;
    size_t count;
    struct hooks hooks; /* those that they need, in the order in which to attach them */
};

/* Fails if an interface that `config` names is missing or unfit. */
bool ports_check(const struct config *config, const struct net_links *links, struct error *error);

/* Leaves out the interfaces that are missing. `links` must outlive the result. */
bool ports_list(const struct config *config, const struct net_links *links,
                const struct detour *detour, struct ports *ports, struct error *error);
void ports_free(struct ports *ports);

const struct served_port *ports_numbered(const struct ports *ports, u32 ifindex);

/* A value that changes when `config` names other interfaces. */
u64 ports_digest(const struct config *config);

/* Sets `*changed` if a port or its sockets came, went or moved. */
bool ports_write(const struct maps *maps, const struct ports *ports, bool *changed,
                 struct error *error);

/* Makes the circuits promiscuous, and puts back each interface that no longer is one. */
void ports_set_promiscuous(struct netlink *netlink, const struct runtime *runtime,
                           const struct ports *ports);
