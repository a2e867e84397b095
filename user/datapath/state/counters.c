#include "datapath/state/counters.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <stdlib.h>
#include <string.h>

static void add(struct counters *sum, const struct counters *more)
{
    u64 *to = (u64 *)sum;
    const u64 *from = (const u64 *)more;

    for (size_t i = 0; i < sizeof(*sum) / sizeof(u64); i++)
        if (from[i])
            __atomic_fetch_add(&to[i], from[i], __ATOMIC_RELAXED);
}

static struct counters *one_for_each_cpu(int *cpus)
{
    *cpus = libbpf_num_possible_cpus();
    return *cpus > 0 ? calloc(*cpus, sizeof(struct counters)) : NULL;
}

static bool add_every_cpu(const struct maps *maps, u32 slot, struct counters *sum)
{
    int cpus;
    struct counters *each = one_for_each_cpu(&cpus);
    const bool found = each && !bpf_map_lookup_elem(maps->of[MAP_COUNTERS].fd, &slot, each);

    for (int cpu = 0; found && cpu < cpus; cpu++)
        add(sum, &each[cpu]);
    free(each);
    return found;
}

bool counters_read(const struct maps *maps, u32 slot, struct counters *sum)
{
    *sum = *maps_tally(maps, slot);
    return add_every_cpu(maps, slot, sum);
}

bool counters_clear(const struct maps *maps, u32 slot)
{
    int cpus;
    struct counters *zeros = one_for_each_cpu(&cpus);
    const bool done =
        zeros && !bpf_map_update_elem(maps->of[MAP_COUNTERS].fd, &slot, zeros, BPF_ANY);

    free(zeros);
    memset(maps_tally(maps, slot), 0, sizeof(struct counters));
    return done;
}

void counters_inherit(const struct maps *maps, const struct maps *old)
{
    for (u32 slot = 0; slot < maps_slot_count(old); slot++)
        add_every_cpu(old, slot, maps_tally(maps, slot));
}
