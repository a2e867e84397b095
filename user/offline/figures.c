#include "offline/figures.h"

#include <sys/param.h>

#include "base/clock.h"

#define FEWEST_CONTEXTS 16

double ratio(double part, double whole)
{
    return whole ? part / whole : 0;
}

double duration_of(const struct estimate *estimate)
{
    return ratio(estimate->last_ns - estimate->first_ns, NS_PER_SECOND);
}

double bit_rate(const struct estimate *estimate, u64 octets)
{
    return ratio(8.0 * octets, duration_of(estimate));
}

double saving(u64 before, u64 after)
{
    return 100 * ratio((double)before - after, before);
}

/* A power of two, with at least a quarter to spare. */
static u32 contexts_for(u32 peak, u32 most)
{
    u32 contexts = FEWEST_CONTEXTS;

    while (4 * contexts < 5 * peak)
        contexts *= 2;
    return MIN(contexts, most);
}

u32 suggested_contexts(const struct scheme_estimate *scheme)
{
    return contexts_for(scheme->peak_flows, scheme->type->max_contexts);
}

u32 suggested_tcp_contexts(const struct scheme_estimate *scheme)
{
    return contexts_for(scheme->peak_tcp_flows, scheme->type->max_tcp_contexts);
}

const struct scheme_estimate *best_scheme(const struct estimate *estimate)
{
    const struct scheme_estimate *best = NULL;

    for (size_t i = 0; i < estimate->scheme_count; i++)
        if (estimate->schemes[i].load.octets[ON_ETHERNET] <
            (best ? best->load : estimate->plain).octets[ON_ETHERNET])
            best = &estimate->schemes[i];
    return best;
}

const struct scheme_estimate *advised_scheme(const struct estimate *estimate)
{
    const struct scheme_estimate *const best = best_scheme(estimate);

    for (size_t i = 0; i < estimate->scheme_count; i++)
        if (estimate->schemes[i].advice.count && (!best || best == &estimate->schemes[i]))
            return &estimate->schemes[i];
    return NULL;
}
