/* `hcpw capture`: has the programs copy frames (maps/tap.h), and writes them as pcapng. */
#pragma once

#include <signal.h>
#include <stdio.h>

#include "base.h"
#include "base/error.h"

struct tap_plan {
    const char *runtime_dir;
    const char *name; /* of one pseudowire; NULL for all, and for the node's own drops */
    const char *path; /* "-" is standard output */
    u32 count;        /* 0 is no limit */
    const volatile sig_atomic_t *stop;
};

/* Runs until it is stopped or its reader goes, and then prints its counts to `summary`. */
bool tap_run(const struct tap_plan *plan, FILE *summary, struct error *error);
