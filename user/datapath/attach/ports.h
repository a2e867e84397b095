/* The interfaces that a configuration puts to use: their roles, their hooks and the `ports` map. */
#pragma once

#include "datapath/attach/hooks.h"
#include "datapath/attach/recirc.h"

struct served_port {
    const struct net_link *link;
    u16 role;    /* PORT_ACCESS, _CORE, _CIRCUIT or _ACCESS_MASTER; 0 for the recirculation exit */
    bool by_xdp; /* with both, the node's lease says which acts */
    bool by_tc;
    bool takes_udp;
    bool takes_any_origin;
    bool must_see_tags; /* or XDP would take the frames of a VLAN for its own */
};

struct ports {
    struct served_port *items;
    size_t count;
    struct hooks hooks; /* those that they need, in the order in which to attach them */
};

/* Fails if an interface that `config` names is missing or unfit. */
bool ports_check(const struct config *config, const struct net_links *links, struct error *error);

/* The same for one of the places where `config` may name an interface. */
size_t ports_mention_count(const struct config *config);
bool ports_check_mention(const struct config *config, size_t index, const struct net_links *links,
                         struct error *error);

/* The configuration key that gives a port its role. */
const char *port_role_name(u16 flags);

/*
 * Leaves out the interfaces that are missing. `links` must outlive the result. `auto_has_xdp` says
 * whether `path = auto` keeps XDP programs beside its tc filters.
 */
bool ports_list(const struct config *config, const struct net_links *links,
                const struct recirc *recirc, bool auto_has_xdp, struct ports *ports,
                struct error *error);
void ports_free(struct ports *ports);

const struct served_port *ports_numbered(const struct ports *ports, u32 ifindex);

/*
 * Whether XDP may be handed packets that the kernel or a guest has merged. It cannot tell them from
 * single ones, so tc serves such an access interface on every path.
 */
bool port_hides_merging(const struct net_link *link);

/* A value that changes when `config` names other interfaces. */
u64 ports_digest(const struct config *config);

/* What the `ports` map has for the interface, or 0. */
u16 ports_flags(const struct maps *maps, u32 ifindex);

/* Sets `*changed` if a port or its sockets came, went or moved. */
bool ports_write(const struct maps *maps, const struct ports *ports, bool *changed,
                 struct error *error);
