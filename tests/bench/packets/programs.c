/*
 * Times the shipped XDP program, whole. A host endpoint compresses the same packets: its frames are
 * what the program must have made, and are then fed to the program's decompressor.
 */
#include <linux/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "bench/packets/bench.h"
#include "bench/packets/feeder.h"
#include "datapath/state/counters.h"
#include "support/core_route.h"
#include "support/packet.h"
#include "wire/compressed.h"
#include "wire/ip.h"

enum {
    TUNNEL_LABEL = 1001,
    PW_LABEL = 2001,
    SLOT = 1,
    PAYLOAD_AT = ETHERNET_HEADER_SIZE + 2 * MPLS_ENTRY_SIZE + HC_CONTROL_SIZE,
    SETTLING_PACKETS = 16,
    SLOW_START_PACKETS = 270,
};

struct bench {
    struct calls calls;
    struct testrun *run;
    struct feeder *feeder;
    struct endpoint *reference;
    struct fed_frame *compressed; /* what the batch should become, */
    struct fed_frame restored;    /* and what its last frame should then be restored to */
    u32 batch_size;
    u64 packets;
    u64 compressed_octets;
};

static struct testrun *open_programs(const struct pw_config *pw_config)
{
    const struct testrun_options options = {.port_flags = PORT_ACCESS | PORT_CORE | PORT_ROUTES |
                                                          PORT_FINISHES_OFFLOAD,
                                            .core_mtu = 1500,
                                            .live = true};
    struct match match = {.protocol = PROTOCOL_UDP, .port_high = 0xffff, .dscps = ALL_DSCPS};
    const struct config config = {.node = {.local_label_count = 1, .local_labels = {TUNNEL_LABEL}},
                                  .pseudowire_count = 1,
                                  .matches = &match,
                                  .match_count = 1};
    const struct pw pw = pw_from_config(pw_config);
    struct error error = {};
    struct testrun *run = testrun_open(&options, &error);
    struct testrun_result ignored;
    const u8 first[ETHERNET_MIN_FRAME] = {}; /* it sets the clock, and ends IPHC's wait */

    insist(run && testrun_apply(run, &config, &pw, &error) &&
               testrun_frame(run, (struct octets){first, sizeof(first)}, 0, &ignored, &error),
           error.text);
    core_route_publish(testrun_maps(run), if_nametoindex("wan0"));
    maps_node(testrun_maps(run))->lease_end_ms = UP_FOR_EVER; /* by default XDP has an agent */
    return run;
}

static struct bench open_bench(const struct workload *workload)
{
    struct pw_config config = {.name = "bench",
                               .kind = workload->kind,
                               .in_label = PW_LABEL,
                               .out_label = PW_LABEL,
                               .tunnel_label_count = 1,
                               .tunnel_labels = {TUNNEL_LABEL},
                               .exp = EXP_FROM_DSCP,
                               .limits = hc_default_limits(workload->kind),
                               .options = hc_default_options(workload->kind)};

    config.limits.contexts = workload->flows;

    struct bench bench = {
        .calls = calls_new(workload),
        .run = open_programs(&config),
        .reference = endpoint_new(&(struct endpoint_settings){
            workload->kind, config.options, config.limits, config.limits, .live = true}),
        .compressed = calloc(MAX_BATCH, sizeof(*bench.compressed)),
        .batch_size = batch_size(workload),
    };

    insist(bench.reference && bench.compressed, "there is memory for the reference");
    bench.feeder = feeder_open(bench.run, &bench.calls);
    return bench;
}

static void close_bench(struct bench *bench)
{
    feeder_close(bench->feeder);
    testrun_close(bench->run);
    endpoint_free(bench->reference);
    calls_free(&bench->calls);
    free(bench->compressed);
}

/* `plain` gives the Ethernet addresses and the time. */
static void frame_compressed(struct fed_frame *fed, const struct fed_frame *plain,
                             struct hc_packet packet)
{
    const u32 size = PAYLOAD_AT + packet.body.size;
    const u32 padding = size < ETHERNET_MIN_FRAME ? ETHERNET_MIN_FRAME - size : 0;

    *fed = (struct fed_frame){.now_ms = plain->now_ms, .size = size + padding};
    memcpy(fed->octets, plain->octets, ETHERNET_TYPE_AT);
    put16(fed->octets + ETHERNET_TYPE_AT, ETHER_MPLS);
    put32(fed->octets + ETHERNET_HEADER_SIZE, mpls_entry(TUNNEL_LABEL, 0, false));
    put32(fed->octets + ETHERNET_HEADER_SIZE + MPLS_ENTRY_SIZE, mpls_entry(PW_LABEL, 0, true));
    put16(fed->octets + PAYLOAD_AT - HC_CONTROL_SIZE, hc_control(packet.type, packet.body.size));
    memcpy(fed->octets + PAYLOAD_AT, packet.body.data, kept_size(fed) - padding - PAYLOAD_AT);
}

/* The calls are two-way, so the reference too must know that its reverse leg works. */
static void hear_batch(const struct bench *bench)
{
    const u8 no_requests[] = {STATE_SHORT_CIDS, 0};
    struct restored ignored;

    endpoint_decompress(bench->reference,
                        (struct hc_packet){HC_CONTEXT_STATE, {no_requests, sizeof(no_requests)}},
                        calls_now_ns(&bench->calls), &ignored);
}

static void prepare_batch(struct bench *bench)
{
    struct fed_frame *batch = feeder_batch(bench->feeder);
    struct packet forwarded;
    struct compressed out;

    for (u32 i = 0; i < bench->batch_size; i++) {
        const struct octets ip = calls_next(&bench->calls);
        const u64 now_ns = calls_now_ns(&bench->calls);

        frame_packet(&batch[i], ip, now_ns);
        forwarded.size = ip.size;
        memcpy(forwarded.bytes, ip.data, ip.size);
        packet_forward(&forwarded, 1);
        insist(!endpoint_compress(bench->reference, (struct octets){forwarded.bytes, ip.size},
                                  now_ns, &out),
               "the reference compresses every packet");
        frame_compressed(&bench->compressed[i], &batch[i], out.packet);
        bench->compressed_octets += out.packet.body.size;
    }
    hear_batch(bench);
    frame_packet(&bench->restored, (struct octets){forwarded.bytes, bench->calls.packet_size}, 0);
    bench->packets += bench->batch_size;
}

/* The program's cost for each frame of the batch, whose last must come out as `expected`. */
static double time_program(struct bench *bench, bool timed, u32 verdict,
                           const struct fed_frame *expected)
{
    const double own = timed ? feeder_run(bench->feeder, TARGET_NOTHING, bench->batch_size).ns : 0;
    const struct fed_run run = feeder_run(bench->feeder, TARGET_HCPW, bench->batch_size);

    insist(run.last_verdict == verdict && run.last.size == expected->size &&
               !memcmp(run.last.octets + ETHERNET_TYPE_AT, expected->octets + ETHERNET_TYPE_AT,
                       kept_size(expected) - ETHERNET_TYPE_AT),
           "the program's output is the reference's");
    return run.ns - own;
}

/* Runs one batch both ways, and times it as sample number `index` unless `samples` is NULL. */
static void run_batch(struct bench *bench, struct samples *samples, u32 index)
{
    prepare_batch(bench);
    if (samples)
        samples->baseline[index] = feeder_time_baseline(bench->feeder, bench->batch_size);

    const double compress =
        time_program(bench, samples, XDP_REDIRECT, &bench->compressed[bench->batch_size - 1]);

    memcpy(feeder_batch(bench->feeder), bench->compressed,
           bench->batch_size * sizeof(*bench->compressed));

    const double decompress = time_program(bench, samples, XDP_PASS, &bench->restored);

    if (samples) {
        samples->compress[index] = compress;
        samples->decompress[index] = decompress;
    }
}

static void check_counters(const struct bench *bench)
{
    struct counters counters;

    insist(counters_read(testrun_maps(bench->run), SLOT, &counters), "the counters can be read");
    for (u32 direction = 0; direction < DIRECTIONS; direction++)
        insist(counters.of[direction].plain_octets == bench->packets * bench->calls.packet_size &&
                   counters.of[direction].compressed_octets == bench->compressed_octets,
               "every packet was carried, at the reference's size");
}

void bench_programs(const struct workload *workload, struct samples *samples)
{
    struct bench bench = open_bench(workload);

    while (!calls_have_sent(&bench.calls,
                            workload->kind == PW_IPHC ? SLOW_START_PACKETS : SETTLING_PACKETS))
        run_batch(&bench, NULL, 0);
    for (u32 i = 0; i < SAMPLES; i++)
        run_batch(&bench, samples, i);
    check_counters(&bench);
    close_bench(&bench);
}
