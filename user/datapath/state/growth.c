#include "datapath/state/growth.h"

#include <errno.h>
#include <string.h>

#include "codec/flow_hash.h"
#include "datapath/state/contexts.h"
#include "datapath/state/counters.h"

/* How long a verified path stays so while programs load, and then while the slow path moves. */
#define LOADING_MS  30000
#define HANDOVER_MS 1000

static bool is_replaced(const struct maps *old, const struct maps *grown, enum map_id id)
{
    return old->of[id].id != grown->of[id].id;
}

static bool copy(const struct map *from, const struct map *to)
{
    void *source = map_memory(from);
    void *target = map_memory(to);

    if (source && target)
        memcpy(target, source, map_octets(from));
    map_release_memory(from, source);
    map_release_memory(to, target);
    return source && target;
}

struct flow_table {
    u32 *slots;
    u32 slot_count;
    u64 seed;
    bool in_use; /* by the programs, so each context must name its entry here */
};

static void link_flow(const struct flow_table *table, struct compressor *context, u32 index)
{
    const u64 hash = hash_header(&context->header, &context->shape, table->seed);
    const u32 link = flow_entry_for(hash_tag(hash), index);

    for (u32 probe = 0; probe < FLOW_PROBES; probe++) {
        const u32 slot = probed_slot(hash_home(hash), probe);
        const u32 old =
            __sync_val_compare_and_swap(&table->slots[slot % table->slot_count], 0, link);

        if (old && old != link)
            continue;
        if (table->in_use)
            context->slot = slot;
        return;
    }
}

static void link_flows(void *entries, u32 first, u32 count, void *table)
{
    struct compressor *contexts = entries;

    for (u32 i = 0; i < count; i++)
        if (contexts[i].shape.kind != FLOW_NONE)
            link_flow(table, &contexts[i], first + i);
}

/* A flow that this misses loses nothing: its next packet is given a new context. */
static bool fill_flow_table(const struct maps *maps, bool in_use)
{
    const struct map *flows = &maps->of[MAP_FLOWS];
    const struct slice all = {0, contexts_capacity(maps, MAP_COMPRESSORS)};
    struct flow_table table = {map_memory(flows), flows->entries * FLOW_SLOTS_PER_ROW,
                               maps_node(maps)->flow_seed, in_use};
    const bool done = table.slots && contexts_visit(maps, MAP_COMPRESSORS, all, link_flows, &table);

    map_release_memory(flows, table.slots);
    return done;
}

bool growth_begin(const struct maps *old, const struct maps *grown, struct error *error)
{
    static const enum map_id copied[] = {MAP_PSEUDOWIRES, MAP_RECORDS,   MAP_ALLOCATORS,
                                         MAP_TALLIES,     MAP_SUMMARIES, MAP_RULES};
    bool done = !is_replaced(old, grown, MAP_FLOWS) || fill_flow_table(grown, false);

    for (size_t i = 0; done && i < ARRAY_SIZE(copied); i++)
        if (is_replaced(old, grown, copied[i]))
            done = copy(&old->of[copied[i]], &grown->of[copied[i]]);
    /* An allocator holds only hints, but it may have been copied while it was locked. */
    for (u32 slot = 0; is_replaced(old, grown, MAP_ALLOCATORS) && slot < maps_slot_count(old);
         slot++)
        maps_allocator(grown, slot)->lock = (struct lock){0};
    /* The new programs may take seconds to load, and only the old ones hear BFD meanwhile. */
    for (u32 slot = 0;
         done && is_replaced(old, grown, MAP_PSEUDOWIRES) && slot < maps_slot_count(old); slot++)
        if (maps_pseudowire(grown, slot)->liveness.until > maps_clock_ms(old))
            maps_pseudowire(grown, slot)->liveness.until += LOADING_MS;
    return done || fail_errno(error, errno, "cannot move to larger maps");
}

void growth_finish(const struct maps *old, const struct maps *grown)
{
    if (is_replaced(old, grown, MAP_FLOWS))
        fill_flow_table(grown, true);
    for (u32 slot = 0; is_replaced(old, grown, MAP_PSEUDOWIRES) && slot < maps_slot_count(old);
         slot++) {
        struct liveness *liveness = &maps_pseudowire(grown, slot)->liveness;
        const struct liveness *before = &maps_pseudowire(old, slot)->liveness;
        const u64 grace = HANDOVER_MS * (before->until != 0);

        if (liveness->until > before->until + grace)
            PUBLISH(liveness->until, before->until + grace);
    }
    if (is_replaced(old, grown, MAP_COUNTERS)) {
        maps_wait_for_programs();
        counters_inherit(grown, old);
    }
}
