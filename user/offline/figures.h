/* What both forms of an estimate's report work out from it. */
#pragma once

#include "offline/estimate.h"

double ratio(double part, double whole);
double duration_of(const struct estimate *estimate);
double bit_rate(const struct estimate *estimate, u64 octets);
double saving(u64 before, u64 after);
u32 suggested_contexts(const struct scheme_estimate *scheme);
u32 suggested_tcp_contexts(const struct scheme_estimate *scheme);

/* The scheme that sends least on Ethernet, or NULL if none sends less than plain IP does. */
const struct scheme_estimate *best_scheme(const struct estimate *estimate);

/* The best scheme if it needs advice; or, if none gains as things are, the first that advice helps.
 */
const struct scheme_estimate *advised_scheme(const struct estimate *estimate);
