/* Traffic control: the clsact qdisc and the filters on it. libbpf attaches the programs. */
#pragma once

#include "net/link.h"

/* What holds the place of an interface's tc hooks. */
enum net_hooks {
    NET_HOOKS_NONE,
    NET_HOOKS_INGRESS, /* the older `ingress` qdisc, which has no egress hook */
    NET_HOOKS_CLSACT,
};

/*
 * The kernel announces its answer to the first as if it were a change, so whatever acts on changes
 * must use the second, which reads every interface's qdiscs.
 */
enum net_hooks net_hooks_of(struct netlink *netlink, const struct net_link *link);
enum net_hooks net_hooks_quietly(struct netlink *netlink, const struct net_link *link);

struct net_filter {
    u16 priority;
    u32 handle;
    u32 chain;
    u32 program; /* the ID of its BPF program, or 0 */
};

struct net_filters {
    struct net_filter *items; /* the caller frees it */
    size_t count;
};

bool net_filters_read(struct netlink *netlink, const struct net_link *link, bool egress,
                      struct net_filters *filters, struct error *error);

/* Whether a program is attached there by tcx, which runs before every filter. */
bool net_has_tcx_program(const struct net_link *link, bool egress);

struct net_qdisc_kind {
    char text[16];
};

/* A qdisc of the interface that shapes, delays or orders its packets by class; or else nothing. */
struct net_qdisc_kind net_shaper_of(struct netlink *netlink, const struct net_link *link);

/* Makes a pfifo of `packets` the root qdisc. */
bool net_fifo_set(struct netlink *netlink, const struct net_link *link, u32 packets,
                  struct error *error);
