/* How soon, and at what cost, a flow comes back from harm that it cannot ride out. */
#include <sys/param.h>

#include "codec/guard.h"
#include "link/guarantees/trial.h"

static const struct link links[] = {
    {.kind = PW_CRTP},           {PW_ECRTP, .loss_burst = 0},
    {PW_ECRTP, .loss_burst = 2}, {PW_ECRTP, .loss_burst = MAX_LOSS_BURST},
    {.kind = PW_IPHC},
};

static const u32 round_trips[] = {20, 600};

/* The default F_MAX_PERIOD, which at 50 packets a second outlasts F_MAX_TIME. */
#define REFRESH_PERIOD 256

static u32 packets_in(u32 span)
{
    return span / PACKET_INTERVAL;
}

static bool is_prompt(const struct link *link, const struct outcome *outcome)
{
    return extra_loss(outcome) <= packets_in(link->round_trip) + link->loss_burst + 1;
}

/*
 * N+1 requests and two reminders. Up to three runs answer them, beside the flow's first and those
 * that carry its two changes.
 */
static bool is_prompt_and_calm(const struct link *link, const struct outcome *outcome)
{
    const u32 copies = link->loss_burst + 1;

    return is_prompt(link, outcome) && outcome->feedback <= copies + 2 &&
           (link->kind == PW_IPHC ||
            outcome->full_headers <= 4 * copies + 2 * roundup(GUARD_COPIES, copies));
}

static bool recovers_exactly(const struct link *link, const struct outcome *outcome)
{
    return is_prompt_and_calm(link, outcome) && none_wrong(link, outcome);
}

static void sweep_links(struct fault fault, enum subjects subjects, verdict *holds,
                        struct outcome *sum)
{
    for (size_t i = 0; i < ARRAY_SIZE(links) * ARRAY_SIZE(round_trips); i++) {
        struct link link = links[i % ARRAY_SIZE(links)];

        link.round_trip = round_trips[i / ARRAY_SIZE(links)];
        link.faults[0] = fault;
        sweep(link, subjects, holds, sum);
    }
}

Test(recovery, a_longer_burst_costs_a_round_trip)
{
    struct outcome sum = {};

    for (u32 size = 1; size <= 40; size += effort(6, 1))
        sweep_links((struct fault){HARM_LOSE, .size = size}, ALL_FLOWS, recovers_exactly, &sum);
    report("CRTP, ECRTP and IPHC, one burst of 1 to 40 at every place", &sum);
}

Test(recovery, an_ecrtp_call_with_checksums_goes_on_at_once_after_up_to_11)
{
    const struct traffic calls[] = {
        {"irregular IDs", .call.ip_id = IP_ID_IRREGULAR},
        {"random IDs", .call.ip_id = IP_ID_RANDOM},
        {"talkspurts", .call = {.ip_id = IP_ID_IRREGULAR, .silence = true}},
        {"IDs that count", .rerouted = true},
        {"IPv6", .call.ip.version = 6, .rerouted = true},
    };
    struct link link = {PW_ECRTP, .loss_burst = 2, .round_trip = 100};
    struct outcome sum = {};

    for (size_t i = 0; i < ARRAY_SIZE(calls) * MEDIA; i++) {
        const struct traffic *traffic = &calls[i / MEDIA];
        struct stream *stream = stream_new(traffic, 2 * SWEEP_PLACES, i);

        link.medium = i % MEDIA;
        for (u32 size = link.loss_burst + 1; size <= LONGEST_BURST; size += effort(4, 1)) {
            /* Before that, the far end has yet to learn the timestamp's step. */
            for (u32 at = link.loss_burst + 2; at < SWEEP_PLACES; at++) {
                link.faults[0] = (struct fault){HARM_LOSE, size, .at = at};

                const struct outcome outcome = simulate(&link, stream);

                insist(&link, traffic, &outcome, all_delivered, &sum);
            }
        }
        free(stream);
    }
    report("ECRTP calls with a checksum, one burst of 3 to 11 at every place", &sum);
}

Test(recovery, a_far_end_that_loses_its_state_costs_a_round_trip)
{
    struct outcome sum = {};

    sweep_links((struct fault){.harm = HARM_FORGET}, ALL_FLOWS, recovers_exactly, &sum);
    report("CRTP, ECRTP and IPHC, the far end's state lost at every place", &sum);
}

Test(recovery, a_near_end_that_loses_its_state_costs_nothing)
{
    struct outcome sum = {};

    sweep_links((struct fault){.harm = HARM_RESTART}, ALL_FLOWS, all_delivered, &sum);
    report("CRTP, ECRTP and IPHC, the near end's state lost at every place", &sum);
}

/* With no feedback at all, the next refresh ends an outage. */
static bool survives(const struct link *link, const struct outcome *outcome)
{
    const u32 usual = link->feedback_loss < 100 ? packets_in(1000) : REFRESH_PERIOD;

    return outcome->outage <= REFRESH_PERIOD + link->loss_burst + 1U &&
           extra_loss(outcome) <= outcome->faults * usual &&
           outcome->feedback <= outcome->faults * (link->loss_burst + 1U + 16) &&
           none_wrong(link, outcome);
}

Test(recovery, feedback_may_be_lost_or_never_come)
{
    for (u32 loss = 50; loss <= 100; loss += 50) {
        struct outcome sum = {};

        for (size_t i = 0; i < ARRAY_SIZE(links); i++) {
            struct link link = links[i];

            link.round_trip = 100;
            link.feedback_loss = loss;
            link.calm = REFRESH_PERIOD;
            link.faults[0] = (struct fault){HARM_LOSE, 7, 12, .one_in = 50};
            endure(link, ALL_FLOWS, survives, &sum);
        }
        report(loss < 100 ? "Bursts of 7 to 12, half of the feedback lost"
                          : "Bursts of 7 to 12, a silent reverse leg",
               &sum);
    }
}
