/*
 * What the kernel does to forwarded packets besides routing them, and XDP would bypass: netfilter,
 * IPsec and traffic control. No rule is interpreted. That one exists is enough, since even a rule
 * for this machine's own packets turns on connection tracking for all.
 */
#pragma once

#include "net/link.h"

#define NET_MAX_FINDINGS 16
#define NET_FINDING_SIZE 96

/* Each is a noun phrase, already escaped. It starts as zeros, and keeps only the first few. */
struct net_findings {
    u32 count;
    char what[NET_MAX_FINDINGS][NET_FINDING_SIZE];
};

void net_findings_add(struct net_findings *findings, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* It starts as zeros, and opens its sockets when it is first asked. */
struct net_policy {
    struct netlink *netfilter;
    struct netlink *xfrm;
    /* The kernel has none. Asking again would have it look for the module each time. */
    bool lacks_nftables;
    bool lacks_xfrm;
};

void net_policy_close(struct net_policy *policy);

/* The network namespace's firewall and IPsec. What cannot be read is a finding too. */
void net_policy_find(struct net_policy *policy, struct net_findings *findings);
