#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>

#include "datapath/attach/hook.h"
#include "net/tc.h"

#define LAST_PRIORITY 0xffff

static bool find_at(struct netlink *netlink, struct hook hook, u64 instance,
                    struct collection *found, struct error *error)
{
    struct net_filters filters;

    if (!net_filters_read(netlink, &hook.link, hook.point == HOOK_EGRESS, &filters, error))
        return false;
    for (size_t i = 0; i < filters.count; i++) {
        hook.priority = filters.items[i].priority;
        hook.handle = filters.items[i].handle;
        if (filters.items[i].program)
            hook_claim(hook, bpf_prog_get_fd_by_id(filters.items[i].program), instance, found);
    }
    free(filters.items);
    return true;
}

bool filter_find(struct netlink *netlink, const struct net_link *link, u64 instance,
                 struct collection *found, struct error *error)
{
    const enum net_hooks hooks = net_hooks_of(netlink, link);
    const struct hook ingress = {.link = *link, .point = HOOK_INGRESS};
    const struct hook egress = {.link = *link, .point = HOOK_EGRESS};

    return (hooks == NET_HOOKS_NONE || find_at(netlink, ingress, instance, found, error)) &&
           (hooks != NET_HOOKS_CLSACT || find_at(netlink, egress, instance, found, error));
}

bool filter_is_lost(struct netlink *netlink, const struct hook *hook)
{
    struct net_filters filters;
    struct error ignored;
    bool lost = true;

    if (!net_filters_read(netlink, &hook->link, hook->point == HOOK_EGRESS, &filters, &ignored))
        return false;
    for (size_t i = 0; i < filters.count; i++)
        lost &= filters.items[i].program != hook->id;
    free(filters.items);
    return lost;
}

static struct bpf_tc_hook tc_hook(u32 ifindex, enum bpf_tc_attach_point point)
{
    return (struct bpf_tc_hook){
        .sz = sizeof(struct bpf_tc_hook), .ifindex = ifindex, .attach_point = point};
}

static struct bpf_tc_hook tc_hook_of(const struct hook *hook)
{
    return tc_hook(hook->link.index, hook->point == HOOK_EGRESS ? BPF_TC_EGRESS : BPF_TC_INGRESS);
}

static bool provide_qdisc(struct netlink *netlink, const struct runtime *runtime,
                          const struct hook *hook, struct error *error)
{
    const struct mark mark = {.kind = MARK_CLSACT, .ifindex = hook->link.index};
    const enum net_hooks hooks = net_hooks_of(netlink, &hook->link);
    struct bpf_tc_hook place = tc_hook_of(hook);

    if (hooks == NET_HOOKS_INGRESS && hook->point == HOOK_EGRESS)
        return fail(error,
                    "%s: its ingress qdisc has no egress hook: move its filters to a clsact qdisc",
                    hook->link.name);
    if (hooks != NET_HOOKS_NONE)
        return true;
    if (!runtime_mark(runtime, &mark, error))
        return false;

    const int code = bpf_tc_hook_create(&place);

    if (code == -ENOENT)
        return fail(error, "this kernel has no clsact qdisc (CONFIG_NET_SCH_INGRESS)");
    return !code || fail_errno(error, code, "%s: cannot add a clsact qdisc", hook->link.name);
}

/*
 * On ingress ours comes first, since the packet that it restores meets the others in its turn. On
 * egress it comes last: the others must see the packet, and may drop it, while it is still IP.
 */
static bool free_priority(struct netlink *netlink, const struct hook *hook, u32 *priority,
                          struct error *error)
{
    const bool last = hook->point == HOOK_EGRESS;
    struct net_filters filters;

    if (!net_filters_read(netlink, &hook->link, last, &filters, error))
        return false;
    *priority = last ? LAST_PRIORITY : 1;
    for (size_t i = 0; i < filters.count; i++) { /* each chain's come in order */
        const struct net_filter *filter = &filters.items[last ? filters.count - 1 - i : i];

        if (!filter->chain && filter->priority == *priority)
            *priority += last ? -1 : 1;
    }
    free(filters.items);
    return true;
}

bool filter_attach(struct netlink *netlink, const struct runtime *runtime, const struct hook *hook,
                   int fd, const struct hook *old, struct error *error)
{
    /* An earlier build put its egress filter first. That one goes once ours stands behind it. */
    if (old && hook->point == HOOK_EGRESS && old->priority < LAST_PRIORITY / 2)
        old = NULL;

    const struct bpf_tc_hook place = tc_hook_of(hook);
    LIBBPF_OPTS(bpf_tc_opts, options, .prog_fd = fd, .flags = old ? BPF_TC_F_REPLACE : 0,
                .handle = old ? old->handle : 0, .priority = old ? old->priority : 0);

    if (!old && (!provide_qdisc(netlink, runtime, hook, error) ||
                 !free_priority(netlink, hook, &options.priority, error)))
        return false;

    const int code = bpf_tc_attach(&place, &options);

    if (code == -ENOENT)
        return fail(error, "this kernel has no BPF classifier (CONFIG_NET_CLS_BPF)");
    return !code || fail_errno(error, code, "%s: cannot add a tc filter", hook->link.name);
}

bool filter_detach(const struct hook *hook, struct error *error)
{
    const struct bpf_tc_hook place = tc_hook_of(hook);
    LIBBPF_OPTS(bpf_tc_opts, options, .handle = hook->handle, .priority = hook->priority);
    const int code = bpf_tc_detach(&place, &options);

    return !code || code == -ENODEV ||
           fail_errno(error, code, "%s: cannot remove the tc filter", hook->link.name);
}

static bool has_filters(struct netlink *netlink, const struct net_link *link, bool egress)
{
    struct net_filters filters;
    struct error ignored;

    if (!net_filters_read(netlink, link, egress, &filters, &ignored))
        return true;
    free(filters.items);
    return filters.count;
}

static bool remove_qdisc(const struct mark *mark, void *netlink)
{
    const struct net_link link = {.index = mark->ifindex};
    // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): libbpf's name for the qdisc
    struct bpf_tc_hook both = tc_hook(link.index, BPF_TC_INGRESS | BPF_TC_EGRESS);

    if (net_hooks_of(netlink, &link) != NET_HOOKS_CLSACT)
        return true;
    return !has_filters(netlink, &link, false) && !has_filters(netlink, &link, true) &&
           !bpf_tc_hook_destroy(&both);
}

void filter_sweep_qdiscs(struct netlink *netlink, const struct runtime *runtime)
{
    runtime_sweep(runtime, MARK_CLSACT, remove_qdisc, netlink);
}
