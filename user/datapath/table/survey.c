#include "datapath/table/survey.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "maps/circuit.h"
#include "net/neighbour.h"
#include "net/route.h"
#include "net/xdp_support.h"
#include "wire/bytes.h"

#define LEAST_MTU 68

struct surveyor {
    struct netlink *netlink;
    const struct net_links *links;
    const struct node_config *node;
    const struct net_ipsec *ipsec;
    bool owns_router_id;
};

static bool is_core(const struct surveyor *surveyor, const struct net_link *link)
{
    for (u32 i = 0; i < surveyor->node->core.count; i++)
        if (net_link_named(surveyor->links, surveyor->node->core.names[i]) == link)
            return true;
    return false;
}

static bool any_core_is_up(const struct surveyor *surveyor)
{
    for (u32 i = 0; i < surveyor->node->core.count; i++) {
        const struct net_link *link =
            net_link_named(surveyor->links, surveyor->node->core.names[i]);

        if (link && link->up)
            return true;
    }
    return false;
}

/* Why the kernel's route cannot carry a pseudowire, if it cannot. */
static struct pw_down judge_route(const struct surveyor *surveyor, const struct address *peer,
                                  enum net_route_outcome outcome, const struct net_link *link)
{
    const struct address_text to = address_text(peer);

    if (outcome == NET_ROUTE_LOCAL)
        return pw_down_because(PW_DOWN_NO_ROUTE, "%s is this machine's own address", to.text);
    if (outcome == NET_ROUTE_TUNNEL)
        return pw_down_because(PW_DOWN_NO_ROUTE, "the route to %s is a tunnel other than MPLS",
                               to.text);
    if (link && is_core(surveyor, link))
        return link->up ? (struct pw_down){0}
                        : pw_down_because(PW_DOWN_CORE_DOWN, "%s has no carrier", link->name);
    if (!any_core_is_up(surveyor))
        return pw_down_because(PW_DOWN_CORE_DOWN, "%s is down", surveyor->node->core.names[0]);
    if (link)
        return pw_down_because(PW_DOWN_NO_ROUTE, "%s is reached by %s, which is not in `core`",
                               to.text, link->name);
    return pw_down_because(PW_DOWN_NO_ROUTE, "to %s", to.text);
}

/* On the tc path every frame leaves by the recirculation veth, which can send on anything. */
static bool needs_recirc(const struct surveyor *surveyor, const struct net_link *link)
{
    return surveyor->node->path == PATH_TC || !link->ethernet ||
           !net_link_takes_xdp_frames(surveyor->netlink, link);
}

/* XDP cannot send on a VLAN device, but it can tag a frame and send it on the device beneath. */
static void choose_sender(const struct surveyor *surveyor, const struct net_link *link,
                          enum transport transport, struct tunnel *tunnel)
{
    const struct net_link *lower = link->vlan_protocol && link->lower_netns < 0
                                       ? net_link_numbered(surveyor->links, link->lower)
                                       : NULL;

    if (lower && surveyor->node->path == PATH_XDP && transport == TRANSPORT_MPLS &&
        !needs_recirc(surveyor, lower)) {
        tunnel->ifindex = lower->index;
        tunnel->vlan_protocol = link->vlan_protocol;
        tunnel->vlan_id = link->vlan_id;
    } else {
        tunnel->ifindex = link->index;
        tunnel->by_recirc = needs_recirc(surveyor, link);
    }
}

static void find_station(const struct surveyor *surveyor, const struct net_link *link,
                         struct path *path)
{
    const struct net_neighbour neighbour =
        net_neighbour_read(surveyor->netlink, link->index, &path->next_hop);

    memcpy(path->tunnel.source, link->address, sizeof(path->tunnel.source));
    if (neighbour.resolved)
        memcpy(path->tunnel.destination, neighbour.ethernet, sizeof(path->tunnel.destination));
    else if (!path->down.reason)
        path->down = pw_down_because(PW_DOWN_NO_NEIGHBOUR, "%s does not answer on %s",
                                     address_text(&path->next_hop).text, link->name);
}

static enum route_sign sign_of(const struct address *peer, const struct net_route *route)
{
    if (peer->version == 6 && get16(peer->octets) >> 6 == 0xfe80 >> 6) /* link-local */
        return ROUTE_UNCHECKED;
    if (route->multipath)
        return ROUTE_MULTIPATH;
    return route->labelled ? ROUTE_LABELLED : ROUTE_PLAIN;
}

/* The path with the labels of the kernel's route, of which there may be too many to keep. */
static struct path find_path(const struct surveyor *surveyor, const struct pw_config *config,
                             const struct address *peer)
{
    struct net_route route;
    const enum net_route_outcome outcome = net_route_to(surveyor->netlink, peer, &route);
    const struct net_link *link =
        outcome == NET_ROUTE_FOUND ? net_link_numbered(surveyor->links, route.ifindex) : NULL;
    struct path path = {.down = judge_route(surveyor, peer, outcome, link)};

    if (!link || !is_core(surveyor, link))
        return path;
    memcpy(path.interface, link->name, sizeof(path.interface));
    path.routed_on = link->index;
    path.next_hop = route.next_hop;
    path.labelled = route.label_count;
    path.sign = sign_of(peer, &route);
    path.route_mtu = route.mtu;
    path.tunnel = (struct tunnel){
        .type = tunnel_type_for(link, config->transport),
        .no_ethernet = !link->ethernet,
        /* The peer most likely knows this node as LDP does. */
        .local = peer->version == 4 && surveyor->owns_router_id ? surveyor->node->router_id
                                                                : route.source,
        .peer = *peer,
        .mtu = link->mtu,
        .label_count = route.label_count,
    };
    memcpy(path.tunnel.labels, route.labels, sizeof(path.tunnel.labels));
    choose_sender(surveyor, link, config->transport, &path.tunnel);
    if (link->ethernet)
        find_station(surveyor, link, &path);
    return path;
}

static struct pw_down judge_tunnel(const struct surveyor *surveyor, const struct path *path)
{
    const struct tunnel *tunnel = &path->tunnel;
    const struct tunnel_facts facts = {surveyor->links,
                                       net_link_numbered(surveyor->links, path->routed_on),
                                       surveyor->ipsec, path->labelled};

    if (!tunnel->type)
        return pw_down_because(PW_DOWN_NO_TUNNEL, "%s carries only IP: set transport = udp",
                               path->interface);
    return tunnel->type->check ? tunnel->type->check(tunnel, &facts) : (struct pw_down){0};
}

/* Adds what is the pseudowire's own. A tunnel that fails its check carries nothing at all. */
static void settle_tunnel(const struct surveyor *surveyor, const struct pw *pw, struct path *path)
{
    const struct pw_config *config = &pw->config;
    struct tunnel *tunnel = &path->tunnel;

    if (pw_rides_lsp(config)) {
        tunnel->label_count = pw->lsp.has_label;
        tunnel->labels[0] = pw->lsp.label;
        if (pw->lsp.mtu >= LEAST_MTU && pw->lsp.mtu < (path->route_mtu ?: tunnel->mtu))
            path->route_mtu = pw->lsp.mtu;
    }
    if (config->local_address.version)
        tunnel->local = config->local_address;
    if (config->has_tunnel_labels) {
        tunnel->label_count = config->tunnel_label_count;
        memcpy(tunnel->labels, config->tunnel_labels, sizeof(tunnel->labels));
    } else if (tunnel->label_count > MAX_TUNNEL_LABELS) {
        *path = (struct path){.down = pw_down_because(
                                  PW_DOWN_NO_ROUTE, "the route has %u labels, and the limit is %d",
                                  tunnel->label_count, MAX_TUNNEL_LABELS)};
    }

    const struct pw_down down = pw->lsp.down.reason ? pw->lsp.down
                                : path->routed_on   ? judge_tunnel(surveyor, path)
                                                    : (struct pw_down){0};

    if (!down.reason)
        return;
    tunnel->type = NULL;
    if (path->down.reason != PW_DOWN_CORE_DOWN)
        path->down = down;
}

static struct attachment find_attachment(const struct surveyor *surveyor, const char *name)
{
    const struct net_link *link = net_link_named(surveyor->links, name);

    if (!link)
        return (struct attachment){.down =
                                       pw_down_because(PW_DOWN_CIRCUIT_DOWN, "%s is gone", name)};

    struct attachment attachment = {
        .down = link->up ? (struct pw_down){0}
                         : pw_down_because(PW_DOWN_CIRCUIT_DOWN, "%s is down", name),
        .ifindex = link->index,
        .mtu = link->mtu,
        .by_recirc = needs_recirc(surveyor, link),
    };

    memcpy(attachment.name, link->name, sizeof(attachment.name));
    return attachment;
}

static const struct address *target_of(const struct pw *pw)
{
    return pw->lsp.next_hop.version ? &pw->lsp.next_hop : &pw->config.peer;
}

/* The kernel is asked once for each peer and transport. */
static struct path path_of(const struct surveyor *surveyor, const struct wiring *wiring,
                           size_t index, struct hash_index *peers)
{
    const struct pw_config *config = &wiring->pws[index].config;
    const struct address *target = target_of(&wiring->pws[index]);

    FOR_EACH_HASHED(i, peers, address_hash(target))
        if (address_equal(target_of(&wiring->pws[i]), target) &&
            wiring->pws[i].config.transport == config->transport)
            return wiring->paths[i];
    hash_index_add(peers, address_hash(target), index);
    return find_path(surveyor, config, target);
}

static void survey_pseudowires(const struct surveyor *surveyor, struct wiring *wiring)
{
    const size_t count = wiring->config->pseudowire_count;
    struct hash_index peers = {0};

    for (size_t i = 0; i < count; i++) {
        const char *circuit = wiring->config->circuits[i];

        wiring->paths[i] = path_of(surveyor, wiring, i, &peers);
        /* Neighbours in the file mostly share a port. */
        if (*circuit)
            wiring->attachments[i] = i && !strcmp(wiring->config->circuits[i - 1], circuit)
                                         ? wiring->attachments[i - 1]
                                         : find_attachment(surveyor, circuit);
    }
    for (size_t i = 0; i < count; i++)
        settle_tunnel(surveyor, &wiring->pws[i], &wiring->paths[i]);
}

static bool is_routed(struct netlink *netlink, const struct match *match)
{
    return match->to.address.version && net_route_covers(netlink, &match->to);
}

_Static_assert(MAX_INTERFACES <= NET_MAX_CORES, "every core interface has a place");

static struct net_cores cores_of(const struct node_config *node, const struct net_links *links)
{
    struct net_cores cores = {0};

    for (u32 i = 0; i < node->core.count; i++) {
        const struct net_link *link = net_link_named(links, node->core.names[i]);

        if (link)
            cores.ifindex[cores.count++] = link->index;
    }
    return cores;
}

/*
 * A route's MTU tells of a narrow link further on, which a labelled frame must fit too. A circuit's
 * frames have no other way to go, so they are held only to the interface's.
 */
static void heed_hidden_routes(const struct net_hidden_routes *hidden, struct wiring *wiring)
{
    const struct config *config = wiring->config;

    for (size_t i = 0; i < config->match_count; i++) {
        const struct match *match = &config->matches[i];
        const struct net_hidden_route worst = net_hidden_routes_within(hidden, &match->to);
        struct path *path = &wiring->paths[match->pseudowire];

        path->overlaps_tunnel |= worst.tunnel;
        path->overlaps_local |= net_hidden_routes_within(hidden, &match->from).local;
        if (worst.mtu && (!path->route_mtu || worst.mtu < path->route_mtu))
            path->route_mtu = worst.mtu;
    }
    for (size_t i = 0; i < config->pseudowire_count; i++) {
        struct path *path = &wiring->paths[i];

        if (*wiring->pws[i].config.circuit)
            path->sign = ROUTE_UNCHECKED;
        else if (path->route_mtu && path->route_mtu < path->tunnel.mtu)
            path->tunnel.mtu = path->route_mtu;
    }
}

static bool is_local(const struct wiring *wiring, const struct address *address)
{
    for (size_t i = 0; i < wiring->local_count; i++)
        if (prefix_contains(&wiring->local[i], address))
            return true;
    return false;
}

bool survey(struct netlink *netlink, const struct net_links *links,
            struct net_hidden_routes *hidden, struct wiring *wiring, struct error *error)
{
    const struct config *config = wiring->config;
    const struct net_cores cores = cores_of(&config->node, links);
    struct net_prefixes local;
    struct net_ipsec ipsec = {0};

    if (!net_hidden_routes_update(netlink, &cores, hidden, error) ||
        !net_local_prefixes_read(netlink, &local, error))
        return false;
    free(wiring->local);
    wiring->local = local.items;
    wiring->local_count = local.count;
    wiring->live = true;
    if (config_uses_udp(config)) {
        if (!net_ipsec_read(&ipsec, error))
            return false;
        wiring->ipsec_digest = net_ipsec_digest(&ipsec);
    }
    survey_pseudowires(&(struct surveyor){netlink, links, &config->node, &ipsec,
                                          is_local(wiring, &config->node.router_id)},
                       wiring);
    free(ipsec.policies);
    heed_hidden_routes(hidden, wiring);
    for (size_t i = 0; i < config->match_count; i++)
        wiring->routed[i] =
            i && !memcmp(&config->matches[i - 1].to, &config->matches[i].to, sizeof(struct prefix))
                ? wiring->routed[i - 1]
                : is_routed(netlink, &config->matches[i]);
    return true;
}

u32 core_mtu_needed(const struct pw *pw, const struct path *path,
                    const struct attachment *attachment)
{
    const struct pw_type *const type = pw_type_of(pw->config.kind);
    const u32 overhead =
        tunnel_overhead(&path->tunnel) + (pw->control_word ? CONTROL_WORD_SIZE : 0);

    if (type->line && !type->has_no_mtu)
        return overhead + (pw->config.mtu ?: DEFAULT_PW_MTU) + type->beyond_mtu;
    if (type->line)
        return overhead + pw->config.on_line.payload_size;
    return attachment->mtu ? overhead + ETHERNET_HEADER_SIZE + VLAN_TAG_SIZE + attachment->mtu : 0;
}
