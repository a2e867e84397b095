#include "net/monitor.h"

#include <errno.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/rtnetlink.h>
#include <linux/xfrm.h>
#include <stdlib.h>

#define EVENTS_PER_READ 1024
#define EVENT_SIZE      8192
#define MAX_GROUPS      12

struct net_monitor {
    struct mnl_socket *socket;
};

static const struct subscription {
    int protocol;
    int groups[MAX_GROUPS + 1]; /* ended by 0 */
} subscriptions[NET_TOPIC_COUNT] = {
    [NET_TOPIC_ROUTING] = {NETLINK_ROUTE,
                           {RTNLGRP_LINK, RTNLGRP_NEIGH, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
                            RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_MPLS_ROUTE,
                            RTNLGRP_NEXTHOP, RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE,
                            RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF}},
    [NET_TOPIC_NFTABLES] = {NETLINK_NETFILTER, {NFNLGRP_NFTABLES}},
    [NET_TOPIC_IPSEC] = {NETLINK_XFRM, {XFRMNLGRP_POLICY}},
    [NET_TOPIC_TC] = {NETLINK_ROUTE, {RTNLGRP_TC}},
};

static bool subscribe(struct mnl_socket *socket, const int *groups)
{
    if (mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID))
        return false;
    for (int group; (group = *groups); groups++)
        if (mnl_socket_setsockopt(socket, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
            return false;
    return true;
}

struct net_monitor *net_monitor_open(enum net_topic topic, struct error *error)
{
    const struct subscription *subscription = &subscriptions[topic];
    struct net_monitor *monitor = calloc(1, sizeof(*monitor));

    if (monitor)
        monitor->socket = mnl_socket_open2(subscription->protocol, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (monitor && monitor->socket && subscribe(monitor->socket, subscription->groups))
        return monitor;
    fail_errno(error, errno, "cannot follow the network over netlink");
    net_monitor_close(monitor);
    return NULL;
}

void net_monitor_close(struct net_monitor *monitor)
{
    if (monitor && monitor->socket)
        mnl_socket_close(monitor->socket);
    free(monitor);
}

int net_monitor_fd(const struct net_monitor *monitor)
{
    return mnl_socket_get_fd(monitor->socket);
}

bool net_monitor_read(struct net_monitor *monitor, netlink_reader *each, void *data)
{
    _Alignas(struct nlmsghdr) char event[EVENT_SIZE];
    const struct nlmsghdr *message = (const void *)event;
    int events = 0;

    /* Each event is a datagram of its own. ENOBUFS stands for some that were lost. */
    for (; events < EVENTS_PER_READ; events++) {
        const ssize_t size = recv(net_monitor_fd(monitor), event, sizeof(event), 0);

        if (size < 0 && errno != ENOBUFS)
            break;
        if (each)
            each(mnl_nlmsg_ok(message, (int)size) ? message : NULL, data);
    }
    return events;
}
