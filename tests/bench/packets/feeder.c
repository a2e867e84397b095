#include "bench/packets/feeder.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/clock.h"
#include "bench/packets/bench.h"
#include "maps/stamp.h"
#include "wire/ip.h"

#include "harness.skel.h"
#include "hcpw.skel.h"

#define BATCH_BYTES (MAX_BATCH * sizeof(struct fed_frame))

_Static_assert(offsetof(struct hcpw_bpf__bss, replay_ms) == 0, "the feeder sets the clock there");

struct feeder {
    struct harness_bpf *harness;
    struct fed_frame *batch;
};

static void add_path(const struct harness_bpf *harness, const u8 *ip)
{
    const struct label_path path = {
        {2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x88, 0x47, 0, 0x3e, 0x90, 0xff, 0, 0x7d, 0x11, 0xff},
        TESTRUN_IFINDEX};
    struct ipv4_flow ipv4 = {.protocol = PROTOCOL_UDP};
    struct ipv6_flow ipv6 = {.protocol = PROTOCOL_UDP};

    memcpy(&ipv4, ip + IPV4_SOURCE_AT, offsetof(struct ipv4_flow, protocol));
    memcpy(&ipv6, ip + IPV6_SOURCE_AT, offsetof(struct ipv6_flow, protocol));
    insist(!(ip[0] >> 4 == 4 ? bpf_map_update_elem(bpf_map__fd(harness->maps.ipv4_flows), &ipv4,
                                                   &path, BPF_NOEXIST)
                             : bpf_map_update_elem(bpf_map__fd(harness->maps.ipv6_flows), &ipv6,
                                                   &path, BPF_NOEXIST)),
           "each call is a flow of its own");
}

static void add_target(const struct harness_bpf *harness, u32 target,
                       const struct bpf_program *program)
{
    const int fd = bpf_program__fd(program);

    insist(!bpf_map_update_elem(bpf_map__fd(harness->maps.targets), &target, &fd, BPF_ANY),
           "the feeder can call its target");
}

struct feeder *feeder_open(struct testrun *run, const struct calls *calls)
{
    struct feeder *feeder = malloc(sizeof(*feeder));
    struct harness_bpf *harness = harness_bpf__open();
    const struct hcpw_bpf *hcpw = run ? testrun_skeleton(run) : NULL;

    insist(feeder && harness, "there is memory for the feeder");
    bpf_map__set_max_entries(harness->maps.ipv4_flows, calls->count);
    bpf_map__set_max_entries(harness->maps.ipv6_flows, calls->count);
    if (hcpw)
        bpf_map__reuse_fd(harness->maps.clock, bpf_map__fd(hcpw->maps.bss));
    insist(!harness_bpf__load(harness), "the feeder loads");
    add_target(harness, TARGET_NOTHING, harness->progs.do_nothing);
    add_target(harness, TARGET_BASELINE, harness->progs.push_labels);
    if (hcpw)
        add_target(harness, TARGET_HCPW, hcpw->progs.hcpw_xdp);
    for (u32 i = 0; i < calls->count; i++)
        add_path(harness, calls->each[i].ip);
    *feeder = (struct feeder){harness, mmap(NULL, BATCH_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED,
                                            bpf_map__fd(harness->maps.batch), 0)};
    insist(feeder->batch != MAP_FAILED, "the batch can be mapped");
    return feeder;
}

void feeder_close(struct feeder *feeder)
{
    munmap(feeder->batch, BATCH_BYTES);
    harness_bpf__destroy(feeder->harness);
    free(feeder);
}

struct fed_frame *feeder_batch(struct feeder *feeder)
{
    return feeder->batch;
}

void frame_packet(struct fed_frame *fed, struct octets ip, u64 now_ns)
{
    *fed = (struct fed_frame){.now_ms = now_ns / NS_PER_MS, .size = ETHERNET_HEADER_SIZE + ip.size};
    memcpy(fed->octets, testrun_own_address, ETHERNET_ADDRESS_SIZE);
    memcpy(fed->octets + ETHERNET_ADDRESS_SIZE, testrun_next_hop_address, ETHERNET_ADDRESS_SIZE);
    put16(fed->octets + ETHERNET_TYPE_AT, ip.data[0] >> 4 == 4 ? ETHER_IPV4 : ETHER_IPV6);
    memcpy(fed->octets + ETHERNET_HEADER_SIZE, ip.data, kept_size(fed) - ETHERNET_HEADER_SIZE);
}

struct fed_run feeder_run(struct feeder *feeder, enum target target, u32 count)
{
    struct fed_run run = {};
    u8 frame[LONGEST_FED_FRAME];
    /* The frame's end stays where it is, and its start moves. */
    const u32 size =
        feeder->batch[0].size > FED_FRAME_CAPACITY ? sizeof(frame) : FED_FRAME_CAPACITY;
    LIBBPF_OPTS(bpf_test_run_opts, test, .data_in = frame, .data_size_in = size, .repeat = count,
                .data_out = frame, .data_size_out = sizeof(frame));

    memset(frame, FED_FILLER, sizeof(frame));
    *feeder->harness->bss = (struct harness_bpf__bss){.last_frame = count - 1, .target = target};
    insist(!bpf_prog_test_run_opts(bpf_program__fd(feeder->harness->progs.feed), &test) &&
               feeder->harness->bss->next_frame == count && test.retval != XDP_ABORTED,
           "the batch runs to its end");
    run.ns =
        (double)(feeder->harness->bss->ended_ns - feeder->harness->bss->started_ns) / (count - 1);
    run.last_verdict = test.retval;
    run.last.size = test.data_size_out;
    memcpy(run.last.octets, frame, kept_size(&run.last));
    return run;
}

static u64 labelled_so_far(const struct feeder *feeder)
{
    const int cpus = libbpf_num_possible_cpus();
    struct tally *tallies = calloc(cpus, sizeof(*tallies));
    const u32 zero = 0;
    u64 packets = 0;

    insist(tallies &&
               !bpf_map_lookup_elem(bpf_map__fd(feeder->harness->maps.tallies), &zero, tallies),
           "the baseline's counters can be read");
    for (int cpu = 0; cpu < cpus; cpu++)
        packets += tallies[cpu].packets;
    free(tallies);
    return packets;
}

double feeder_time_baseline(struct feeder *feeder, u32 count)
{
    const u64 before = labelled_so_far(feeder);
    const double own = feeder_run(feeder, TARGET_NOTHING, count).ns;
    const double whole = feeder_run(feeder, TARGET_BASELINE, count).ns;

    insist(labelled_so_far(feeder) - before == count, "the baseline labels every packet");
    return whole - own;
}
