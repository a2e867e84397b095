/* Changes all of an instance's hooks as one, in an order that disturbs no call. */
#pragma once

#include "datapath/hooks.h"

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
