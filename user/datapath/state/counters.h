/* A slot's counters are the sum of the programs' own, one for each CPU, and user space's tally. */
#pragma once

#include "datapath/state/maps.h"

bool counters_read(const struct maps *maps, u32 slot, struct counters *sum);
bool counters_clear(const struct maps *maps, u32 slot);

/* Adds what the programs counted in `old` to the tallies of `maps`, whose `counters` are new. */
void counters_inherit(const struct maps *maps, const struct maps *old);
