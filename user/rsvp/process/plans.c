/* Makes the speaker's settings and plans, from the file and the network as it is. */
#include <ifaddrs.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "net/link.h"
#include "net/route.h"
#include "rsvp/process/tunnels.h"
#include "wire/bytes.h"

int tunnels_find(const struct tunnels *tunnels, const char *name)
{
    for (size_t i = 0; i < tunnels->table.count; i++)
        if (!strcmp(tunnels->table.plans[i].name, name))
            return i;
    return -1;
}

const char *tunnel_why_down(const struct tunnel_state *tunnel)
{
    if (*tunnel->no_way)
        return tunnel->no_way;
    if (!tunnel->status.next_hop)
        return *tunnel->status.cause ? tunnel->status.cause : "RSVP-TE is starting";
    return NULL;
}

/* The hops are strict, and the peer follows the last however it can. */
static void set_hops(struct rsvp_plan *plan, const struct tunnel_config *tunnel)
{
    struct rsvp_route *const route = &plan->way.hops;

    for (u32 i = 0; tunnel && i < tunnel->hop_count; i++)
        route->hops[route->count++] =
            (struct rsvp_route_hop){get32(tunnel->hops[i].octets), .prefix_length = 32};
    if (route->count && route->hops[route->count - 1].address != plan->peer)
        route->hops[route->count++] = (struct rsvp_route_hop){plan->peer, 32, .is_loose = true};
}

/* Returns NULL when memory is short. */
static struct rsvp_plan *add_plan(struct tunnels *tunnels, struct tunnel_state *old[MAX_TUNNELS],
                                  const char name[PW_NAME_SIZE], const struct address *peer)
{
    struct rsvp_plan *const plan = &tunnels->table.plans[tunnels->table.count];
    struct tunnel_state *state = NULL;

    memset(plan, 0, sizeof(*plan));
    memcpy(plan->name, name, sizeof(plan->name));
    plan->peer = get32(peer->octets);
    plan->serial = tunnels->serial;
    for (size_t i = 0; !state && i < MAX_TUNNELS; i++) {
        if (old[i] && !strcmp(old[i]->name, name) && old[i]->peer == plan->peer) {
            state = old[i];
            old[i] = NULL;
        }
    }
    state = state ?: calloc(1, sizeof(*state));
    if (!state)
        return NULL;
    memcpy(state->name, name, sizeof(state->name));
    state->peer = plan->peer;
    tunnels->of[tunnels->table.count++] = state;
    return plan;
}

void tunnels_configure(struct tunnels *tunnels, const struct config *config)
{
    struct tunnel_state *old[MAX_TUNNELS];

    memcpy(old, tunnels->of, sizeof(old));
    memset(tunnels->of, 0, sizeof(old));
    tunnels->config = config;
    tunnels->table.count = 0;
    for (size_t i = 0; config && i < config->tunnel_count; i++) {
        const struct tunnel_config *const tunnel = &config->tunnels[i];
        struct rsvp_plan *const plan = add_plan(tunnels, old, tunnel->name, &tunnel->peer);

        if (plan) {
            plan->bandwidth = tunnel->bandwidth;
            set_hops(plan, tunnel);
        }
    }
    for (size_t i = 0; config && i < config->pseudowire_count; i++) {
        const struct pw_config *const pw = &config->pseudowires[i];
        struct rsvp_plan *const plan =
            pw_type_of(pw->kind)->has_own_lsp ? add_plan(tunnels, old, pw->name, &pw->peer) : NULL;

        if (plan) {
            plan->call_bandwidth = pw->call_bandwidth;
            plan->contexts = pw->limits.contexts;
            plan->in_label = pw->in_label;
            set_hops(plan, config_tunnel(config, pw->tunnel));
        }
    }
    for (size_t i = 0; i < MAX_TUNNELS; i++)
        free(old[i]);
}

/* An interface with no address of its own goes by the router ID. */
static void find_interfaces(const struct node_config *node, const struct net_links *links,
                            struct rsvp_settings *settings)
{
    struct ifaddrs *addresses = NULL;

    for (u32 i = 0; i < node->rsvp.count; i++) {
        const struct net_link *const link = net_link_named(links, node->rsvp.names[i]);

        if (link && link->up)
            settings->interfaces[settings->interface_count++] =
                (struct rsvp_interface){link->index, .mtu = link->mtu};
    }
    getifaddrs(&addresses);
    for (const struct ifaddrs *each = addresses; each; each = each->ifa_next) {
        if (!each->ifa_addr || each->ifa_addr->sa_family != AF_INET)
            continue;

        const u32 address = get32(address_from_socket(each->ifa_addr).octets);
        const struct net_link *const link = net_link_named(links, each->ifa_name);

        if (settings->address_count < RSVP_MOST_ADDRESSES)
            settings->addresses[settings->address_count++] = address;
        for (u32 i = 0; link && i < settings->interface_count; i++)
            if (settings->interfaces[i].ifindex == link->index && !settings->interfaces[i].address)
                settings->interfaces[i].address = address;
    }
    freeifaddrs(addresses);
    for (u32 i = 0; i < settings->interface_count; i++)
        settings->interfaces[i].address = settings->interfaces[i].address ?: settings->router_id;
}

static bool find_route(struct netlink *netlink, u32 to, struct net_route *route)
{
    const struct address address = address_from(&(u32){NET32(to)}, sizeof(u32));

    return net_route_to(netlink, &address, route) == NET_ROUTE_FOUND &&
           route->next_hop.version == 4;
}

/*
 * A Path is addressed to the tunnel's end. Where the kernel would then send it another way, or into
 * an LSP, it is addressed to the next hop instead.
 */
static void find_way(struct netlink *netlink, const struct rsvp_settings *settings,
                     struct rsvp_plan *plan, char why[PW_DETAIL_SIZE])
{
    const u32 first = plan->way.hops.count ? plan->way.hops.hops[0].address : plan->peer;
    struct net_route route, usual;

    if (!find_route(netlink, first, &route)) {
        snprintf(why, PW_DETAIL_SIZE, "no route to %s", rsvp_address_text(first).text);
        return;
    }

    const u32 next_hop = get32(route.next_hop.octets);

    if (first != plan->peer && first != next_hop) {
        snprintf(why, PW_DETAIL_SIZE, "the first of its hops, %s, is not a neighbour",
                 rsvp_address_text(first).text);
        return;
    }
    for (u32 i = 0; i < settings->interface_count; i++)
        if (settings->interfaces[i].ifindex == route.ifindex)
            plan->way.interface = settings->interfaces[i];
    if (!plan->way.interface.ifindex)
        snprintf(why, PW_DETAIL_SIZE, "%s is not reached by an interface of `rsvp` that is up",
                 rsvp_address_text(first).text);
    plan->way.destination = find_route(netlink, plan->peer, &usual) && !usual.label_count &&
                                    !usual.multipath &&
                                    address_equal(&usual.next_hop, &route.next_hop)
                                ? plan->peer
                                : next_hop;
}

void tunnels_survey(struct tunnels *tunnels, struct netlink *netlink)
{
    const struct node_config *const node = &tunnels->config->node;
    struct rsvp_settings *const settings = &tunnels->table.settings;
    struct net_links links;
    struct error error;

    if (!net_links_read(netlink, &links, &error))
        return;
    *settings = (struct rsvp_settings){node->rsvp_bandwidth, get32(node->router_id.octets),
                                       node->rsvp_refresh_us / US_PER_MS, node->rsvp_l3pid,
                                       .compression_class = node->rsvp_class};
    find_interfaces(node, &links, settings);
    net_links_free(&links);
    for (size_t i = 0; i < tunnels->table.count; i++) {
        struct rsvp_plan *const plan = &tunnels->table.plans[i];
        struct tunnel_state *const tunnel = tunnels->of[i];
        const struct pw_record *const record =
            plan->contexts ? datapath_record(tunnels->datapath, plan->name) : NULL;

        plan->way.interface = (struct rsvp_interface){0};
        *tunnel->no_way = '\0';
        tunnel->slot = record ? record->slot : NO_PSEUDOWIRE;
        tunnel->idle_ms = record ? record->pw.config.options.idle_timeout * MS_PER_SECOND : 0;
        if (record && record->pw.config.shutdown)
            snprintf(tunnel->no_way, PW_DETAIL_SIZE, "it is shut down");
        else
            find_way(netlink, settings, plan, tunnel->no_way);
    }
}
