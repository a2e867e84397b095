/*
 * The engines of each pseudowire slot. All workers share the table. Whoever uses a channel, or
 * changes it, holds its lock.
 */
#pragma once

#include <pthread.h>

#include "datapath/state/maps.h"
#include "slowpath/engine.h"
#include "slowpath/lines/lines.h"

/* The parts that engines play for one pseudowire. */
enum engine_role {
    ROLE_PAYLOAD,
    ROLE_BUNDLE,
    ROLE_OAM,
    ROLE_COUNT,
};

/* The engine that plays the part for this pseudowire, or NULL. */
const struct engine *engine_for(const struct pw *pw, enum engine_role role);

/* Whether any does. */
bool needs_slow_path(const struct pw *pw);

/* Whether its payload passes through one. The associated channel needs no socket on a port. */
bool punts_payload(const struct pw *pw);

struct running_engine {
    const struct engine *engine; /* NULL if there is none */
    void *state;
    u64 wake_ns; /* when some worker has undertaken to call on_time(); or 0 */
};

struct pw_channel {
    pthread_mutex_t lock;
    struct running_engine engines[ROLE_COUNT];
    struct slice slices[DIRECTIONS];
    bool has_line;
};

struct channels {
    const struct maps *maps;
    struct flow_summary *summaries; /* the whole of MAP_SUMMARIES */
    struct pw_channel *of;          /* indexed by slot */
    u32 count;
    struct lines *lines;
};

/* Whether the pseudowire is up, or would be but for its own line. */
bool path_works(const struct maps *maps, u32 slot, u64 now_ms);

/* Gives the table, which starts as zeros, its maps. Nobody else may be using it meanwhile. */
bool channels_move(struct channels *channels, const struct maps *maps, struct error *error);
void channels_close(struct channels *channels);

/* As slowpath_update(). */
bool channels_update(struct channels *channels, const struct pw_record *records, u32 count,
                     struct error *error);

struct engine_stats channels_stats(const struct channels *channels, u32 slot);

/* Takes no lock, and so serves for slot 0 too. */
void channels_count_reason(const struct channels *channels, u32 slot, enum direction direction,
                           enum reason reason, u64 count);
