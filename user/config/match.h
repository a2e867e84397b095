/* One `match` line. Where it has lists, it stands for a rule for each combination of their items.
 */
#pragma once

#include "base/error.h"
#include "pw/match.h"

#define MAX_LIST_ITEMS 64

enum clause {
    CLAUSE_PROTOCOL,
    CLAUSE_TO,
    CLAUSE_FROM,
    CLAUSE_PORT,
    CLAUSE_DSCP, /* its items make one set, and so only one rule */
    CLAUSE_COUNT
};

struct match_line {
    u32 counts[CLAUSE_COUNT]; /* of each clause's items; at least 1 once the line is read */
    u16 protocols[MAX_LIST_ITEMS];
    struct prefix to[MAX_LIST_ITEMS];
    struct prefix from[MAX_LIST_ITEMS];
    struct {
        u16 low;
        u16 high;
    } ports[MAX_LIST_ITEMS];
    u64 dscps;
};

/* It cuts `text` up. */
bool parse_match_line(char *text, struct match_line *line, struct error *why);

u32 match_line_combinations(const struct match_line *line);

/* Fills in all but the pseudowire. Returns false if `to` and `from` are of different versions. */
bool match_line_rule(const struct match_line *line, u32 combination, struct match *match);
