#include "net/hidden_routes.h"

#include <errno.h>
#include <linux/lwtunnel.h>
#include <linux/rtnetlink.h>
#include <string.h>

#define DUMP_ATTEMPTS 8

static bool is_core(const struct net_cores *cores, u32 ifindex)
{
    for (u32 i = 0; i < cores->count; i++)
        if (cores->ifindex[i] == ifindex)
            return true;
    return false;
}

/* An `ifindex` of 0 is that of a nexthop object, which may lead anywhere. */
static void add_next_hop(struct net_hidden_route *route, const struct net_cores *cores, u32 ifindex,
                         const struct attributes *hop, u32 mtu)
{
    const u64 encapsulation = attribute_number(hop->of[RTA_ENCAP_TYPE]);

    if (!ifindex || is_core(cores, ifindex))
        route->mtu = mtu;
    if (encapsulation && (encapsulation != LWTUNNEL_ENCAP_MPLS || !is_core(cores, ifindex)))
        route->tunnel = true;
}

static void add_multipath(struct net_hidden_route *route, const struct net_cores *cores,
                          const struct nlattr *multipath, u32 mtu)
{
    const struct rtnexthop *hop = mnl_attr_get_payload(multipath);

    for (int left = mnl_attr_get_payload_len(multipath);
         left >= (int)sizeof(*hop) && RTNH_OK(hop, left);
         left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
        const struct attributes all =
            attributes_of_octets(RTNH_DATA(hop), hop->rtnh_len - sizeof(*hop));

        add_next_hop(route, cores, hop->rtnh_ifindex, &all, mtu);
    }
}

/* One of another family has no prefix, and one that hides nothing has only that. */
static struct net_hidden_route parse(const struct nlmsghdr *message, const struct net_cores *cores)
{
    const struct rtmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    const u32 mtu = attribute_number(attributes_of_nest(all.of[RTA_METRICS]).of[RTAX_MTU]);
    struct net_hidden_route route = {0};

    if (header->rtm_family != AF_INET && header->rtm_family != AF_INET6)
        return route;
    route.to.address.version = header->rtm_family == AF_INET ? 4 : 6;
    route.to.length = header->rtm_dst_len;
    attribute_copy(all.of[RTA_DST], route.to.address.octets, sizeof(route.to.address.octets));
    route.local = header->rtm_family == AF_INET && header->rtm_table != RT_TABLE_LOCAL &&
                  (header->rtm_type == RTN_LOCAL || header->rtm_type == RTN_BROADCAST);
    if (header->rtm_type != RTN_UNICAST)
        return route;
    if (all.of[RTA_MULTIPATH])
        add_multipath(&route, cores, all.of[RTA_MULTIPATH], mtu);
    else
        add_next_hop(&route, cores, attribute_number(all.of[RTA_OIF]), &all, mtu);
    return route;
}

static void take_worst(struct net_hidden_route *worst, const struct net_hidden_route *route)
{
    if (route->mtu && (!worst->mtu || route->mtu < worst->mtu))
        worst->mtu = route->mtu;
    worst->tunnel |= route->tunnel;
    worst->local |= route->local;
}

static bool hides_something(const struct net_hidden_route *route)
{
    return route->mtu || route->tunnel || route->local;
}

static void collect(const struct nlmsghdr *message, void *data)
{
    struct net_hidden_routes *routes = data;
    const struct net_hidden_route route = parse(message, &routes->cores);
    struct net_hidden_route *rest = &routes->items[NET_MAX_HIDDEN_ROUTES];

    if (!hides_something(&route))
        return;
    if (routes->count < NET_MAX_HIDDEN_ROUTES) {
        routes->items[routes->count++] = route;
        return;
    }
    if (routes->count == NET_MAX_HIDDEN_ROUTES) {
        rest[0] = (struct net_hidden_route){.to.address.version = 4};
        rest[1] = (struct net_hidden_route){.to.address.version = 6};
        routes->count += 2;
    }
    take_worst(&rest[route.to.address.version == 6], &route);
}

bool net_hidden_routes_update(struct netlink *netlink, const struct net_cores *cores,
                              struct net_hidden_routes *routes, struct error *error)
{
    int outcome = -EINTR;

    if (routes->current && !memcmp(cores, &routes->cores, sizeof(*cores)))
        return true;
    routes->cores = *cores;
    netlink_begin(netlink, RTM_GETROUTE, NLM_F_DUMP, sizeof(struct rtmsg));
    for (int attempt = 0; attempt < DUMP_ATTEMPTS && outcome == -EINTR; attempt++) {
        routes->count = 0;
        outcome = netlink_ask(netlink, collect, routes);
    }
    routes->current = !outcome;
    return !outcome || fail_errno(error, outcome, "cannot list the routes");
}

void net_hidden_routes_note(const struct nlmsghdr *message, void *data)
{
    struct net_hidden_routes *routes = data;

    if (!message) {
        routes->current = false;
        return;
    }
    if (message->nlmsg_type != RTM_NEWROUTE && message->nlmsg_type != RTM_DELROUTE)
        return;

    const struct net_hidden_route route = parse(message, &routes->cores);

    if (hides_something(&route))
        routes->current = false;
    /* A plain route may have replaced one of them. */
    for (size_t i = 0; routes->current && i < routes->count; i++)
        if (!memcmp(&routes->items[i].to, &route.to, sizeof(route.to)))
            routes->current = false;
}

struct net_hidden_route net_hidden_routes_within(const struct net_hidden_routes *routes,
                                                 const struct prefix *prefix)
{
    struct net_hidden_route worst = {.to = *prefix};

    for (size_t i = 0; i < routes->count; i++) {
        const struct prefix *to = &routes->items[i].to;

        if (!prefix->address.version || prefix_covers(to, prefix) || prefix_covers(prefix, to))
            take_worst(&worst, &routes->items[i]);
    }
    return worst;
}
