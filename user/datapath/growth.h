/*
 * Moves live state into larger maps. The old programs go on writing to the old maps until the new
 * ones take over, so the copy is made in passes, and each brings over what has changed since the
 * last. An entry that the new programs have begun to use is theirs.
 */
#pragma once

#include "datapath/maps.h"

struct growth;

/* Makes the first pass. Both sets of maps must outlive the result. */
struct growth *growth_start(const struct maps *old, const struct maps *grown, struct error *error);

void growth_catch_up(struct growth *growth);

/* For when the old programs are off their hooks: the last passes, and their counters. */
void growth_finish(struct growth *growth);

void growth_free(struct growth *growth);
