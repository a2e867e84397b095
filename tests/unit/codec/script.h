/*
 * Runs a file of cases. Each line is a row: a verb, then columns with `|` between them. `x3` after
 * the verb runs the row three times, and `#` starts a comment. Three verbs are known to all files:
 *
 *     case TITLE               starts afresh
 *     flow HEADERS | CHANGES   says what packets are made of; see flow.h
 *     wait MILLISECONDS        beyond the 20 that each packet takes
 *
 * A row that fails ends its case, and fails the test that is running.
 */
#pragma once

#include "config/config.h"
#include "flow.h"
#include "reasons.h"

#define MAX_COLUMNS 4

struct row {
    const char *columns[MAX_COLUMNS]; /* empty if left out */
};

/* The state of the case that is running. */
struct script {
    void *subject; /* what the verbs act on */
    u64 now_ms;
    struct sample sample; /* the latest packet */
    struct flows flows;
};

struct verb {
    const char *name; /* NULL at the end of a table */
    bool (*run)(struct script *script, const struct row *row, struct error *error);
};

/* Runs every file that fits the glob `pattern`. */
void scripts_run(const char *pattern, const struct verb *verbs, void *subject);

/* Makes the next packet the script's sample, and moves the clock on. */
bool script_next_packet(struct script *script, const char *changes, struct error *error);

/*
 * Each column but the first has one pseudowire's keys, with `;` between them. The first pseudowire
 * has in-label 100 and out-label 200, the next 101 and 201. Labels 3001 and 3002 are the node's.
 */
struct config *config_of_row(const struct row *row, struct error *error);

bool reason_named(const char *name, enum reason *reason, struct error *error);
