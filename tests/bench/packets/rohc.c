/*
 * Times the ROHC library's calls, in O-mode. Feedback goes back between batches, untimed. The
 * library returns a header and leaves the payload where it lies, so only the header is stored.
 */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "bench/packets/bench.h"
#include "bench/packets/feeder.h"
#include "rohc/rohc.h"

enum {
    SETTLING_PACKETS = 64,
    SLOT_SIZE = 128,
    NO_LIMIT = 0xffff,
};

/* The payload goes at the end beforehand, and the header is put in front of it. */
struct slot {
    u8 octets[SLOT_SIZE];
    u32 start;
    bool large_cids;
};

struct bench {
    struct calls calls;
    struct feeder *feeder;
    struct rohc *near;
    struct rohc *far;
    struct slot *slots;
    u32 batch_size;
};

static void fill_batch(struct bench *bench)
{
    struct fed_frame *batch = feeder_batch(bench->feeder);

    for (u32 i = 0; i < bench->batch_size; i++) {
        const struct octets ip = calls_next(&bench->calls);

        frame_packet(&batch[i], ip, calls_now_ns(&bench->calls));
        memcpy(bench->slots[i].octets + SLOT_SIZE - ip.size, ip.data, ip.size);
    }
}

static double time_compress(const struct bench *bench)
{
    const struct fed_frame *batch = feeder_batch(bench->feeder);
    const u32 size = bench->calls.packet_size;
    const u64 started = monotonic_ns();

    for (u32 i = 0; i < bench->batch_size; i++) {
        struct slot *slot = &bench->slots[i];
        struct rohc_compressed out;

        insist(!rohc_compress(bench->near, slot->octets + SLOT_SIZE - size, size, NO_LIMIT,
                              batch[i].now_ms * NS_PER_MS, &out) &&
                   out.packet.header_size + out.packet.payload_size <= SLOT_SIZE,
               "every packet is compressed");
        slot->start = SLOT_SIZE - out.packet.payload_size - out.packet.header_size;
        slot->large_cids = out.large_cids;
        memcpy(slot->octets + slot->start, out.packet.header, out.packet.header_size);
    }
    return (double)(monotonic_ns() - started) / bench->batch_size;
}

static double time_decompress(const struct bench *bench)
{
    const struct fed_frame *batch = feeder_batch(bench->feeder);
    const u64 started = monotonic_ns();

    for (u32 i = 0; i < bench->batch_size; i++) {
        struct slot *slot = &bench->slots[i];
        struct rohc_packet ip;

        insist(!rohc_decompress(bench->far, slot->octets + slot->start, SLOT_SIZE - slot->start,
                                slot->large_cids, batch[i].now_ms * NS_PER_MS, &ip) &&
                   ip.header_size + ip.payload_size == bench->calls.packet_size,
               "every packet is restored");
        memcpy(slot->octets + SLOT_SIZE - bench->calls.packet_size, ip.header, ip.header_size);
    }
    return (double)(monotonic_ns() - started) / bench->batch_size;
}

static void finish_batch(const struct bench *bench)
{
    const struct fed_frame *batch = feeder_batch(bench->feeder);
    const u32 size = bench->calls.packet_size;
    struct rohc_compressed feedback;
    struct rohc_packet nothing;

    for (u32 i = 0; i < bench->batch_size; i++)
        insist(!memcmp(bench->slots[i].octets + SLOT_SIZE - size,
                       batch[i].octets + ETHERNET_HEADER_SIZE, size),
               "every packet is restored exactly");
    while (rohc_take_feedback(bench->far, &feedback))
        rohc_decompress(bench->near, feedback.packet.header, feedback.packet.header_size,
                        feedback.large_cids, calls_now_ns(&bench->calls), &nothing);
}

static struct bench open_bench(const struct workload *workload)
{
    struct rohc_settings settings = {hc_default_options(PW_ROHC), hc_default_limits(PW_ROHC),
                                     hc_default_limits(PW_ROHC), .live = true};

    settings.local.contexts = settings.remote.contexts = workload->flows;

    struct bench bench = {.calls = calls_new(workload),
                          .near = rohc_new(&settings),
                          .far = rohc_new(&settings),
                          .slots = calloc(MAX_BATCH, sizeof(*bench.slots)),
                          .batch_size = batch_size(workload)};

    insist(bench.near && bench.far && bench.slots, "there is memory for the channels");
    bench.feeder = feeder_open(NULL, &bench.calls);
    return bench;
}

void bench_rohc(const struct workload *workload, struct samples *samples)
{
    struct bench bench = open_bench(workload);

    while (!calls_have_sent(&bench.calls, SETTLING_PACKETS)) {
        fill_batch(&bench);
        time_compress(&bench);
        time_decompress(&bench);
        finish_batch(&bench);
    }
    for (u32 i = 0; i < SAMPLES; i++) {
        fill_batch(&bench);
        samples->baseline[i] = feeder_time_baseline(bench.feeder, bench.batch_size);
        samples->compress[i] = time_compress(&bench);
        samples->decompress[i] = time_decompress(&bench);
        finish_batch(&bench);
    }
    feeder_close(bench.feeder);
    rohc_free(bench.near);
    rohc_free(bench.far);
    calls_free(&bench.calls);
    free(bench.slots);
}
