#include "link/scenario.h"

#include <stdlib.h>

#include "codec/settings.h"
#include "support/random.h"

#define LONGEST_DELAY 2000 /* ms */

/* A scenario has each of these or not, and more or less often than is given here. */
#define SHORTEST_INTERVAL 10 /* ms, of a call in mixed.c */

static const struct fault faults[] = {
    {HARM_LOSE, 1, .one_in = 100},
    {HARM_LOSE, 2, 20, .one_in = 500},
    {HARM_LOSE, 1, 300, .one_in = 5000},
    {HARM_LOSE, 16, 256, .step = 16, .one_in = 4000},
    {HARM_LOSE, 1, 8, .one_in = 20, .aimed = true},
    {HARM_LOSE, 1, 70, .one_in = 80, .aimed = true},
    {HARM_LOSE, 16, 64, .step = 16, .one_in = 80, .aimed = true},
    {HARM_DELAY, 1, 4, .one_in = 100},
    {HARM_DELAY, 1, 40, .run = 4, .one_in = 400},
    {HARM_DELAY, 1, 20, .run = 4, .one_in = 30, .aimed = true},
    {HARM_COPY, 0, 40, .one_in = 200},
    {HARM_REPLAY, 2, 20, .one_in = 2000},
    {HARM_FORGET, .one_in = 8000},
    {HARM_RESTART, .one_in = 4000},
    {HARM_FADE, 20, 3000, .one_in = 5000},
    {HARM_STALL, 20, 600, .one_in = 2000},
};

_Static_assert(ARRAY_SIZE(faults) <= MAX_FAULTS, "a link must have room for them all");

static struct hc_options draw_options(u64 *random, enum pw_kind kind)
{
    struct hc_options options = hc_default_options(kind);

    if (random_chance(random, 2))
        return options;
    options.idle_timeout = RANDOM_AMONG(random, 1, 3, 10, 10, 30);
    if (kind == PW_ECRTP)
        options.loss_burst = random_below(random, MAX_LOSS_BURST + 1);
    if (kind == PW_ROHC) {
        options.reorder_depth = RANDOM_AMONG(random, 0, 1, 2, 5, ROHC_MAX_REORDER_DEPTH);
        options.rohc_mode = RANDOM_AMONG(random, ROHC_MODE_U, ROHC_MODE_O);
    }
    return options;
}

struct link scenario_link(enum pw_kind kind, enum medium medium, u64 seed)
{
    u64 random = random_hash(~seed);
    struct link link = {kind, medium, .longest_delay = LONGEST_DELAY, .seed = seed};

    /* CRTP has nothing to check such calls by, and docs/schemes.md gives their figures apart. */
    link.bare_calls = kind != PW_CRTP;
    link.contexts = RANDOM_AMONG(&random, 1, 2, 3, 4, 6, 16, 256, 256);
    link.round_trip = RANDOM_AMONG(&random, 2, 20, 100, 100, 600);
    link.jitter = RANDOM_AMONG(&random, 0, 0, 5, 40);
    link.feedback_loss = RANDOM_AMONG(&random, 0, 0, 0, 5, 5, 20, 50, 100);
    link.feedback_delays = RANDOM_AMONG(&random, 0, 20);
    link.feedback_copies = RANDOM_AMONG(&random, 0, 20);
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        if (random_chance(&random, 2))
            continue;
        link.faults[i] = faults[i];
        link.faults[i].one_in = faults[i].one_in * RANDOM_AMONG(&random, 1, 4, 4, 16) / 4;
    }
    for (enum end end = NEAR; end < ENDS; end++)
        link.options[end] = draw_options(&random, kind);
    link.bundle_ms = medium == LIVE ? RANDOM_AMONG(&random, 0, 0, 0, 0, 0, 5, 20, 30) : 0;
    /* A late bundle takes faster calls with it. Those too are given apart, beyond 40 places. */
    if (kind == PW_ROHC && link.bundle_ms)
        link.longest_delay = 40 * SHORTEST_INTERVAL;
    return link;
}

void scenario_lift_limits(struct link *link)
{
    link->bare_calls = true;
    link->longest_delay = LONGEST_DELAY;
}

struct outcome scenario_run(const struct link *link)
{
    struct stream *stream = stream_mixed(SCENARIO_PACKETS, link->seed, link->bare_calls);
    const struct outcome outcome = simulate(link, stream);

    free(stream);
    return outcome;
}
