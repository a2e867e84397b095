/*
 * Which path packets take. XDP runs before the firewall, IPsec and traffic control, so `path =
 * auto` lets it act only while an agent finds none of those. The agent says so with a short lease
 * in the maps, and whenever that lapses, for whatever cause, the tc filters take over.
 *
 * Both sets of programs stay attached meanwhile, because attaching resets many cards.
 */
#pragma once

#include "datapath/attach/ports.h"
#include "net/policy.h"

#define PATH_NEEDS_AGENT "no agent runs to follow the firewall and IPsec"

/* It starts as zeros. */
struct path_choice {
    struct net_policy policy;
    char unfit[PATH_REASON_SIZE]; /* why auto has no XDP programs at all; empty if it has */
    u64 not_before_ms;            /* when the last finding will have been gone for long enough */
};

/* Sets `unfit` for the interfaces as they are. `attached` are the instance's own hooks. */
void path_choice_judge_ports(struct path_choice *choice, const struct node_config *node,
                             const struct net_links *links, const struct hooks *attached);

/* Adds all that XDP on an access or core interface would bypass there. */
void path_find_on_port(struct netlink *netlink, const struct net_link *link, u16 role,
                       const struct hooks *attached, struct net_findings *findings);

/* Looks at the machine, and renews or ends the lease. Call it twice a second. */
void path_choice_renew(struct path_choice *choice, enum packet_path path, struct netlink *netlink,
                       const struct hooks *attached, const struct maps *maps, bool attended);

void path_choice_close(struct path_choice *choice);
