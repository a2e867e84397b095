#include "datapath/ports.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "net/offload.h"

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

bool ports_check_mention(const struct config *config, size_t index, const struct net_links *links,
                         struct error *error)
{
    const struct mention mention = mention_at(config, index);
    const struct net_link *link = net_link_named(links, mention.name);
    const bool unhooked = mention.role == PORT_ACCESS && config->node.path == PATH_TC;

    if (*mention.name && !link)
        return fail(error, "%s: there is no interface named %s", port_role_name(mention.role),
                    mention.name);
    if (link && !link->ethernet && !unhooked)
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
 * A circuit must hand over every frame whole. XDP cannot see a tag that the NIC has stripped, nor
 * that a virtual device's sender has left work to offload, and tc can.
 */
static bool suits_xdp(const struct node_config *node, const struct net_link *link, u16 role)
{
    if (node->path != PATH_XDP || role != PORT_CIRCUIT)
        return node->path == PATH_XDP;
    return (!link->kind[0] || node->xdp_mode == XDP_CHOICE_NATIVE) &&
           !(net_offloads_of(link) & (NET_OFFLOAD_RX_VLAN | NET_OFFLOAD_RX_STAG));
}

static void add_hook(struct ports *ports, const struct net_link *link, enum hook_point point,
                     enum program program)
{
    ports->hooks.items[ports->hooks.count++] =
        (struct hook){.link = *link, .point = point, .program = program};
}

static void add_port(struct ports *ports, const struct node_config *node,
                     const struct net_links *links, const struct net_link *link, u16 role)
{
    const bool by_xdp = suits_xdp(node, link, role);

    ports->items[ports->count++] =
        (struct served_port){link, role, by_xdp, by_xdp && net_link_carries_vlans(links, link)};
    if (by_xdp)
        add_hook(ports, link, HOOK_XDP, PROGRAM_XDP);
    if (!by_xdp && role != PORT_ACCESS)
        add_hook(ports, link, HOOK_INGRESS, PROGRAM_TC_IN);
    if (!by_xdp && role == PORT_CORE)
        add_hook(ports, link, HOOK_EGRESS, PROGRAM_TC_OUT);
}

bool ports_list(const struct config *config, const struct net_links *links,
                const struct detour *detour, struct ports *ports, struct error *error)
{
    const size_t most = ports_mention_count(config) + 1;

    *ports = (struct ports){.items = calloc(most, sizeof(struct served_port)),
                            .hooks.items = calloc(2 * most, sizeof(struct hook))};
    if (!ports->items || !ports->hooks.items)
        return fail_errno(error, ENOMEM, "cannot list the interfaces");
    if (detour->exit) {
        ports->items[ports->count++] = (struct served_port){.link = detour->exit};
        add_hook(ports, detour->exit, HOOK_INGRESS, PROGRAM_ONWARD);
        add_hook(ports, detour->exit, HOOK_XDP, PROGRAM_DETOUR);
    }
    for (size_t i = 0; i < ports_mention_count(config); i++) {
        const struct mention mention = mention_at(config, i);
        const struct net_link *link = *mention.name ? net_link_named(links, mention.name) : NULL;

        if (link && !ports_numbered(ports, link->index))
            add_port(ports, &config->node, links, link, mention.role);
    }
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

static u16 flags_of(const struct served_port *port)
{
    if (!port->by_xdp)
        return port->role;
    return port->role | PORT_ROUTES |
           (port->link->xdp_generic ? PORT_PASSES_OFFLOAD : PORT_FINISHES_OFFLOAD);
}

/* The AF_XDP sockets that a port can feed, as far as the map has room for them. */
static u32 sockets_of(const struct served_port *port, u32 room)
{
    const bool steers = !port->role || (port->by_xdp && port->role != PORT_CIRCUIT);
    const u32 queues = steers ? net_receive_queues(port->link) : 0;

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
        struct port *entry = entry_for(maps, port->link->index);

        if (!entry)
            return fail(error, "%s: too many interfaces have an index equal to %u modulo %d",
                        port->link->name, port->link->index, PORT_SLOTS);
        *changed |= !entry->ifindex || entry->flags != flags_of(port) ||
                    entry->first_socket != next_socket || entry->socket_count != sockets;
        memcpy(entry->address, port->link->address, sizeof(entry->address));
        memcpy(entry->name, port->link->name, sizeof(entry->name));
        entry->flags = flags_of(port);
        entry->first_socket = next_socket;
        entry->socket_count = sockets;
        __atomic_store_n(&entry->ifindex, port->link->index, __ATOMIC_RELEASE);
        next_socket += sockets;
    }
    return true;
}
