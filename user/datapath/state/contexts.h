/*
 * Reaches contexts by their index, in the first array or in an extent (see maps/extent.h). `id` is
 * MAP_COMPRESSORS, MAP_DECOMPRESSORS or MAP_SUMMARIES, which has no extents.
 */
#pragma once

#include "datapath/state/maps.h"

/* The array that holds one direction's contexts, for a pseudowire of this type. */
enum map_id context_map(enum pw_kind kind, enum direction direction);

/* How many there is room for. `maps` may be maps_none(). */
u32 contexts_capacity(const struct maps *maps, enum map_id id);

/* Adds extents until there is room for `count`. */
bool contexts_extend(const struct maps *maps, enum map_id id, u32 count, struct error *error);

/* Gives `visit` the entries of `slice`, a few megabytes at a time. `first` is an index. */
typedef void context_visitor(void *entries, u32 first, u32 count, void *data);
bool contexts_visit(const struct maps *maps, enum map_id id, struct slice slice,
                    context_visitor *visit, void *data);

bool contexts_clear(const struct maps *maps, enum map_id id, struct slice slice);
