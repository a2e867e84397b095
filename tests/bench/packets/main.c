/*
 * bench OUTPUT.json [SCHEME [FLOWS]]
 *
 * What one packet costs, beside a plain label push. docs/performance.md gives the method.
 */
#include <jansson.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/packets/bench.h"
#include "bench/packets/harness.h"
#include "support/core_route.h"

#define LEAST_BATCH 16384

void give_up(const char *what)
{
    fprintf(stderr, "bench: failed: %s\n", what);
    exit(EXIT_FAILURE);
}

u32 batch_size(const struct workload *workload)
{
    return workload->flows > LEAST_BATCH ? workload->flows : LEAST_BATCH;
}

static int compare(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

static double median(double *samples)
{
    qsort(samples, SAMPLES, sizeof(*samples), compare);
    return samples[SAMPLES / 2];
}

static void report(json_t *rows, const struct workload *workload, const char *direction, double ns,
                   double baseline_ns)
{
    static const char *const suffixes[] = {"", "-mixed", "-1200"};
    char name[64];

    snprintf(name, sizeof(name), "%s-%s%s", pw_type_of(workload->kind)->name, direction,
             workload->version == 6 ? "-ipv6" : suffixes[workload->traffic]);
    printf("%-24s %6u %8.1f %12.1f %6.2f\n", name, workload->flows, ns, baseline_ns,
           ns / baseline_ns);
    fflush(stdout);
    json_array_append_new(rows, json_pack("{s:s, s:i, s:f, s:f}", "case", name, "flows",
                                          workload->flows, "ns", ns, "baseline_ns", baseline_ns));
}

static void measure(json_t *rows, const struct workload *workload)
{
    struct samples samples;

    (workload->kind == PW_ROHC ? bench_rohc : bench_programs)(workload, &samples);
    report(rows, workload, "compress", median(samples.compress), median(samples.baseline));
    report(rows, workload, "decompress", median(samples.decompress), median(samples.baseline));
}

/* `only_flows` is 0 for all. The rest are measured at the middle count; video, in the programs. */
static void measure_type(json_t *rows, const struct pw_type *type, u32 only_flows)
{
    const struct workload workloads[] = {{type->kind, 4, 1, TRAFFIC_STEADY},
                                         {type->kind, 4, 1000, TRAFFIC_STEADY},
                                         {type->kind, 4, type->max_contexts, TRAFFIC_STEADY},
                                         {type->kind, 6, 1000, TRAFFIC_STEADY},
                                         {type->kind, 4, 1000, TRAFFIC_MIXED},
                                         {type->kind, 4, 1000, TRAFFIC_VIDEO}};

    for (size_t i = 0; i < ARRAY_SIZE(workloads) - (type->kind == PW_ROHC); i++)
        if (!only_flows || workloads[i].flows == only_flows)
            measure(rows, &workloads[i]);
}

int main(int argc, char **argv)
{
    json_t *rows = json_array();
    cpu_set_t one_cpu;

    insist(argc >= 2, "usage: bench OUTPUT.json [SCHEME [FLOWS]]");
    CPU_ZERO(&one_cpu);
    CPU_SET(sched_getcpu(), &one_cpu);
    insist(!sched_setaffinity(0, sizeof(one_cpu), &one_cpu), "the benchmark stays on one CPU");
    insist(!unshare(CLONE_NEWNET), "it needs root, for a network namespace and for BPF");
    insist(core_route_add(), "the namespace has a route to the core");
    printf("%-24s %6s %8s %12s %6s\n", "case", "flows", "ns", "baseline ns", "ratio");
    for (size_t i = 0; i < pw_type_count; i++)
        if (pw_types[i]->host_codec && (argc < 3 || !strcmp(argv[2], pw_types[i]->name)))
            measure_type(rows, pw_types[i], argc < 4 ? 0 : strtoul(argv[3], NULL, 10));
    insist(!json_dump_file(rows, argv[1], JSON_INDENT(1) | JSON_REAL_PRECISION(4)),
           "the figures can be written");
    json_decref(rows);
    return EXIT_SUCCESS;
}
