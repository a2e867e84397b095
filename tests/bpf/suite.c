/*
 * The loaded programs. Criterion gives each test a process of its own, and under emulation the
 * verifier is slow, so everything is in one test and each program is loaded once.
 */
#include <bpf/bpf.h>
#include <criterion/criterion.h>
#include <stdio.h>

#include "datapath/state/programs.h"
#include "edge.h"

#define VERIFIER_LIMIT 1000000

static struct bpf_prog_info info_of(int fd)
{
    struct bpf_prog_info info = {0};

    cr_assert_eq(bpf_obj_get_info_by_fd(fd, &info, &(u32){sizeof(info)}), 0);
    return info;
}

static void expect_half_the_limit(int fd)
{
    const struct bpf_prog_info info = info_of(fd);

    printf("%-12s %6u instructions verified\n", info.name, info.verified_insns);
    cr_expect_gt(info.verified_insns, 0, "%s", info.name);
    cr_expect_lt(info.verified_insns, VERIFIER_LIMIT / 2, "%s", info.name);
}

/* The verifier skips code that the constants rule out, so these turn every feature on. */
static void verify_the_other_programs(const struct edge *edge)
{
    const struct program_settings settings = {.has_extents = true,
                                              .traces_redirects = true,
                                              .recirc_entrance = 2,
                                              .recirc_exit = 3,
                                              .cpu_count = 1,
                                              .cpus = (const u16[]){0}};
    const u32 others = PROGRAM_BIT(PROGRAM_COUNT) - 1 - PROGRAM_BIT(PROGRAM_XDP);
    struct programs programs = {0};
    struct error error;

    cr_assert(programs_load(&programs, testrun_maps(edge->run), &settings, others, &error), "%s",
              error.text);
    for (enum program program = 0; program < PROGRAM_COUNT; program++)
        if (others & PROGRAM_BIT(program))
            expect_half_the_limit(programs_fd(&programs, program));
    programs_close(&programs);
}

static void compare_with_the_host(struct edge *edge)
{
    struct host_codec host = host_codec();

    compare_on_random_flows(&host.codec, &edge->codec, 0, 18);
    compare_on_random_flows(&host.codec, &edge->codec, 1, 18);
    host_codec_close(&host);
}

Test(programs, verify_and_pass_every_case)
{
    struct edge edge;

    edge_open(&edge);

    const u32 first_loaded = info_of(edge_program(&edge)).id;

    expect_half_the_limit(edge_program(&edge));
    verify_the_other_programs(&edge);
    fflush(stdout);
    run_codec_cases(&edge.codec);
    run_frame_cases(&edge);
    compare_with_the_host(&edge);
    race_compressors(&edge);
    race_decompressors(&edge);
    cr_expect_eq(info_of(edge_program(&edge)).id, first_loaded, "a case outgrew the maps");
    edge_close(&edge);
}
