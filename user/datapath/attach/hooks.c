#include "datapath/attach/hooks.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/hash.h"
#include "datapath/state/layout1.h"
#include "net/xdp_support.h"

void hook_claim(struct hook hook, int fd, u64 instance, struct collection *found)
{
    struct bpf_prog_info info = {0};
    u32 size = sizeof(info);

    if (fd < 0)
        return;
    if (!program_belongs_to(fd, instance) || bpf_obj_get_info_by_fd(fd, &info, &size)) {
        close(fd);
        return;
    }
    hook.fd = fd;
    hook.id = info.id;
    hook.program = 0;
    while (hook.program < PROGRAM_COUNT && strcmp(info.name, program_name(hook.program)) != 0)
        hook.program++;
    collection_add(found, &hook, sizeof(hook));
}

bool hooks_find(struct netlink *netlink, u64 instance, struct hooks *hooks, struct error *error)
{
    struct collection found = {0};
    struct net_links links = {0};
    bool done = net_links_read(netlink, &links, error);

    for (size_t i = 0; done && i < links.count; i++) {
        xdp_find(&links.items[i], instance, &found);
        done = filter_find(netlink, &links.items[i], instance, &found, error);
    }
    net_links_free(&links);
    *hooks = (struct hooks){found.items, found.count};
    if (done && found.short_of_memory)
        done = fail_errno(error, ENOMEM, "cannot list the attached programs");
    if (!done)
        hooks_close(hooks);
    return done;
}

void hooks_close(struct hooks *hooks)
{
    for (size_t i = 0; i < hooks->count; i++)
        close(hooks->items[i].fd);
    free(hooks->items);
    *hooks = (struct hooks){0};
}

static bool same_place(const struct hook *a, const struct hook *b)
{
    return a->link.index == b->link.index && a->point == b->point;
}

const struct hook *hooks_at(const struct hooks *hooks, const struct hook *hook)
{
    for (size_t i = 0; i < hooks->count; i++)
        if (same_place(&hooks->items[i], hook))
            return &hooks->items[i];
    return NULL;
}

bool hooks_contain(const struct hooks *hooks, const struct hook *hook)
{
    for (size_t i = 0; i < hooks->count; i++)
        if (same_place(&hooks->items[i], hook) && hooks->items[i].id == hook->id)
            return true;
    return false;
}

bool hook_covers(const struct hook *hook, const struct hooks *hooks)
{
    for (size_t i = 0; hook->point == HOOK_XDP && i < hooks->count; i++)
        if (hooks->items[i].point == HOOK_XDP &&
            net_link_stands_on(&hook->link, &hooks->items[i].link))
            return true;
    return false;
}

struct maps hooks_maps(const struct hooks *hooks)
{
    struct maps best = maps_none();
    u32 newest = 0;

    for (size_t i = 0; i < hooks->count; i++) {
        struct maps held = maps_none();

        if (hooks->items[i].id > newest)
            program_offer_maps(hooks->items[i].fd, &held);
        if (maps_are_known(&held)) {
            maps_close(&best);
            best = held;
            newest = hooks->items[i].id;
        } else {
            maps_close(&held);
        }
    }
    return best;
}

static bool is_hooked_or_beneath(const struct hooks *hooks, const struct net_link *link)
{
    for (size_t i = 0; i < hooks->count; i++)
        if (hooks->items[i].link.index == link->index ||
            net_link_stands_on(&hooks->items[i].link, link))
            return true;
    return false;
}

u64 hooks_drivers_digest(struct netlink *netlink, const struct hooks *hooks,
                         const struct net_links *links)
{
    u64 digest = HASH_START;

    for (size_t i = 0; i < links->count; i++)
        if (is_hooked_or_beneath(hooks, &links->items[i]))
            digest = net_link_xdp_digest(netlink, &links->items[i], digest);
    return digest;
}

bool hook_detach(const struct hook *hook, struct error *error)
{
    return hook->point == HOOK_XDP ? xdp_detach(hook, error) : filter_detach(hook, error);
}

bool hooks_remove(const struct hooks *hooks, struct error *error)
{
    bool done = true;

    for (size_t i = 0; i < hooks->count; i++)
        if (hook_covers(&hooks->items[i], hooks))
            done &= hook_detach(&hooks->items[i], error);
    for (size_t i = 0; i < hooks->count; i++)
        if (!hook_covers(&hooks->items[i], hooks))
            done &= hook_detach(&hooks->items[i], error);
    return done;
}
