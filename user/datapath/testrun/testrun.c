#include "datapath/testrun/testrun.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "datapath/state/growth.h"
#include "datapath/state/programs.h"
#include "datapath/table/table.h"
#include "maps/stamp.h"

#include "hcpw.skel.h"

#define UNLIMITED_MTU (1U << 17)

const u8 testrun_own_address[ETHERNET_ADDRESS_SIZE] = {0x02, 0, 0, 0, 0, 0x01};
const u8 testrun_next_hop_address[ETHERNET_ADDRESS_SIZE] = {0x02, 0, 0, 0, 0, 0x02};

struct testrun {
    struct testrun_options options;
    struct maps maps;
    struct programs programs;
    bool has_extents;
    bool has_run;
    u64 now_ms;
    u8 output[UNLIMITED_MTU];
};

struct testrun *testrun_open(const struct testrun_options *options, struct error *error)
{
    struct testrun *run = calloc(1, sizeof(*run));

    if (!run) {
        fail_errno(error, ENOMEM, "cannot start a test run");
        return NULL;
    }
    run->options = *options;
    run->maps = maps_none();
    return run;
}

void testrun_close(struct testrun *run)
{
    if (!run)
        return;
    programs_close(&run->programs);
    maps_close(&run->maps);
    free(run);
}

static void wire(const struct testrun *run, struct wiring *wiring)
{
    wiring->live = run->options.live;
    for (size_t i = 0; i < wiring->config->pseudowire_count; i++) {
        const struct pw_config *config = &wiring->pws[i].config;
        struct tunnel *tunnel = &wiring->paths[i].tunnel;

        *tunnel = (struct tunnel){
            .type = config->transport == TRANSPORT_UDP ? &udp_tunnel : &ethernet_tunnel,
            .ifindex = TESTRUN_IFINDEX,
            .local = config->local_address,
            .peer = config->peer,
            .mtu = run->options.core_mtu ?: UNLIMITED_MTU,
            .label_count = config->tunnel_label_count,
        };
        memcpy(tunnel->labels, config->tunnel_labels, sizeof(tunnel->labels));
        memcpy(tunnel->source, testrun_own_address, sizeof(tunnel->source));
        memcpy(tunnel->destination, testrun_next_hop_address, sizeof(tunnel->destination));
        if (!pw_type_of(config->kind)->compresses)
            wiring->attachments[i] = (struct attachment){.ifindex = TESTRUN_IFINDEX,
                                                         .mtu = config->mtu ?: DEFAULT_PW_MTU};
    }
}

static void write_port(const struct testrun *run)
{
    struct port *port = (struct port *)run->maps.of[MAP_PORTS].memory + TESTRUN_IFINDEX;

    port->ifindex = TESTRUN_IFINDEX;
    port->flags = run->options.port_flags ?: PORT_ACCESS | PORT_CORE;
    memcpy(port->address, testrun_own_address, sizeof(port->address));
}

static bool take_over(const struct testrun *run, const struct maps *maps, struct error *error)
{
    if (!maps_usable(&run->maps))
        return !run->options.real_clock || programs_start_node(maps, error);
    if (!growth_begin(&run->maps, maps, error))
        return false;
    growth_finish(&run->maps, maps);
    return true;
}

static bool load(struct testrun *run, const struct table_plan *plan, struct error *error)
{
    const struct program_settings settings = {.replaying = !run->options.real_clock,
                                              .has_extents = table_needs_extents(&run->maps, plan)};
    struct maps maps;

    if (run->programs.skeleton && table_fits(&run->maps, plan) &&
        run->has_extents == settings.has_extents)
        return true;
    if (!maps_create(&run->maps, &plan->sizes, &maps, error))
        return false;

    const bool taken = take_over(run, &maps, error);

    maps_close(&run->maps);
    programs_close(&run->programs);
    run->maps = maps;
    run->has_extents = settings.has_extents;
    write_port(run);
    return taken &&
           programs_load(&run->programs, &maps, &settings, PROGRAM_BIT(PROGRAM_XDP), error);
}

bool testrun_apply(struct testrun *run, const struct config *config, const struct pw *pws,
                   struct error *error)
{
    struct wiring wiring;
    struct table_plan plan = {0};
    bool done = wiring_start(&wiring, config, pws, error);

    if (done)
        wire(run, &wiring);
    done = done && table_plan(&run->maps, &wiring, &plan, error) && load(run, &plan, error);
    if (done) {
        /* A reading of the real clock may be a jiffy ahead of the programs' own. */
        const u64 now_ms =
            run->options.real_clock ? maps_clock_ms(&run->maps) - MIN_WRAP : run->now_ms;
        const struct table_times times = {now_ms - MIN_WRAP, UP_FOR_EVER};

        done = table_write(&run->maps, &wiring, &plan, &times, error);
    }
    table_plan_free(&plan);
    wiring_free(&wiring);
    return done;
}

static void set_clock(struct testrun *run, u64 now_ms)
{
    for (u32 slot = 1; !run->has_run && slot < maps_slot_count(&run->maps); slot++) {
        struct pseudowire *entry = maps_pseudowire(&run->maps, slot);

        entry->compress.started = entry->decompress.started = now_ms - MIN_WRAP;
    }
    run->has_run = true;
    if (now_ms > run->now_ms)
        run->now_ms = now_ms;
    run->programs.skeleton->bss->replay_ms = run->now_ms;
}

bool testrun_frame(struct testrun *run, struct octets frame, u64 now_ns,
                   struct testrun_result *result, struct error *error)
{
    LIBBPF_OPTS(bpf_test_run_opts, test, .data_in = frame.data, .data_size_in = frame.size,
                .data_out = run->output, .data_size_out = sizeof(run->output));

    if (!run->options.real_clock)
        set_clock(run, now_ns / NS_PER_MS);

    const int code = bpf_prog_test_run_opts(programs_fd(&run->programs, PROGRAM_XDP), &test);

    *result = (struct testrun_result){test.retval, {run->output, test.data_size_out}};
    return !code ||
           fail_errno(error, code, "the kernel cannot run a frame of %zu octets", frame.size);
}

const struct maps *testrun_maps(const struct testrun *run)
{
    return &run->maps;
}

struct hcpw_bpf *testrun_skeleton(const struct testrun *run)
{
    return run->programs.skeleton;
}
