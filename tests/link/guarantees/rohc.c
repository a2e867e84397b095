/* ROHC in O-mode, on the same links. */
#include "link/guarantees/trial.h"

static bool is_within_a_round_trip(const struct link *link, const struct outcome *outcome)
{
    return extra_loss(outcome) <= outcome->faults * (link->round_trip / PACKET_INTERVAL + 3);
}

static bool recovers_exactly(const struct link *link, const struct outcome *outcome)
{
    return is_within_a_round_trip(link, outcome) && none_wrong(link, outcome);
}

Test(rohc, five_percent_of_random_loss_costs_under_a_thousandth_more)
{
    for (u32 round_trip = 20; round_trip <= 600; round_trip += 580) {
        const struct link link = {PW_ROHC, .round_trip = round_trip, .feedback_loss = 5,
                                  .faults = {{HARM_LOSE, 1, .one_in = 20}}};
        struct outcome sum = {};

        endure(link, ALL_FLOWS, stays_in_its_call, &sum);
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

static bool is_seldom_wrong(const struct link *link, const struct outcome *outcome)
{
    return 20 * outcome->wrong_covered <= outcome->faults && stays_in_its_call(link, outcome);
}

Test(rohc, a_checksum_holds_through_long_bursts)
{
    struct link link = {PW_ROHC, .round_trip = 100, .calm = 100,
                        .faults = {{HARM_LOSE, 1, 40, .one_in = 20}}};
    struct outcome sum = {};

    for (link.medium = LIVE; link.medium <= CAPTURE; link.medium++)
        endure(link, CHECKED, covered_fields_right, &sum);
    report("ROHC, flows with a checksum, bursts of 1 to 40", &sum);
    /* With no clock and no feedback, a missed update can pass for a sender's wrong checksum. */
    link.medium = RETIMED_CAPTURE;
    endure(link, CHECKED, is_seldom_wrong, &sum);
    report("ROHC, the same in a capture whose times are lost", &sum);
    link.medium = LIVE;
    endure(link, UNCHECKED_CALLS, stays_in_its_call, &sum);
    report("ROHC, calls with no usable checksum, the same, live", &sum);
}

Test(rohc, a_longer_burst_or_a_lost_state_costs_a_round_trip)
{
    struct link link = {PW_ROHC, .round_trip = 600, .calm = 100,
                        .faults = {{HARM_LOSE, 4, 40, .one_in = 20}}};
    struct outcome sum = {};

    endure(link, CHECKED_CALLS, is_within_a_round_trip, &sum);
    report("ROHC, bursts of 4 to 40, 600 ms", &sum);
    link.faults[0] = (struct fault){HARM_FORGET, .one_in = 20};
    endure(link, ALL_FLOWS, recovers_exactly, &sum);
    report("ROHC, the far end's state lost, 600 ms", &sum);
}
