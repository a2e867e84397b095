/*
 * Has the path reviewed as soon as the firewall, an IPsec policy or tc changes. A stateful firewall
 * drops the answers to packets that XDP has hidden from it, so the agent's next tick is too late.
 * That tick still finds what the kernel does not announce.
 */
#pragma once

#include <event2/event.h>

#include "datapath/datapath.h"
#include "net/monitor.h"

struct policy_watch {
    struct policy_source {
        struct datapath *datapath;
        struct net_monitor *monitor;
        struct event *event;
    } sources[NET_TOPIC_COUNT];
};

/* A kernel that lacks nftables or IPsec has nothing to announce, so this cannot fail. */
void policy_watch_start(struct policy_watch *watch, struct event_base *base,
                        struct datapath *datapath);
void policy_watch_stop(struct policy_watch *watch);
