#include "datapath/attach/ports.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "net/offload.h"
#include "net/sysctl.h"
#include "net/xdp_support.h"
#include "tunnel/tunnel.h"

/* One mention of an interface in the configuration. */
struct mention {
    const char *name; /* empty for a pseudowire that has no circuit */
    u16 role;
};

size_t ports_mention_count(const struct config *config)
{
    return config->node.core.count + config->node.access.count + config->pseudowire_count;
}

/* The core comes first, so that it is ready for answers by the time anything is sent. */
static struct mention mention_at(const struct config *config, size_t i)
{
    if (i < config->node.core.count)
        return (struct mention){config->node.core.names[i], PORT_CORE};
    i -= config->node.core.count;
    if (i < config->node.access.count)
        return (struct mention){config->node.access.names[i], PORT_ACCESS};
    return (struct mention){config->circuits[i - config->node.access.count], PORT_CIRCUIT};
}

const char *port_role_name(u16 flags)
{
    if (flags & PORT_CIRCUIT)
        return "circuit";
    return flags & PORT_CORE ? "core" : "access";
}

/*
 * The file's own checks give each interface one role, but they know it only by name. So a name that
 * is not the kernel's own must be the only one that the file has for it.
 */
static bool check_altname(const struct config *config, size_t index, const struct net_links *links,
                          const struct net_link *link, struct error *error)
{
    const struct mention mention = mention_at(config, index);

    if (!strcmp(mention.name, link->name) ||
        (index && !strcmp(mention.name, mention_at(config, index - 1).name)))
        return true;
    for (size_t i = 0; i < ports_mention_count(config); i++) {
        const char *other = mention_at(config, i).name;

        if (*other && strcmp(other, mention.name) != 0 && net_link_named(links, other) == link)
            return fail(error, "%s: %s and %s are the same interface; expected one name for it",
                        port_role_name(mention.role), mention.name, other);
    }
    return true;
}

/* pppd makes its interface only once it has dialled. */
static bool comes_and_goes(struct mention mention)
{
    return mention.role == PORT_CORE && !strncmp(mention.name, "ppp", strlen("ppp"));
}

static bool check_core(const struct net_link *link, struct error *error)
{
    if (tunnel_type_for(link, TRANSPORT_UDP))
        return true;
    if (*link->kind)
        return fail(error,
                    "core: %s is a %s device%s; expected Ethernet, PPP, tun, WireGuard or a "
                    "point-to-point tunnel",
                    link->name, link->kind, link->point_to_point ? "" : " with no remote end");
    return fail(error,
                "core: %s has link type %u; expected Ethernet, PPP, tun, WireGuard or a "
                "point-to-point tunnel",
                link->name, link->type);
}

bool ports_check_mention(const struct config *config, size_t index, const struct net_links *links,
                         struct error *error)
{
    const struct mention mention = mention_at(config, index);
    const struct net_link *link = net_link_named(links, mention.name);
    const bool unhooked = mention.role == PORT_ACCESS && config->node.path != PATH_XDP;

    if (*mention.name && !link && !comes_and_goes(mention))
        return fail(error, "%s: there is no interface named %s", port_role_name(mention.role),
                    mention.name);
    if (link && mention.role == PORT_CORE && !check_core(link, error))
        return false;
    if (link && !link->ethernet && !unhooked && mention.role != PORT_CORE)
        return fail(error, "%s: %s is not an Ethernet interface", port_role_name(mention.role),
                    mention.name);
    return !link || check_altname(config, index, links, link, error);
}

bool ports_check(const struct config *config, const struct net_links *links, struct error *error)
{
    for (size_t i = 0; i < ports_mention_count(config); i++)
        if (!ports_check_mention(config, i, links, error))
            return false;
    return true;
}

u64 ports_digest(const struct config *config)
{
    u64 digest = hash_octets(HASH_START, &config->node.path, sizeof(config->node.path));

    for (size_t i = 0; i < ports_mention_count(config); i++) {
        const struct mention mention = mention_at(config, i);

        if (*mention.name)
            digest = hash_octets(digest + mention.role, mention.name, strlen(mention.name));
    }
    return digest;
}

/*
 * XDP on a card, or on a veth's peer, turns merging off. It cannot do so for the devices beneath a
 * bridge or a VLAN device, nor for the guest behind a tap. A bond runs XDP on its members.
 */
bool port_hides_merging(const struct net_link *link)
{
    if (net_link_is(link, "bond"))
        return !net_link_may_run_xdp(link);
    return link->kind[0] && !net_link_is(link, "veth");
}

/*
 * A circuit must hand over every frame whole. XDP cannot see a tag that the NIC has stripped, nor
 * that a virtual device's sender has left work to offload, and tc can.
 */
static bool suits_xdp(const struct node_config *node, const struct net_link *link, u16 role)
{
    if (role != PORT_CIRCUIT)
        return (role == PORT_CORE && link->ethernet) ||
               (role == PORT_ACCESS && !port_hides_merging(link));
    return (!link->kind[0] || node->xdp_mode == XDP_CHOICE_NATIVE) &&
           !(net_offloads_of(link) & (NET_OFFLOAD_RX_VLAN | NET_OFFLOAD_RX_STAG));
}

static void add_hook(struct ports *ports, const struct net_link *link, enum hook_point point,
                     enum program program)
{
    ports->hooks.items[ports->hooks.count++] =
        (struct hook){.link = *link, .point = point, .program = program};
}

/* One run of ports_list(). */
struct listing {
    const struct node_config *node;
    const struct net_links *links;
    bool has_xdp;
    bool uses_udp;
    struct ports *ports;
};

static void add_port(const struct listing *listing, const struct net_link *link, u16 role)
{
    const struct node_config *node = listing->node;
    struct ports *ports = listing->ports;

    if (!link || ports_numbered(ports, link->index))
        return;

    struct served_port *port = &ports->items[ports->count++];

    *port = (struct served_port){.link = link, .role = role};
    port->by_xdp = listing->has_xdp && suits_xdp(node, link, role);
    port->by_tc = !port->by_xdp || node->path == PATH_AUTO;
    port->takes_udp = role == PORT_CORE && listing->uses_udp;
    port->takes_any_origin = role == PORT_CORE && node->path == PATH_TC;
    /* The kernel would drop a frame whose VLAN it does not know, if only the card left the tag. */
    port->must_see_tags = port->by_xdp && (net_link_carries_vlans(listing->links, link) ||
                                           (role == PORT_ACCESS && !link->kind[0]));
    if (port->by_xdp)
        add_hook(ports, link, HOOK_XDP, PROGRAM_XDP);
    if (port->by_tc && role & (PORT_CORE | PORT_CIRCUIT))
        add_hook(ports, link, HOOK_INGRESS, PROGRAM_TC_IN);
}

/* tc meets an access interface's packets as they leave by the core. */
static void add_egress_filters(const struct listing *listing)
{
    struct ports *ports = listing->ports;
    bool needed = listing->node->path != PATH_XDP;

    for (size_t i = 0; i < ports->count; i++) {
        const struct served_port *port = &ports->items[i];

        if (port->role != PORT_ACCESS || !port->by_tc)
            continue;
        needed = true;
        add_port(listing, net_link_numbered(listing->links, port->link->master),
                 PORT_ACCESS_MASTER);
    }
    for (size_t i = 0; needed && i < ports->count; i++)
        if (ports->items[i].role == PORT_CORE)
            add_hook(ports, ports->items[i].link, HOOK_EGRESS, PROGRAM_TC_OUT);
}

bool ports_list(const struct config *config, const struct net_links *links,
                const struct recirc *recirc, bool auto_has_xdp, struct ports *ports,
                struct error *error)
{
    const enum packet_path path = config->node.path;
    const struct listing listing = {&config->node, links,
                                    path == PATH_AUTO ? auto_has_xdp : path == PATH_XDP,
                                    config_uses_udp(config), ports};
    const size_t most = ports_mention_count(config) + config->node.access.count + 1;

    *ports = (struct ports){.items = calloc(most, sizeof(struct served_port)),
                            .hooks.items = calloc(3 * most, sizeof(struct hook))};
    if (!ports->items || !ports->hooks.items)
        return fail_errno(error, ENOMEM, "cannot list the interfaces");
    if (recirc->exit) {
        ports->items[ports->count++] = (struct served_port){.link = recirc->exit};
        add_hook(ports, recirc->exit, HOOK_INGRESS, PROGRAM_ONWARD);
        add_hook(ports, recirc->exit, HOOK_XDP, PROGRAM_RECIRC);
    }
    for (size_t i = 0; i < ports_mention_count(config); i++) {
        const struct mention mention = mention_at(config, i);

        if (*mention.name)
            add_port(&listing, net_link_named(links, mention.name), mention.role);
    }
    add_egress_filters(&listing);
    return true;
}

void ports_free(struct ports *ports)
{
    free(ports->items);
    free(ports->hooks.items);
    *ports = (struct ports){0};
}

const struct served_port *ports_numbered(const struct ports *ports, u32 ifindex)
{
    for (size_t i = 0; i < ports->count; i++)
        if (ports->items[i].link->index == ifindex)
            return &ports->items[i];
    return NULL;
}

/* The entry that has `ifindex`, or else a free one where it would be looked for, or else NULL. */
static struct port *entry_for(const struct maps *maps, u32 ifindex)
{
    struct port *entries = maps->of[MAP_PORTS].memory;
    struct port *free_entry = NULL;

    for (u32 probe = 0; probe < PORT_PROBES; probe++) {
        struct port *entry = &entries[(ifindex + probe) % PORT_SLOTS];

        if (entry->ifindex == ifindex)
            return entry;
        if (!entry->ifindex && !free_entry)
            free_entry = entry;
    }
    return free_entry;
}

u16 ports_flags(const struct maps *maps, u32 ifindex)
{
    const struct port *entry = entry_for(maps, ifindex);

    return entry && entry->ifindex ? entry->flags : 0;
}

static u16 rp_filter_flag(const struct served_port *port)
{
    const int mode = port->role == PORT_ACCESS ? net_rp_filter(port->link->name) : RP_FILTER_OFF;

    if (mode == RP_FILTER_OFF)
        return 0;
    return mode == RP_FILTER_STRICT ? PORT_RPF_STRICT : PORT_RPF_LOOSE;
}

static u16 flags_of(const struct served_port *port)
{
    const u16 flags = port->role | (port->by_tc ? PORT_TC : 0) |
                      (port->takes_any_origin ? PORT_TC_ANY_ORIGIN : 0) |
                      (port->takes_udp ? PORT_UDP : 0) |
                      (port->link->ethernet ? 0 : PORT_NO_ETHERNET);

    if (!port->by_xdp)
        return flags;
    return flags | PORT_ROUTES | rp_filter_flag(port) |
           (port->link->xdp_generic ? PORT_PASSES_OFFLOAD : PORT_FINISHES_OFFLOAD);
}

/* The AF_XDP sockets that a port can feed, as far as the map has room for them. */
static u32 sockets_of(const struct served_port *port, u32 room)
{
    const bool punts = !port->role || (port->by_xdp && port->role != PORT_CIRCUIT);
    const u32 queues = punts ? net_receive_queues(port->link) : 0;

    return queues < room ? queues : room;
}

bool ports_write(const struct maps *maps, const struct ports *ports, bool *changed,
                 struct error *error)
{
    struct port *entries = maps->of[MAP_PORTS].memory;
    u32 next_socket = 0;

    for (u32 i = 0; i < PORT_SLOTS; i++) {
        if (entries[i].ifindex && !ports_numbered(ports, entries[i].ifindex)) {
            entries[i] = (struct port){0};
            *changed = true;
        }
    }
    for (size_t i = 0; i < ports->count; i++) {
        const struct served_port *port = &ports->items[i];
        const u32 sockets = sockets_of(port, maps->of[MAP_SOCKETS].entries - next_socket);
        const u16 flags = flags_of(port);
        struct port *entry = entry_for(maps, port->link->index);

        if (!entry)
            return fail(error, "%s: too many interfaces have an index equal to %u modulo %d",
                        port->link->name, port->link->index, PORT_SLOTS);
        *changed |= !entry->ifindex || entry->flags != flags ||
                    entry->first_socket != next_socket || entry->socket_count != sockets;
        memcpy(entry->address, port->link->address, sizeof(entry->address));
        memcpy(entry->name, port->link->name, sizeof(entry->name));
        entry->flags = flags;
        entry->first_socket = next_socket;
        entry->socket_count = sockets;
        __atomic_store_n(&entry->ifindex, port->link->index, __ATOMIC_RELEASE);
        next_socket += sockets;
    }
    return true;
}
