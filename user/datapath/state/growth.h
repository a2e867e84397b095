/*
 * Hands the state over to larger maps while packets flow. What packets must find just as they left
 * it, the contexts and the sequence numbers, is in maps that are never replaced. The rest is copied
 * before the new programs start, and the last of it gathered once the old ones have stopped.
 */
#pragma once

#include "datapath/state/maps.h"

bool growth_begin(const struct maps *old, const struct maps *grown, struct error *error);
void growth_finish(const struct maps *old, const struct maps *grown);
