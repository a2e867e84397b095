/* Runs a batch of frames through one XDP program, each in its turn, and times it. */
#pragma once

#include "bench/packets/calls.h"
#include "bench/packets/harness.h"
#include "datapath/testrun/testrun.h"

struct feeder;

/* `run` may be NULL, if only the baseline is wanted. That is given a path for each of the calls. */
struct feeder *feeder_open(struct testrun *run, const struct calls *calls);
void feeder_close(struct feeder *feeder);

/* MAX_BATCH frames, for the caller to fill. */
struct fed_frame *feeder_batch(struct feeder *feeder);

/* Makes `fed` the Ethernet frame in which the packet reaches the access interface. */
void frame_packet(struct fed_frame *fed, struct octets ip, u64 now_ns);

struct fed_run {
    double ns; /* for each frame, the feeder's own cost included */
    u32 last_verdict;
    struct fed_frame last;
};

struct fed_run feeder_run(struct feeder *feeder, enum target target, u32 count);

/* The baseline's cost for each frame, less the feeder's. It must have labelled them all. */
double feeder_time_baseline(struct feeder *feeder, u32 count);
