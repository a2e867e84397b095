/*
 * The maps as the first release laid them out. An upgrade keeps each pseudowire's slot, labels,
 * counters and Ethernet sequence numbers. Contexts are a cache, and start afresh.
 */
#pragma once

#include "datapath/state/maps.h"

bool layout1_holds(const struct maps *maps);

/* Whether the maps are of this build's layout, or of one that it converts. */
bool maps_are_known(const struct maps *maps);

/* Makes maps of today's layout that describe the same, but for contexts and counters. */
bool layout1_convert(const struct maps *former, struct maps *maps, struct error *error);

/* Adds the counters of each pseudowire that `maps` still has to its tally there. */
void layout1_add_counters(const struct maps *former, const struct maps *maps);
