#include "link/guarantees/trial.h"

#include <stdio.h>
#include <stdlib.h>

#include "link/scenario.h"

/* How long a flow goes on after the last place of a sweep. */
#define SWEEP_TAIL 24

#define QUICK_SCENARIOS 100

#define TALK .silence = true, .dtmf = true

static const struct subject {
    enum subjects class;
    bool header_checksum;
    struct traffic traffic;
} flows[] = {
    {CHECKED_CALLS, .traffic = {"steady call", .rerouted = true}},
    {CHECKED_CALLS,
     .traffic = {"call", .call = {TALK, .ip_id = IP_ID_IRREGULAR}, .rerouted = true}},
    {CHECKED_CALLS, .traffic = {"IPv6 call", .call = {TALK, .ip.version = 6}, .rerouted = true}},
    {CHECKED_CALLS,
     .traffic = {"call with HDRCKSUM",
                 .call = {TALK, .ip_id = IP_ID_CONSTANT, .udp.checksum = CHECKSUM_ZERO}},
     .header_checksum = true},
    {UNCHECKED_CALLS,
     .traffic = {"call with wrong checksums",
                 .call = {TALK, .ip_id = IP_ID_RANDOM, .udp.checksum = CHECKSUM_WRONG},
                 .rerouted = true}},
    {UNCHECKED_CALLS, .traffic = {"call with no checksum",
                                  .call = {TALK, .udp.checksum = CHECKSUM_ZERO}, .rerouted = true}},
    {UNCHECKED_CALLS, .traffic = {"IPv6 call with wrong checksums",
                                  .call = {TALK, .ip.version = 6, .udp.checksum = CHECKSUM_WRONG}}},
    {CHECKED_DATAGRAMS, .traffic = {"UDP", CONTENT_UDP, .rerouted = true}},
    {UNCHECKED_DATAGRAMS,
     .traffic = {"UDP with no checksum", CONTENT_UDP,
                 .call = {.ip_id = IP_ID_IRREGULAR, .udp.checksum = CHECKSUM_ZERO},
                 .rerouted = true}},
};

static bool is_soak(void)
{
    return getenv("SOAK");
}

u32 effort(u32 quick, u32 thorough)
{
    return is_soak() ? thorough : quick;
}

/* Only ECRTP has HDRCKSUM. */
static bool suits(const struct subject *flow, const struct link *link, enum subjects subjects)
{
    return flow->class & subjects && (!flow->header_checksum || link->kind == PW_ECRTP);
}

void insist(const struct link *link, const struct traffic *traffic, const struct outcome *outcome,
            verdict *holds, struct outcome *sum)
{
    const struct fault *fault = link->faults;
    const bool waits_for_min_wrap = link->kind == PW_IPHC && fault->harm == HARM_RESTART;

    outcome_add(sum, outcome);
    if (outcome->faults && (!outcome->passed || waits_for_min_wrap) && holds(link, outcome))
        return;
    cr_assert_fail("%s, %s, medium %d, N=%d, round trip %u, harm %d of size %u at %u: %llu faults, "
                   "%llu arrived, %llu delivered, %llu wrong (%llu covered), outage %llu, "
                   "%llu feedback, %llu full headers",
                   pw_type_of(link->kind)->name, traffic->name, link->medium, link->loss_burst,
                   link->round_trip, fault->harm, fault->size, fault->at, outcome->faults,
                   outcome->arrived, outcome->delivered, outcome->wrong, outcome->wrong_covered,
                   outcome->outage, outcome->feedback, outcome->full_headers);
}

/* `make link` leaves out most places, but for the start of a flow and ECRTP's default. */
static bool is_worth_trying(const struct link *link, const struct subject *flow)
{
    const struct fault *fault = link->faults;

    return is_soak() || fault->at < 8 || (link->loss_burst == 2 && fault->size <= 2) ||
           (fault->at + fault->size + link->loss_burst + (flow - flows)) % 5 == 0;
}

void sweep(struct link link, enum subjects subjects, verdict *holds, struct outcome *sum)
{
    struct fault *fault = link.faults;
    const u32 first = fault->at;
    const u32 count = SWEEP_PLACES + fault->size + link.round_trip / PACKET_INTERVAL + SWEEP_TAIL;

    for (const struct subject *flow = flows; flow < flows + ARRAY_SIZE(flows); flow++) {
        if (!suits(flow, &link, subjects))
            continue;

        struct stream *stream = stream_new(&flow->traffic, count, link.loss_burst + fault->size);

        link.header_checksum = flow->header_checksum;
        for (fault->at = first; fault->at < SWEEP_PLACES; fault->at++) {
            if (!is_worth_trying(&link, flow))
                continue;

            const struct outcome outcome = simulate(&link, stream);

            insist(&link, &flow->traffic, &outcome, holds, sum);
        }
        free(stream);
    }
}

void endure(struct link link, enum subjects subjects, verdict *holds, struct outcome *sum)
{
    for (const struct subject *flow = flows; flow < flows + ARRAY_SIZE(flows); flow++) {
        if (!suits(flow, &link, subjects))
            continue;
        link.header_checksum = flow->header_checksum;

        const struct outcome outcome = simulate_calls(&link, &flow->traffic, effort(6000, 120000));

        insist(&link, &flow->traffic, &outcome, holds, sum);
    }
}

void report(const char *what, struct outcome *sum)
{
    cr_assert(sum->tried, "%s: nothing was tried", what);
    if (is_soak())
        printf("%s\n    %llu faults; tried %llu, arrived %llu, delivered %llu, wrong %llu "
               "(%llu in covered fields, %llu misdirected)\n",
               what, sum->faults, sum->tried, sum->arrived, sum->delivered, sum->wrong,
               sum->wrong_covered, sum->misdirected);
    fflush(stdout);
    *sum = (struct outcome){};
}

bool all_delivered(const struct link *link UNUSED, const struct outcome *outcome)
{
    return !extra_loss(outcome) && !outcome->wrong;
}

bool none_wrong(const struct link *link UNUSED, const struct outcome *outcome)
{
    return !outcome->wrong;
}

bool covered_fields_right(const struct link *link UNUSED, const struct outcome *outcome)
{
    return !outcome->wrong_covered;
}

bool stays_in_its_call(const struct link *link UNUSED, const struct outcome *outcome)
{
    return !outcome->misdirected;
}

bool loses_little(const struct link *link, const struct outcome *outcome)
{
    return 100 * extra_loss(outcome) < outcome->arrived && none_wrong(link, outcome);
}

/* Each of these needs a rule of codec/guard.h that the first scenarios do not. */
static const u64 rare_seeds[] = {966, 1343, 1839, 2080, 3653, 3951, 4040, 4283, 4843, 6199, 6418};

void expect_none_wrong_in_scenarios(enum pw_kind kind, u32 least_percent)
{
    struct outcome sum = {};

    for (u64 turn = 0; turn < QUICK_SCENARIOS + ARRAY_SIZE(rare_seeds); turn++) {
        const u64 seed = turn < QUICK_SCENARIOS ? turn : rare_seeds[turn - QUICK_SCENARIOS];
        const struct link link = scenario_link(kind, LIVE, seed);
        const struct outcome outcome = scenario_run(&link);

        cr_assert_eq(outcome.wrong, 0, "%llu wrong: build/link-soak --trace --seed %llu %s",
                     outcome.wrong, seed, pw_type_of(kind)->name);
        outcome_add(&sum, &outcome);
    }
    cr_assert_geq(100 * sum.delivered, least_percent * sum.arrived, "%llu of %llu were delivered",
                  sum.delivered, sum.arrived);
}
