/*
 * Decides each pseudowire's slot and slices, and how large the maps must be for them. What has not
 * changed stays where it is. It only reads the maps, which may be maps_none().
 */
#pragma once

#include "base/hash.h"
#include "datapath/state/maps.h"

/* However many contexts a signalled peer offers, no more are used than this or our own number. */
#define CONTEXTS_A_PEER_MAY_ASK 4096

struct place {
    u16 slot;
    bool is_new;
    bool keeps[DIRECTIONS]; /* its contexts and sequence numbers */
    struct slice slices[DIRECTIONS];
};

/* Fills `places`, one for each of `pws`, and all sizes but the rules'. */
bool placement_make(const struct maps *maps, const struct pw *pws, size_t count,
                    struct place *places, struct map_sizes *sizes, struct error *error);

/* The limits within which one direction works. */
struct hc_limits placement_limits(const struct pw *pw, enum direction direction);

/* The index serves until a pseudowire is added to the maps. */
void index_records(const struct maps *maps, struct hash_index *index);
struct pw_record *record_named(const struct maps *maps, const struct hash_index *index,
                               const char *name);
