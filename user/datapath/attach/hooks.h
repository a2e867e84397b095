/*
 * All of an instance's hooks. No list of them is kept anywhere: they are found by the stamp on
 * their programs, so a crash at any step leaves nothing that cannot be found again.
 */
#pragma once

#include "datapath/attach/hook.h"

struct hooks {
    struct hook *items;
    size_t count;
};

bool hooks_find(struct netlink *netlink, u64 instance, struct hooks *hooks, struct error *error);

/* For hooks that were found. */
void hooks_close(struct hooks *hooks);

/* The one at the same place as `hook`, or NULL. */
const struct hook *hooks_at(const struct hooks *hooks, const struct hook *hook);

/* Whether `hooks` has that very program at that place. */
bool hooks_contain(const struct hooks *hooks, const struct hook *hook);

/*
 * Whether `hook` is an XDP program on an interface that stands on one of theirs. The kernel refuses
 * any change to the lower program, even its removal, while the upper one is there.
 */
bool hook_covers(const struct hook *hook, const struct hooks *hooks);

/* The maps that the newest program holds, if this build knows their layout, and maps_none() if not.
 */
struct maps hooks_maps(const struct hooks *hooks);

/* A digest of what the drivers of their interfaces, and of those beneath, can do at present. */
u64 hooks_drivers_digest(struct netlink *netlink, const struct hooks *hooks,
                         const struct net_links *links);

bool hooks_remove(const struct hooks *hooks, struct error *error);
