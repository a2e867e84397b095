#include "datapath/attach/path_choice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "datapath/attach/redirects.h"
#include "net/sysctl.h"
#include "net/tc.h"
#include "net/xdp_support.h"

/* A rule that is added as the agent dies still takes effect within two seconds. */
#define XDP_LEASE_MS 1500

/* A script that flushes the rules and loads them again must not open a gap for XDP. */
#define CLEAR_FOR_MS 2000

static const char *objection_to(const struct node_config *node, const struct net_link *link,
                                const struct hooks *attached)
{
    const struct hook place = {.link = *link, .point = HOOK_XDP};

    if (!link->ethernet)
        return "has no Ethernet header, which XDP needs";
    if (port_hides_merging(link))
        return "may hand over merged packets";
    if (link->master && !net_link_is(link, "bond"))
        return "belongs to a bridge, bond or VRF";
    if (node->xdp_mode != XDP_CHOICE_GENERIC && !net_link_may_run_xdp(link))
        return "has no native XDP that can redirect";
    if (xdp_program_count(link) > (hooks_at(attached, &place) ? 1U : 0U))
        return "has another XDP program";
    return NULL;
}

void path_choice_judge_ports(struct path_choice *choice, const struct node_config *node,
                             const struct net_links *links, const struct hooks *attached)
{
    *choice->unfit = '\0';
    for (u32 i = 0; !*choice->unfit && i < node->core.count + node->access.count; i++) {
        const struct net_link *link =
            net_link_named(links, i < node->core.count ? node->core.names[i]
                                                       : node->access.names[i - node->core.count]);
        const char *objection = link ? objection_to(node, link, attached) : NULL;

        if (objection)
            text_append(choice->unfit, sizeof(choice->unfit), "%s %s", printable(link->name).text,
                        objection);
    }
}

static bool is_own_filter(const struct hooks *attached, const struct hook *place,
                          const struct net_filter *filter)
{
    const struct hook *own = hooks_at(attached, place);

    /* The kernel lists each priority once more by itself, with no handle. */
    return own && own->priority == filter->priority &&
           (!filter->handle || own->id == filter->program);
}

static bool has_other_filters(struct netlink *netlink, const struct hook *place,
                              const struct hooks *attached)
{
    const bool egress = place->point == HOOK_EGRESS;
    const enum net_hooks hooks = net_hooks_quietly(netlink, &place->link);
    struct net_filters filters;
    struct error ignored;
    bool found = net_has_tcx_program(&place->link, egress);

    if (hooks == NET_HOOKS_NONE || (egress && hooks == NET_HOOKS_INGRESS))
        return found;
    if (!net_filters_read(netlink, &place->link, egress, &filters, &ignored))
        return true;
    for (size_t i = 0; i < filters.count; i++)
        found |= !is_own_filter(attached, place, &filters.items[i]);
    free(filters.items);
    return found;
}

/* The FIB goes by the interface's own switch, and the kernel's forwarding by these too. */
static bool fib_overrates_ipv6(const struct net_link *link)
{
    return net_sysctl("ipv6", link->name, "forwarding") > 0 &&
           (net_sysctl("ipv6", "all", "forwarding") == 0 ||
            net_sysctl("ipv6", link->name, "disable_ipv6") > 0);
}

/* What comes in from the core is restored first, and meets everything there as plain IP. */
void path_find_on_port(struct netlink *netlink, const struct net_link *link, u16 role,
                       const struct hooks *attached, struct net_findings *findings)
{
    const bool is_core = role & PORT_CORE;
    const struct hook place = {.link = *link, .point = is_core ? HOOK_EGRESS : HOOK_INGRESS};

    if (!(role & (PORT_CORE | PORT_ACCESS)))
        return;
    if (has_other_filters(netlink, &place, attached))
        net_findings_add(findings, "a tc filter on the %s of %s", is_core ? "egress" : "ingress",
                         link->name);
    if (!is_core) {
        if (fib_overrates_ipv6(link))
            net_findings_add(findings, "the switch that keeps %s from forwarding IPv6", link->name);
        return;
    }

    const struct net_qdisc_kind shaper = net_shaper_of(netlink, link);

    if (*shaper.text)
        net_findings_add(findings, "the %s qdisc on %s", shaper.text, link->name);
}

static void find_bypassed(struct path_choice *choice, struct netlink *netlink,
                          const struct hooks *attached, const struct maps *maps,
                          struct net_findings *findings)
{
    net_policy_find(&choice->policy, findings);
    for (size_t i = 0; !findings->count && i < attached->count; i++) {
        const struct hook *hook = &attached->items[i];

        if (hook->program == PROGRAM_XDP)
            path_find_on_port(netlink, &hook->link, ports_flags(maps, hook->link.index), attached,
                              findings);
    }
}

static void publish(const struct maps *maps, u64 xdp_until, const char *reason)
{
    struct node *node = maps_node(maps);

    __atomic_store_n(&node->xdp_until, xdp_until, __ATOMIC_RELEASE);
    if (strcmp(node->path_reason, reason) != 0)
        snprintf(node->path_reason, sizeof(node->path_reason), "%s", reason);
}

static void announce(const struct maps *maps, u64 xdp_until, const char *reason)
{
    if (strcmp(maps_node(maps)->path_reason, reason) != 0)
        log_line(LOG_NOTICE, "taking the %s path: %s", xdp_until ? "XDP" : "tc", reason);
    publish(maps, xdp_until, reason);
}

static void follow(struct path_choice *choice, struct netlink *netlink,
                   const struct hooks *attached, const struct maps *maps)
{
    const u64 now_ms = maps_clock_ms(maps);
    struct net_findings findings = {0};
    char reason[PATH_REASON_SIZE] = "";

    find_bypassed(choice, netlink, attached, maps, &findings);
    if (redirects_ended_lease(maps, reason)) {
        announce(maps, 0, reason);
    } else if (findings.count) {
        choice->not_before_ms = now_ms + CLEAR_FOR_MS;
        text_append(reason, sizeof(reason), "XDP would bypass %s", findings.what[0]);
        announce(maps, 0, reason);
    } else if (now_ms >= choice->not_before_ms) {
        announce(maps, now_ms + XDP_LEASE_MS,
                 "no firewall, IPsec, tc filter or shaper is in the way");
    }
}

void path_choice_renew(struct path_choice *choice, enum packet_path path, struct netlink *netlink,
                       const struct hooks *attached, const struct maps *maps, bool attended)
{
    if (path == PATH_XDP)
        publish(maps, UP_FOR_EVER, "the configuration asks for it");
    else if (path == PATH_TC)
        publish(maps, 0, "the configuration asks for it");
    else if (!attended)
        publish(maps, 0, PATH_NEEDS_AGENT);
    else if (*choice->unfit)
        announce(maps, 0, choice->unfit);
    else
        follow(choice, netlink, attached, maps);
}

void path_choice_close(struct path_choice *choice)
{
    net_policy_close(&choice->policy);
}
