/* Compiles the match rules into the two maps of maps/rule.h, and swaps them in at one stroke. */
#pragma once

#include "datapath/table/placement.h"
#include "datapath/table/wiring.h"

#define MAX_COMPILED_RULES (1U << 19)

struct rule_list {
    struct destination_key key;     /* in bank 0 */
    struct destination destination; /* counting from the first of `rules` */
};

struct ruleset {
    struct rule_list *lists;
    size_t list_count;
    struct rule *rules;
    size_t rule_count;
};

bool rules_compile(const struct wiring *wiring, const struct place *places, struct ruleset *set,
                   struct error *error);
void rules_free(struct ruleset *set);

/* Whether the bank in use is just this. `maps` may be maps_none(), here and in rules_map_size(). */
bool rules_in_force(const struct maps *maps, const struct ruleset *set);

/* The size that the `rules` map must have to hold it beside the bank in use. */
u32 rules_map_size(const struct maps *maps, const struct ruleset *set);

/* Fills the idle bank, which no packet sees until rules_swap(). */
bool rules_stage(const struct maps *maps, const struct ruleset *set, struct error *error);
void rules_swap(const struct maps *maps);
