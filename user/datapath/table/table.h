/*
 * The one module that makes the maps match a table of pseudowires, while packets flow through them.
 * It writes only differences, in an order that lets the next call finish one that was killed.
 */
#pragma once

#include "datapath/table/rules.h"

struct table_plan {
    struct place *places;
    struct ruleset rules;
    struct map_sizes sizes;
};

struct table_times {
    u64 now_ms;
    u64 lease_end_ms; /* 0 if there is no agent */
};

/* What a payload type is given to write its own part of the maps. The record is already there. */
struct pw_install {
    const struct maps *maps;
    const struct pw_record *record;
    const struct place *place;
    const struct attachment *attachment;
    const struct table_times *times;
    bool live; /* see struct codec_settings */
};

/* Checks every limit, and changes nothing. `maps` may be maps_none(). */
bool table_plan(const struct maps *maps, const struct wiring *wiring, struct table_plan *plan,
                struct error *error);
void table_plan_free(struct table_plan *plan);

/* Whether any machine could hold the configuration. It needs no privileges. */
bool table_check_limits(const struct config *config, struct error *error);

/* Whether `maps` have the sizes that the plan asks for. */
bool table_fits(const struct maps *maps, const struct table_plan *plan);

/* Whether the programs must look for contexts in extents, now or once the plan is written. */
bool table_needs_extents(const struct maps *maps, const struct table_plan *plan);

/* `maps` are those that the plan was made for, or copies of them that have its sizes. */
bool table_write(const struct maps *maps, const struct wiring *wiring,
                 const struct table_plan *plan, const struct table_times *times,
                 struct error *error);

/* The maps have just taken the place of others, whose contexts the far ends still hold. */
void table_note_takeover(const struct maps *maps, u64 now_ms);

void table_renew_leases(const struct maps *maps, u64 lease_end_ms);
