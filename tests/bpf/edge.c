#include "edge.h"

#include <criterion/criterion.h>
#include <sched.h>

#include "base/clock.h"
#include "datapath/state/counters.h"
#include "datapath/state/programs.h"
#include "support/core_route.h"
#include "unit/codec/script.h"

void edge_apply(const struct edge *edge, const struct config *config, const struct pw *pws)
{
    struct error error;

    cr_assert(testrun_apply(edge->run, config, pws, &error), "%s", error.text);
}

/* The maps keep some room to spare, so after this no case makes them grow and the programs load. */
static void load(struct edge *edge)
{
    const struct row row = {{"", "type=iphc; match=any", "", ""}};
    struct error error;
    struct config *config = config_of_row(&row, &error);

    if (!config) {
        cr_assert_fail("%s", error.text);
        return;
    }

    const struct pw pw = pw_from_config(config->pseudowires);

    edge_install(edge, config, &pw, PORT_ACCESS, false);
    config_free(config);
    edge_run(edge, &(struct packet){.size = ETHERNET_MIN_FRAME}, 0, &(struct passage){0});
}

void edge_open(struct edge *edge)
{
    struct error error;

    /* The programs consult the routing table, which must not be this machine's. */
    cr_assert_eq(unshare(CLONE_NEWNET), 0, "these tests need root");
    *edge = (struct edge){
        .codec = looped_codec(),
        .clock_ms = FIRST_MS,
        .run = testrun_open(&(struct testrun_options){.core_mtu = EDGE_CORE_MTU}, &error),
    };
    cr_assert(edge->run, "%s", error.text);
    load(edge);

    const u32 core = core_route_add();

    cr_assert(core, "the namespace has no route to the core");
    core_route_publish(testrun_maps(edge->run), core);
}

void edge_close(struct edge *edge)
{
    testrun_close(edge->run);
}

int edge_program(const struct edge *edge)
{
    return programs_fd(&(struct programs){testrun_skeleton(edge->run)}, PROGRAM_XDP);
}

static void read_counters(const struct edge *edge, struct counters *counters)
{
    for (u32 slot = 0; slot < edge->slots_in_use; slot++)
        if (!counters_read(testrun_maps(edge->run), slot, &counters[slot]))
            cr_assert_fail("cannot read the counters of slot %u", slot);
}

void edge_install(struct edge *edge, const struct config *config, const struct pw *pws,
                  u16 port_flags, bool live)
{
    if (edge->slots_in_use)
        edge_apply(edge, &(struct config){0}, pws);
    edge_apply(edge, config, pws);

    const struct maps *maps = testrun_maps(edge->run);

    edge->case_began_ms = edge->clock_ms;
    edge->slots_in_use = 1 + config->pseudowire_count;
    ((struct port *)maps->of[MAP_PORTS].memory)[TESTRUN_IFINDEX].flags = port_flags;
    for (u32 slot = 1; slot < edge->slots_in_use; slot++)
        maps_pseudowire(maps, slot)->compress.live = maps_pseudowire(maps, slot)->decompress.live =
            live;
    read_counters(edge, edge->totals);
}

static void subtract(struct direction_counters *from, const struct direction_counters *before)
{
    from->plain_octets -= before->plain_octets;
    from->compressed_octets -= before->compressed_octets;
    from->repairs -= before->repairs;
    for (u32 type = 0; type < PACKET_TYPE_SLOTS; type++)
        from->packets[type] -= before->packets[type];
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        from->reasons[reason] -= before->reasons[reason];
}

void edge_run(struct edge *edge, const struct packet *frame, u64 now_ms, struct passage *passage)
{
    struct testrun_result result;
    struct error error;

    edge->clock_ms = edge->case_began_ms + now_ms;
    if (!testrun_frame(edge->run, (struct octets){frame->bytes, frame->size},
                       edge->clock_ms * NS_PER_MS, &result, &error))
        cr_assert_fail("%s", error.text);
    passage->verdict = result.verdict;
    passage->frame.size = 0;
    packet_append(&passage->frame, result.frame.data, result.frame.size);
    read_counters(edge, passage->counted);
    for (u32 slot = 0; slot < edge->slots_in_use; slot++) {
        const struct counters total = passage->counted[slot];

        for (enum direction direction = 0; direction < DIRECTIONS; direction++)
            subtract(&passage->counted[slot].of[direction], &edge->totals[slot].of[direction]);
        edge->totals[slot] = total;
    }
}

static struct packet addresses(const u8 *destination, const u8 *source)
{
    struct packet frame = {0};

    packet_append(&frame, destination, ETHERNET_ADDRESS_SIZE);
    packet_append(&frame, source, ETHERNET_ADDRESS_SIZE);
    return frame;
}

struct packet addresses_inward(void)
{
    return addresses(testrun_own_address, testrun_next_hop_address);
}

struct packet addresses_outward(void)
{
    return addresses(testrun_next_hop_address, testrun_own_address);
}
