/* ROHC in O-mode, on the same links. */
#include "link/guarantees/trial.h"

static bool is_within_a_round_trip(const struct link *link, const struct outcome *outcome)
{
    return extra_loss(outcome) <= outcome->faults * (link->round_trip / PACKET_INTERVAL + 3) &&
           none_wrong(link, outcome);
}

Test(rohc, none_is_wrong_in_any_scenario)
{
    expect_none_wrong_in_scenarios(PW_ROHC, 94);
}

Test(rohc, five_percent_of_random_loss_costs_under_a_thousandth_more)
{
    for (u32 round_trip = 20; round_trip <= 600; round_trip += 580) {
        const struct link link = {PW_ROHC, .round_trip = round_trip, .feedback_loss = 5,
                                  .faults = {{HARM_LOSE, 1, .one_in = 20}}};
        struct outcome sum = {};

        endure(link, ALL_FLOWS, none_wrong, &sum);
        cr_expect_lt(1000 * extra_loss(&sum), sum.tried);
        report(round_trip < 600 ? "ROHC, 5% loss, 20 ms" : "ROHC, 5% loss, 600 ms", &sum);
    }
}

Test(rohc, a_packet_one_place_late_is_restored)
{
    const struct link link = {PW_ROHC, .round_trip = 100, .calm = 1,
                              .faults = {{HARM_DELAY, 1, .one_in = 20}}};
    struct outcome sum = {};

    endure(link, ALL_FLOWS, loses_little, &sum);
    report("ROHC, one packet in twenty swapped", &sum);
}

static bool costs_only_itself(const struct link *link, const struct outcome *outcome)
{
    return extra_loss(outcome) <= (link->faults->run ?: 1) && none_wrong(link, outcome);
}

/* In a capture, no repair can make up for a context that was given up too soon. */
Test(rohc, late_packets_cost_only_themselves)
{
    const u32 places[] = {2, 3, 4, 8, 13, 15, 16, 17, 32, 48};
    struct outcome sum = {};

    for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
        for (u32 run = 0; run <= 3; run += 3) {
            const struct link link = {PW_ROHC, CAPTURE,
                                      .faults = {{HARM_DELAY, places[i], .at = 3, .run = run}}};

            sweep(link, ALL_FLOWS, costs_only_itself, &sum);
        }
    }
    report("ROHC, up to 3 packets in a row, 2 to 50 places late", &sum);
}

Test(rohc, a_call_with_checksums_goes_on_at_once_after_a_burst_of_11)
{
    struct outcome sum = {};

    for (u32 size = 1; size <= 11; size++)
        sweep((struct link){PW_ROHC, CAPTURE, .faults = {{HARM_LOSE, size, .at = 3}}},
              CHECKED_CALLS, all_delivered, &sum);
    report("ROHC, calls with checksums, bursts of 1 to 11", &sum);
}

Test(rohc, no_burst_brings_a_wrong_packet)
{
    struct link link = {PW_ROHC, .round_trip = 100, .calm = 100,
                        .faults = {{HARM_LOSE, 1, 40, .one_in = 20}}};
    struct outcome sum = {};

    for (link.medium = LIVE; link.medium < MEDIA; link.medium++)
        endure(link, ALL_FLOWS, none_wrong, &sum);
    report("ROHC, bursts of 1 to 40", &sum);
}

/* Six bits of SN come round after 64 packets, and no checksum tells. */
Test(rohc, a_regular_call_with_no_checksum_is_never_taken_a_lap_out)
{
    const struct fault faults[] = {{HARM_DELAY, 52, 100, .one_in = 4},
                                   {HARM_COPY, 52, 100, .one_in = 4},
                                   {HARM_LOSE, 64, 75, .one_in = 4}};
    struct traffic traffic = {"regular call", .call.udp.checksum = CHECKSUM_ZERO};
    struct outcome sum = {};

    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        /* Two bursts with nothing restored between them would be two laps. */
        const struct link link = {PW_ROHC, RETIMED_CAPTURE,
                                  .calm = faults[i].harm == HARM_LOSE ? 20 : 1,
                                  .faults = {faults[i]}};
        const struct outcome outcome = simulate_calls(&link, &traffic, effort(600000, 6000000));

        insist(&link, &traffic, &outcome, none_wrong, &sum);
    }
    report("ROHC, a regular call with no checksum, a lap late or lost", &sum);
}

/* What is left to the CRC: docs/rohc.md gives the reason. */
static bool is_wrong_once_in_a_hundred(const struct link *link, const struct outcome *outcome)
{
    return 100 * outcome->wrong <= outcome->faults && stays_in_its_call(link, outcome);
}

Test(rohc, a_call_with_silences_and_no_checksum_seldom_is)
{
    const struct link link = {PW_ROHC, .round_trip = 100, .calm = 1,
                              .faults = {{HARM_DELAY, 52, 63, .one_in = 4}}};
    const struct traffic traffic = {"call with silences",
                                    .call = {.silence = true, .udp.checksum = CHECKSUM_ZERO}};
    const struct outcome outcome = simulate_calls(&link, &traffic, effort(600000, 6000000));
    struct outcome sum = {};

    insist(&link, &traffic, &outcome, is_wrong_once_in_a_hundred, &sum);
    report("ROHC, a call with silences and no checksum, 52 to 63 places late", &sum);
}

Test(rohc, a_longer_burst_or_a_lost_state_costs_a_round_trip)
{
    struct link link = {PW_ROHC, .round_trip = 600, .calm = 100,
                        .faults = {{HARM_LOSE, 4, 40, .one_in = 20}}};
    struct outcome sum = {};

    endure(link, ALL_FLOWS, is_within_a_round_trip, &sum);
    report("ROHC, bursts of 4 to 40, 600 ms", &sum);
    link.faults[0] = (struct fault){HARM_FORGET, .one_in = 20};
    endure(link, ALL_FLOWS, is_within_a_round_trip, &sum);
    report("ROHC, the far end's state lost, 600 ms", &sum);
}
