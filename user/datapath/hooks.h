/*
 * All of an instance's hooks, changed as one. No list of them is kept anywhere: they are found by
 * the stamp on their programs, so a crash at any step leaves nothing that cannot be found again.
 */
#pragma once

#include "datapath/hook.h"

struct hooks {
    struct hook *items;
    size_t count;
};

bool hooks_find(struct netlink *netlink, u64 instance, struct hooks *hooks, struct error *error);

/* For hooks that were found. */
void hooks_close(struct hooks *hooks);

/* The one at the same place as `hook`, or NULL. */
const struct hook *hooks_at(const struct hooks *hooks, const struct hook *hook);

/* Whether an XDP hook that was found runs in a mode that `choice` allows. */
bool hook_has_mode(const struct hook *hook, enum xdp_choice choice);

/* The maps that the newest program holds, if this build can use them, and maps_none() if not. */
struct maps hooks_maps(const struct hooks *hooks);

bool hooks_remove(const struct hooks *hooks, struct error *error);

struct installation {
    struct netlink *netlink;
    const struct runtime *runtime;
    const struct maps *maps;
    const struct program_settings *settings;
    enum xdp_choice xdp_mode;
    const struct hooks *wanted;
};

/* Loads the programs, and makes `wanted` the only hooks. On failure the old ones are back. */
bool hooks_install(const struct installation *installation, struct error *error);
