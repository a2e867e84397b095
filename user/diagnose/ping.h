/*
 * `hcpw ping`: LSP ping on a pseudowire's associated channel. Requests go into the recirculation
 * veth and replies come out of it, so it needs no agent at this end.
 */
#pragma once

#include <signal.h>
#include <stdio.h>

#include "datapath/state/maps.h"

struct ping_plan {
    const struct maps *maps;
    const struct pw_record *record;
    const char *runtime_dir;
    const char *user; /* who it becomes before it reads a reply */
    u32 count;        /* 0 is no limit */
    u32 size;         /* of a request's IP packet; 0 is the least */
    u32 interval_us;
    u32 timeout_us;
    const volatile sig_atomic_t *stop;
};

/* False if it could not be tried. Otherwise `answered` says whether the pseudowire's end did. */
bool ping_run(const struct ping_plan *plan, FILE *out, bool *answered, struct error *error);
