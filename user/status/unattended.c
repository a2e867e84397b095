/*
 * With no agent, nothing brings the records up to date when a link comes or goes, although static
 * pseudowires follow it. So the links are looked at afresh, if they are in this namespace.
 */
#include <linux/netlink.h>

#include "net/link.h"
#include "net/neighbour.h"
#include "net/route.h"
#include "status/snapshot.h"

static bool is_up(const struct net_links *links, const char *name)
{
    const struct net_link *link = net_link_named(links, name);

    return link && link->up;
}

static bool knows_next_hop(const struct status *status, struct netlink *netlink,
                           const struct pw_record *record)
{
    const struct pseudowire *entry = maps_pseudowire(status->maps, record->slot);

    return record->way.no_ethernet ||
           is_ethernet_address(entry->encap[entry->current & 1].ethernet) ||
           net_neighbour_read(netlink, entry->route.ifindex, &record->way.next_hop).resolved;
}

/* As the programs judge it in bpf/next_hop.h. */
static bool has_its_route(const struct status *status, struct netlink *netlink,
                          const struct pw_record *record)
{
    const struct peer_route *known = &maps_pseudowire(status->maps, record->slot)->route;
    struct net_route route;

    if (known->sign == ROUTE_UNCHECKED)
        return true;
    if (net_route_to(netlink, &record->pw.config.peer, &route) != NET_ROUTE_FOUND)
        return false;
    if (known->sign != ROUTE_PLAIN)
        return known->sign == ROUTE_MULTIPATH || route.labelled;
    return !route.labelled && route.ifindex == known->ifindex &&
           address_equal(&route.next_hop, &record->way.next_hop);
}

static struct pw_down down_now(const struct status *status, struct netlink *netlink,
                               const struct net_links *links, const struct pw_record *record)
{
    const char *circuit = record->pw.config.circuit;

    if (*circuit && !is_up(links, circuit))
        return pw_down_because(PW_DOWN_CIRCUIT_DOWN, "%s is down", circuit);
    if (!is_up(links, record->way.interface))
        return pw_down_because(PW_DOWN_CORE_DOWN, "%s is down", record->way.interface);
    if (!has_its_route(status, netlink, record))
        return pw_down_because(PW_DOWN_NO_ROUTE, "the way to %s has changed: run `hcpw attach`",
                               address_text(&record->pw.config.peer).text);
    if (!knows_next_hop(status, netlink, record))
        return pw_down_because(PW_DOWN_NO_NEIGHBOUR, "%s does not answer on %s",
                               address_text(&record->way.next_hop).text, record->way.interface);
    return (struct pw_down){0};
}

void refresh_unattended(struct status *status)
{
    struct net_links links = {0};
    struct error ignored;

    if (maps_node(status->maps)->namespace != net_namespace())
        return;

    struct netlink *netlink = netlink_open(NETLINK_ROUTE, &ignored);
    const bool known = netlink && net_links_read(netlink, &links, &ignored);

    for (size_t i = 0; known && i < status->count; i++) {
        struct pw_record *record = &status->pws[i].record;
        const struct pseudowire *entry = maps_pseudowire(status->maps, record->slot);

        if (entry->route.next_hop.version && entry->up_until)
            record->down = down_now(status, netlink, &links, record);
    }
    net_links_free(&links);
    netlink_close(netlink);
}
