/*
 * How many calls like a capture's fit a link. A sample of its voice packets goes through the real
 * bundler, at the rate of that many calls evenly spread.
 */
#pragma once

#include "offline/framing.h"

#define CAPACITY_BITS_PER_SECOND 1000000
#define VOICE_SAMPLE_SIZE        2048

/* The latest voice packets, as one scheme compressed them. It starts as zeros. */
struct voice_sample {
    u64 count;
    struct {
        u16 plain_size;
        u16 size;
        u8 type;
    } packets[VOICE_SAMPLE_SIZE];
};

void voice_sample_add(struct voice_sample *sample, size_t plain_size,
                      const struct hc_packet *packet);

struct fit {
    u32 bundle_us; /* 0 for none */
    u32 calls;
    double mean_delay_ms;
};

/* Both count Ethernet's FCS, preamble and gap. `interval_ns` lies between a call's packets. */
u32 plain_calls_that_fit(const struct voice_sample *sample, u64 interval_ns);
struct fit calls_that_fit(const struct voice_sample *sample, u64 interval_ns, u32 bundle_us);
