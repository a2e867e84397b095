/* What the tests of the guarantees share: the flows to try, and ways to try them everywhere. */
#pragma once

#include <criterion/criterion.h>

#include "codec/settings.h"
#include "link/link.h"

enum subjects {
    CHECKED_CALLS = 1, /* RTP with a valid checksum, or HDRCKSUM */
    UNCHECKED_CALLS = 2,
    CHECKED_DATAGRAMS = 4,
    UNCHECKED_DATAGRAMS = 8,
    CALLS = CHECKED_CALLS | UNCHECKED_CALLS,
    DATAGRAMS = CHECKED_DATAGRAMS | UNCHECKED_DATAGRAMS,
    CHECKED = CHECKED_CALLS | CHECKED_DATAGRAMS,
    CHECKED_CALLS_AND_DATAGRAMS = CHECKED_CALLS | DATAGRAMS,
    ALL_FLOWS = CALLS | DATAGRAMS,
};

/* Says whether one simulation came out as it must. */
typedef bool verdict(const struct link *link, const struct outcome *outcome);

/* A sweep reaches past a key press, talkspurts, a change of TTL and of TOS, and a refresh. */
#define SWEEP_PLACES  112
#define SWEEP_REFRESH 32

/* `quick` in `make link`, and `thorough` in `make soak`. */
u32 effort(u32 quick, u32 thorough);

/* Tries the link's first fault at every place in each of the flows, adding to `sum`. */
void sweep(struct link link, enum subjects subjects, verdict *holds, struct outcome *sum);

/* Tries the link on long calls of each of the flows. */
void endure(struct link link, enum subjects subjects, verdict *holds, struct outcome *sum);

/* Fails the test, naming the simulation, unless the verdict holds. Adds to `sum`. */
void insist(const struct link *link, const struct traffic *traffic, const struct outcome *outcome,
            verdict *holds, struct outcome *sum);

/* The first scenarios of `make soak`. Of what arrives, `least_percent` must be delivered. */
void expect_none_wrong_in_scenarios(enum pw_kind kind, u32 least_percent);

/* Prints the counts in `make soak`, and clears them. */
void report(const char *what, struct outcome *sum);

verdict all_delivered;
verdict none_wrong;
verdict covered_fields_right;
verdict stays_in_its_call;
verdict loses_little; /* under 1% more than the link, and none is wrong */
