#include "offline/capacity.h"

#include <stdint.h>
#include <sys/param.h>

#include "base/clock.h"
#include "codec/bundler.h"

#define ETHERNET_UNSEEN 24 /* the FCS, the preamble and the gap */
#define MOST_CALLS      65536
#define RUN_PACKETS     (2 * VOICE_SAMPLE_SIZE)

struct run {
    struct encap encap;
    u64 octets;
    struct bundle_counters counters;
};

void voice_sample_add(struct voice_sample *sample, size_t plain_size,
                      const struct hc_packet *packet)
{
    if (plain_size <= USUAL_MTU && packet->body.size <= USUAL_MTU)
        sample->packets[sample->count++ % VOICE_SAMPLE_SIZE] =
            (typeof(*sample->packets)){plain_size, packet->body.size, packet->type};
}

static u32 kept(const struct voice_sample *sample)
{
    return MIN(sample->count, VOICE_SAMPLE_SIZE);
}

static u32 calls_at(double octets_per_packet, u64 interval_ns)
{
    return (u32)MIN(CAPACITY_BITS_PER_SECOND / 8.0 / octets_per_packet * interval_ns /
                        NS_PER_SECOND,
                    MOST_CALLS);
}

u32 plain_calls_that_fit(const struct voice_sample *sample, u64 interval_ns)
{
    double octets = 0;

    for (u32 i = 0; i < kept(sample); i++)
        octets += framing_plain_size(&framings[0], sample->packets[i].plain_size) + ETHERNET_UNSEEN;
    return octets ? calls_at(octets / kept(sample), interval_ns) : 0;
}

static void count_frame(void *context, struct octets payload, struct bundle_class class UNUSED,
                        u32 packets UNUSED)
{
    struct run *const run = context;

    run->octets += framing_carried_size(&framings[0], &run->encap, payload.size) + ETHERNET_UNSEEN;
}

static struct run run_calls(struct bundler *bundler, const struct voice_sample *sample, u64 gap_ns,
                            u32 bundle_us)
{
    static const u8 filler[USUAL_MTU];
    struct run run = {.encap = framing_encap(&framings[0])};
    struct bundle_io io = {0, framing_room(&run.encap), &run.counters, count_frame, &run};

    for (u32 i = 0; i <= RUN_PACKETS; i++) {
        const u64 now_ns = i < RUN_PACKETS ? (i + 1) * gap_ns : UINT64_MAX;
        const typeof(*sample->packets) packet = sample->packets[i % kept(sample)];

        io.now_ns = bundler_next(bundler);
        bundler_flush(bundler, &io, now_ns);
        io.now_ns = now_ns;
        if (i < RUN_PACKETS)
            bundler_add(bundler, &io, packet.type, (struct octets){filler, packet.size},
                        (struct bundle_class){0}, bundle_us * NS_PER_US);
    }
    return run;
}

/* More calls make fuller bundles, which lets more fit. So the count is raised until it holds still.
 */
struct fit calls_that_fit(const struct voice_sample *sample, u64 interval_ns, u32 bundle_us)
{
    struct bundler *const bundler = kept(sample) ? bundler_new() : NULL;
    struct fit fit = {.bundle_us = bundle_us};

    for (u32 calls = 1; bundler && calls > fit.calls;) {
        const struct run run = run_calls(bundler, sample, interval_ns / calls ?: 1, bundle_us);
        const u32 room_for = calls_at((double)run.octets / RUN_PACKETS, interval_ns);

        if (room_for < calls)
            break;
        fit.calls = calls;
        fit.mean_delay_ms = (double)run.counters.waited_us / RUN_PACKETS / US_PER_MS;
        calls = room_for;
    }
    bundler_free(bundler);
    return fit;
}
