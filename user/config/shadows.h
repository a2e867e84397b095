/* Finds the rules that no packet reaches, because earlier ones, alone or together, take them all.
 */
#pragma once

#include "pw/match.h"

/* The protocols that a rule can tell apart, as the members of a set. */
enum {
    PACKETS_UDP = 1,
    PACKETS_TCP = 2,
    PACKETS_ESP = 4,
    PACKETS_OTHER = 8,
    PACKETS_ALL = 15,
};

u8 match_protocols(const struct match *match);

struct shadow {
    u8 protocols; /* set by the caller: only packets of these count as reaching the rule */
    bool reached;
    /* If it is not: whether several rules are in its way, and the first that was found there. */
    bool by_several;
    u32 by;
};

/*
 * Fills in a shadow for each match. The work is bounded by a multiple of `count`; a rule that is
 * still in doubt after that, or when memory is short, is taken to be reached.
 */
void find_shadows(const struct match *matches, size_t count, struct shadow *shadows);
