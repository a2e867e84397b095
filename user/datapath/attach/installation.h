/* Changes all of an instance's hooks as one, in an order that disturbs no call. */
#pragma once

#include "datapath/attach/hooks.h"

struct installation {
    struct netlink *netlink;
    const struct runtime *runtime;
    const struct maps *maps;
    const struct program_settings *settings;
    enum xdp_choice xdp_mode;
    const struct hooks *wanted;
};

/*
 * Makes `wanted` the only hooks, and loads programs for those that lack the right one. On failure
 * the old ones are back.
 */
bool hooks_install(const struct installation *installation, struct error *error);
