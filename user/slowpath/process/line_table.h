/*
 * The agent's side of the lines. It has the privileges to open them, so it does, and opens again
 * one that has failed. The slow path is given the descriptors.
 */
#pragma once

#include "config/config.h"
#include "datapath/state/maps.h"

/* It starts as zeros, and is indexed like MAP_LINES. */
struct line_table {
    struct held_line {
        struct line_config config; /* no name if the place is free */
        bool is_open;
        int fd;
        u32 opening; /* rises with each change of the descriptor */
        struct pw_down down;
    } of[MAX_LINES];
};

/* Holds the lines that the pseudowires name, and no others. */
void line_table_configure(struct line_table *table, const struct config *config);

/* Tries those that are not open, and looks at the rest. Returns whether anything has changed. */
bool line_table_review(struct line_table *table, const struct maps *maps);

void line_table_publish(const struct line_table *table, const struct maps *maps);
void line_table_close(struct line_table *table);

/* What is wrong with a pseudowire's line, or with its share of it. `record` may be NULL. */
struct pw_down line_table_fault(const struct line_table *table, const struct pw_config *config,
                                const struct maps *maps, const struct pw_record *record);
