#include "datapath/table/next_hops.h"

#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "net/neighbour.h"

#define AWAIT_NS      NS_PER_SECOND
#define AWAIT_POLL_US 2000

static bool contains(const struct next_hops *hops, u32 ifindex, const struct address *address)
{
    for (size_t i = 0; i < hops->count; i++)
        if (hops->items[i].ifindex == ifindex && address_equal(&hops->items[i].address, address))
            return true;
    return false;
}

struct next_hops next_hops_of(const struct wiring *wiring)
{
    struct collection found = {0};

    for (size_t i = 0; i < wiring->config->pseudowire_count; i++) {
        const struct path *path = &wiring->paths[i];
        struct next_hop hop = {.ifindex = path->routed_on, .address = path->next_hop};

        memcpy(hop.own_address, path->tunnel.source, sizeof(hop.own_address));
        if (hop.ifindex && !path->tunnel.no_ethernet &&
            !contains(&(struct next_hops){found.items, found.count}, hop.ifindex, &hop.address))
            collection_add(&found, &hop, sizeof(hop));
    }
    return (struct next_hops){found.items, found.count};
}

static struct net_neighbour neighbour_of(struct netlink *netlink, const struct next_hop *hop)
{
    return net_neighbour_read(netlink, hop->ifindex, &hop->address);
}

bool next_hops_await(struct netlink *netlink, const struct next_hops *hops)
{
    const u64 deadline = monotonic_ns() + AWAIT_NS;
    bool any = false;

    for (size_t i = 0; i < hops->count; i++) {
        const struct net_neighbour neighbour = neighbour_of(netlink, &hops->items[i]);

        if (!neighbour.resolved)
            net_neighbour_use(netlink, &neighbour, neighbour.managed);
        any |= !neighbour.resolved;
    }
    for (size_t i = 0; any && i < hops->count; i++)
        while (!neighbour_of(netlink, &hops->items[i]).resolved && monotonic_ns() < deadline)
            usleep(AWAIT_POLL_US);
    return any;
}

struct sweep {
    struct netlink *netlink;
    const struct next_hops *hops;
};

static bool release(const struct mark *mark, void *data)
{
    const struct sweep *sweep = data;

    if (contains(sweep->hops, mark->ifindex, &mark->address))
        return false;

    const struct net_neighbour neighbour =
        net_neighbour_read(sweep->netlink, mark->ifindex, &mark->address);

    if (neighbour.managed)
        net_neighbour_use(sweep->netlink, &neighbour, false);
    return true;
}

void next_hops_manage(struct netlink *netlink, const struct runtime *runtime,
                      const struct next_hops *hops)
{
    struct error ignored;

    runtime_sweep(runtime, MARK_NEIGHBOUR, release, &(struct sweep){netlink, hops});
    for (size_t i = 0; i < hops->count; i++) {
        const struct net_neighbour neighbour = neighbour_of(netlink, &hops->items[i]);
        const struct mark mark = {MARK_NEIGHBOUR, neighbour.ifindex, neighbour.address};

        if (!neighbour.managed && !neighbour.fixed && runtime_mark(runtime, &mark, &ignored))
            net_neighbour_use(netlink, &neighbour, true);
    }
}

void next_hops_probe(struct netlink *netlink, const struct next_hops *hops)
{
    for (size_t i = 0; i < hops->count; i++) {
        const struct net_neighbour neighbour = neighbour_of(netlink, &hops->items[i]);

        net_neighbour_probe(netlink, &neighbour, hops->items[i].own_address);
    }
}
