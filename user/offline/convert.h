/* `compress` and `decompress`: one capture in, another out, a frame at a time. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "offline/framing.h"

struct conversion {
    bool compress;
    bool kernel;                   /* run the BPF programs, not the host's build of the codec */
    bool inner;                    /* look inside tunnels */
    u32 bundle_us;                 /* 0 is off */
    const struct framing *framing; /* of the output */
    struct endpoint_settings settings;
    const char *input; /* either may be "-" */
    const char *output;
};

struct conversion_totals {
    u64 frames;
    u64 repeats; /* see struct traffic */
    u64 converted;
    u64 bundles;
    u64 plain_octets; /* of the converted packets, and the same behind the control parameter */
    u64 compressed_octets;
    u64 copied[REASON_COUNT]; /* written as plain IP */
    u64 left_out[REASON_COUNT];
};

/* After a failure, the output and the totals hold all that came before it. */
bool convert(const struct conversion *conversion, struct conversion_totals *totals,
             struct error *error);

void print_totals(FILE *out, const struct conversion *conversion,
                  const struct conversion_totals *totals);
