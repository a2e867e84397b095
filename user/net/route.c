#include "net/route.h"

#include <linux/lwtunnel.h>
#include <linux/mpls_iptunnel.h>
#include <linux/rtnetlink.h>

#include "wire/bytes.h"
#include "wire/mpls.h"

struct answer {
    enum net_route_outcome outcome;
    u8 prefix_length;
    struct net_route route;
};

static struct address address_in(const struct nlattr *attribute, size_t skip)
{
    if (!attribute || mnl_attr_get_payload_len(attribute) < skip)
        return (struct address){0};
    return address_from((const u8 *)mnl_attr_get_payload(attribute) + skip,
                        mnl_attr_get_payload_len(attribute) - skip);
}

static void parse_labels(const struct nlattr *encapsulation, struct net_route *route)
{
    const struct nlattr *stack = attributes_of_nest(encapsulation).of[MPLS_IPTUNNEL_DST];
    const size_t size = stack ? mnl_attr_get_payload_len(stack) : 0;

    for (size_t at = 0; at + MPLS_ENTRY_SIZE <= size && route->label_count < NET_MAX_LABELS;
         at += MPLS_ENTRY_SIZE) {
        const u32 label = mpls_label(get32((const u8 *)mnl_attr_get_payload(stack) + at));

        if (label != LABEL_IMPLICIT_NULL)
            route->labels[route->label_count++] = label;
    }
}

static u32 mtu_in(const struct attributes *route)
{
    return attribute_number(attributes_of_nest(route->of[RTA_METRICS]).of[RTAX_MTU]);
}

static void parse_route(const struct nlmsghdr *message, void *data)
{
    const struct rtmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    const u64 encapsulation = attribute_number(all.of[RTA_ENCAP_TYPE]);
    struct answer *answer = data;

    if (header->rtm_type != RTN_UNICAST) {
        answer->outcome = header->rtm_type == RTN_LOCAL ? NET_ROUTE_LOCAL : NET_ROUTE_NONE;
        return;
    }
    answer->outcome = encapsulation > LWTUNNEL_ENCAP_MPLS ? NET_ROUTE_TUNNEL : NET_ROUTE_FOUND;
    answer->prefix_length = header->rtm_dst_len;
    answer->route.ifindex = attribute_number(all.of[RTA_OIF]);
    answer->route.source = address_in(all.of[RTA_PREFSRC], 0);
    if (all.of[RTA_GATEWAY])
        answer->route.next_hop = address_in(all.of[RTA_GATEWAY], 0);
    else if (all.of[RTA_VIA])
        answer->route.next_hop = address_in(all.of[RTA_VIA], sizeof(struct rtvia));
    answer->route.mtu = mtu_in(&all);
    answer->route.multipath = all.of[RTA_MULTIPATH];
    answer->route.labelled = encapsulation == LWTUNNEL_ENCAP_MPLS;
    if (answer->route.labelled)
        parse_labels(all.of[RTA_ENCAP], &answer->route);
}

static struct answer ask_route(struct netlink *netlink, const struct address *to, u32 flags)
{
    struct nlmsghdr *request = netlink_begin(netlink, RTM_GETROUTE, 0, sizeof(struct rtmsg));
    struct rtmsg *header = mnl_nlmsg_get_payload(request);
    struct answer answer = {.outcome = NET_ROUTE_NONE, .route.next_hop = *to};

    header->rtm_family = address_family(to);
    header->rtm_dst_len = 8 * address_size(to);
    header->rtm_flags = flags;
    mnl_attr_put(request, RTA_DST, address_size(to), to->octets);
    netlink_ask(netlink, parse_route, &answer);
    return answer;
}

enum net_route_outcome net_route_to(struct netlink *netlink, const struct address *destination,
                                    struct net_route *route)
{
    const struct answer answer = ask_route(netlink, destination, 0);

    *route = answer.route;
    route->multipath = ask_route(netlink, destination, RTM_F_FIB_MATCH).route.multipath;
    return answer.outcome;
}

bool net_route_covers(struct netlink *netlink, const struct prefix *prefix)
{
    const struct address inside = prefix_sample(prefix);
    const struct answer answer = ask_route(netlink, &inside, RTM_F_FIB_MATCH);

    return (answer.outcome == NET_ROUTE_FOUND || answer.outcome == NET_ROUTE_TUNNEL) &&
           answer.prefix_length <= prefix->length;
}

static void collect_local(const struct nlmsghdr *message, void *collection)
{
    const struct rtmsg *header = mnl_nlmsg_get_payload(message);
    const struct prefix prefix = {
        address_in(attributes_of_message(message, sizeof(*header)).of[RTA_DST], 0),
        header->rtm_dst_len,
    };

    if (prefix.address.version && (header->rtm_family == AF_INET || header->rtm_family == AF_INET6))
        if (header->rtm_type == RTN_LOCAL || header->rtm_type == RTN_BROADCAST ||
            header->rtm_type == RTN_ANYCAST)
            collection_add(collection, &prefix, sizeof(prefix));
}

bool net_local_prefixes_read(struct netlink *netlink, struct net_prefixes *prefixes,
                             struct error *error)
{
    struct rtmsg *header = mnl_nlmsg_get_payload(
        netlink_begin(netlink, RTM_GETROUTE, NLM_F_DUMP, sizeof(struct rtmsg)));
    struct collection found;

    header->rtm_table = RT_TABLE_LOCAL;
    if (!netlink_collect(netlink, collect_local, &found, "the local addresses", error))
        return false;
    *prefixes = (struct net_prefixes){found.items, found.count};
    return true;
}
