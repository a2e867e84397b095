/* Seeded calls over a link with delay, loss and reordering, in both directions. */
#include "link.h"
#include "support/call.h"
#include "support/random.h"

#define SLOTS 64 /* more than the longest delay, in packet times */

struct weather {
    enum rohc_mode mode;
    u32 one_way_delay; /* in packet times */
    u32 loss;          /* of a thousand, as are the others */
    u32 swaps;
    u32 burst; /* packets that each loss takes */
    u32 calm;  /* packets before the first loss */
};

struct outcome {
    u32 arrived;
    u32 dropped;
    u32 wrong;
    u64 header_octets;
};

struct flight {
    u8 octets[512];
    u32 size; /* 0 if it was lost */
    u32 index;
};

static void board(struct flight *flight, const struct rohc_compressed *out, u32 index)
{
    flight->size = rohc_join(&out->packet, flight->octets);
    flight->index = index;
}

static void land(struct link *link, struct flight *flight, const struct call *call,
                 struct outcome *outcome)
{
    struct rohc_compressed out = {0};
    struct flight restored;

    if (!flight->size)
        return;
    outcome->arrived++;
    if (rohc_decompress(link->far, flight->octets, flight->size, false, link->now, &out.packet)) {
        outcome->dropped++;
        return;
    }

    const struct packet expected = call_packet(call, flight->index);

    board(&restored, &out, 0);
    outcome->wrong += !packet_equals(&expected, restored.octets, restored.size);
}

static void run_call(const struct weather *weather, const struct call *call, u32 packets,
                     struct outcome *outcome)
{
    struct link link = link_new(weather->mode, RTP);
    struct flight forward[SLOTS] = {0};
    struct flight backward[SLOTS] = {0};
    struct rohc_compressed out;
    u64 seed = call->seed;
    u32 losing = 0;

    for (u32 i = 0; i < packets; i++, link.now += PACKET_TIME) {
        const struct packet packet = call_packet(call, i);
        const u32 due = (i + weather->one_way_delay) % SLOTS;
        struct flight *const answer = &backward[i % SLOTS];
        struct flight *const before = &forward[(due + SLOTS - 1) % SLOTS];

        cr_assert_eq(rohc_compress(link.near, packet.bytes, packet.size, ANY_ROOM, link.now, &out),
                     REASON_NONE);
        outcome->header_octets += out.packet.header_size;
        board(&forward[due], &out, i);
        if (!losing && i >= weather->calm && random_below(&seed, 1000) < weather->loss)
            losing = weather->burst;
        forward[due].size *= !losing;
        losing -= losing > 0;
        if (before->index + 1 == i && random_below(&seed, 1000) < weather->swaps) {
            const struct flight overtaken = *before;

            *before = forward[due];
            forward[due] = overtaken;
        }
        land(&link, &forward[i % SLOTS], call, outcome);
        backward[due].size = 0;
        if (rohc_take_feedback(link.far, &out) && random_below(&seed, 1000) >= weather->loss)
            board(&backward[due], &out, i);
        rohc_decompress(link.near, answer->octets, answer->size, false, link.now, &out.packet);
    }
    link_free(&link);
}

/* One call with each habit of IP ID, with silence and DTMF. */
static struct outcome run_calls(struct weather weather, enum udp_checksum checksum)
{
    struct outcome outcome = {0};

    for (enum ip_id_habit habit = IP_ID_FAST; habit <= IP_ID_RANDOM; habit++) {
        const struct call call = {.seed = 7 + habit,
                                  .udp.checksum = checksum,
                                  .ip_id = habit,
                                  .silence = true,
                                  .dtmf = true};

        run_call(&weather, &call, 10000, &outcome);
    }
    cr_log_info("mode %d, delay %u, checksum %d: %u arrived, %u dropped, %u wrong, %.2f octets",
                weather.mode, weather.one_way_delay, checksum, outcome.arrived, outcome.dropped,
                outcome.wrong, (double)outcome.header_octets / 40000);
    return outcome;
}

Test(weather, five_percent_loss_costs_under_a_thousandth_more)
{
    for (u32 run = 0; run < 8; run++) {
        const struct weather weather = {run & 1 ? ROHC_MODE_R : ROHC_MODE_O, run & 2 ? 15 : 1,
                                        .loss = 50, .burst = 1};
        const struct outcome outcome = run_calls(weather, run & 4 ? CHECKSUM_ZERO : CHECKSUM_VALID);

        cr_assert_lt(outcome.dropped * 1000, outcome.arrived, "run %u", run);
        cr_assert_eq(outcome.wrong, 0, "run %u", run);
    }
}

Test(weather, neighbours_that_swap_all_arrive)
{
    for (enum rohc_mode mode = ROHC_MODE_U; mode <= ROHC_MODE_R; mode++) {
        const struct outcome outcome =
            run_calls((struct weather){mode, 5, .swaps = 50}, CHECKSUM_ZERO);

        cr_assert(outcome.dropped == 0 && outcome.wrong == 0, "mode %d", mode);
    }
}

/* A call starts in U-mode, so the first round trip is spared. */
Test(weather, reliable_mode_loses_nothing_to_long_bursts)
{
    const struct outcome outcome = run_calls(
        (struct weather){ROHC_MODE_R, 15, .loss = 5, .burst = 32, .calm = 40}, CHECKSUM_ZERO);

    cr_assert(outcome.dropped == 0 && outcome.wrong == 0);
}

Test(weather, a_checksum_keeps_long_bursts_from_delivering_wrong_packets)
{
    for (u32 burst = 8; burst <= 32; burst *= 2) {
        const struct outcome outcome =
            run_calls((struct weather){ROHC_MODE_O, 2, .loss = 5, .burst = burst}, CHECKSUM_VALID);

        cr_assert_eq(outcome.wrong, 0, "bursts of %u", burst);
    }
}
