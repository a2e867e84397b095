/* A whole simulation drawn from one seed: the traffic, both ends' settings, and the harm. */
#pragma once

#include "link/link.h"

#define SCENARIO_PACKETS 20000

struct link scenario_link(enum pw_kind kind, enum medium medium, u64 seed);

/* Adds the cases that docs/schemes.md leaves to chance. */
void scenario_lift_limits(struct link *link);

/* Sends the mixed traffic of the link's seed across it. */
struct outcome scenario_run(const struct link *link);
