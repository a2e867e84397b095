/* The cases of the benchmark. Any fault ends it: a figure for the wrong path is worse than none. */
#pragma once

#include "pw/type.h"

#define SAMPLES 31

enum traffic {
    TRAFFIC_STEADY,
    TRAFFIC_MIXED,
    TRAFFIC_VIDEO,
};

struct workload {
    enum pw_kind kind;
    u32 version;
    u32 flows;
    enum traffic traffic;
};

/* Nanoseconds for each packet, in batches that were timed in turn. */
struct samples {
    double compress[SAMPLES];
    double decompress[SAMPLES];
    double baseline[SAMPLES];
};

void bench_programs(const struct workload *workload, struct samples *samples);
void bench_rohc(const struct workload *workload, struct samples *samples);

/* Enough rounds of the calls for the cost of starting a run to vanish. */
u32 batch_size(const struct workload *workload);

_Noreturn void give_up(const char *what);

static inline void insist(bool holds, const char *what)
{
    if (!holds)
        give_up(what);
}
