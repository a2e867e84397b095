#include "datapath/growth.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "codec/flow_hash.h"
#include "datapath/counters.h"

/* Every packet changes this much of its context, so no more need be compared. */
#define CONTEXT_HEAD 64

_Static_assert(offsetof(struct compressor, packets) < CONTEXT_HEAD &&
                   offsetof(struct decompressor, packets) < CONTEXT_HEAD,
               "a context's head shows that it has been used");

static const struct cargo {
    enum map_id id;
    bool locked;     /* an entry opens with a lock */
    bool head_tells; /* its first CONTEXT_HEAD octets show any change */
} cargoes[] = {
    {MAP_COMPRESSORS, true, true}, {MAP_DECOMPRESSORS, true, true}, {MAP_ALLOCATORS, true, false},
    {MAP_CIRCUITS, false, false},  {MAP_PSEUDOWIRES, false, false}, {MAP_RECORDS, false, false},
    {MAP_TALLIES, false, false},   {MAP_SUMMARIES, false, false},   {MAP_RULES, false, false},
};

struct move {
    u8 *from; /* NULL if the map is not replaced */
    u8 *to;
    u8 *seen; /* the compared part of each entry, as it was last copied */
    size_t compared;
};

struct growth {
    const struct maps *old;
    const struct maps *grown;
    struct move moves[ARRAY_SIZE(cargoes)];
    u32 *flows; /* the new flow table; NULL if the old one stays */
};

static bool is_replaced(const struct growth *growth, enum map_id id)
{
    return growth->old->of[id].id != growth->grown->of[id].id;
}

static bool start_move(const struct growth *growth, const struct cargo *cargo, struct move *move)
{
    const struct map *from = &growth->old->of[cargo->id];

    if (!is_replaced(growth, cargo->id))
        return true;
    move->compared = cargo->head_tells ? CONTEXT_HEAD : map_stride(from);
    move->from = map_memory(from);
    move->to = map_memory(&growth->grown->of[cargo->id]);
    move->seen = calloc(from->entries, move->compared);
    return move->from && move->to && move->seen;
}

struct growth *growth_start(const struct maps *old, const struct maps *grown, struct error *error)
{
    struct growth *growth = calloc(1, sizeof(*growth));
    bool ready = growth != NULL;

    if (growth)
        *growth = (struct growth){.old = old, .grown = grown};
    for (size_t i = 0; ready && i < ARRAY_SIZE(cargoes); i++)
        ready = start_move(growth, &cargoes[i], &growth->moves[i]);
    if (ready && is_replaced(growth, MAP_FLOWS)) {
        growth->flows = map_memory(&grown->of[MAP_FLOWS]);
        ready = growth->flows != NULL;
    }
    if (!ready) {
        fail_errno(error, errno, "cannot move the contexts to larger maps");
        growth_free(growth);
        return NULL;
    }
    growth_catch_up(growth);
    return growth;
}

/* Makes the new flow table lead to the context that is about to be entry `index`. */
static void link_flow(const struct growth *growth, struct compressor *context, u32 index)
{
    const u64 hash =
        hash_header(&context->header, &context->shape, maps_node(growth->grown)->flow_seed);
    const u32 link = flow_entry_for(hash_tag(hash), index);
    const u32 slots = growth->grown->of[MAP_FLOWS].entries * FLOW_SLOTS_PER_ROW;

    for (u32 probe = 0; context->shape.kind != FLOW_NONE && probe < FLOW_PROBES; probe++) {
        context->slot = probed_slot(hash_home(hash), probe);

        const u32 old = __sync_val_compare_and_swap(&growth->flows[context->slot % slots], 0, link);

        if (!old || old == link)
            return;
    }
}

static void catch_up(const struct growth *growth, const struct cargo *cargo,
                     const struct move *move)
{
    const struct map *map = &growth->old->of[cargo->id];
    const size_t stride = map_stride(map);
    union {
        u32 lock;
        struct compressor compressor;
        struct decompressor decompressor;
        struct allocator allocator;
        struct pw_record record;
        struct counters tally;
    } entry;

    for (u32 i = 0; i < map->entries; i++) {
        u8 *seen = move->seen + i * move->compared;

        if (!memcmp(move->from + i * stride, seen, move->compared) ||
            memcmp(move->to + i * stride, seen, move->compared) != 0)
            continue;
        memcpy(&entry, move->from + i * stride, stride);
        if (cargo->locked && entry.lock)
            continue;
        if (cargo->id == MAP_COMPRESSORS && growth->flows)
            link_flow(growth, &entry.compressor, i);
        memcpy(move->to + i * stride, &entry, stride);
        memcpy(seen, &entry, move->compared);
    }
}

void growth_catch_up(struct growth *growth)
{
    for (size_t i = 0; i < ARRAY_SIZE(cargoes); i++)
        if (growth->moves[i].from)
            catch_up(growth, &cargoes[i], &growth->moves[i]);
}

void growth_finish(struct growth *growth)
{
    growth_catch_up(growth);
    maps_wait_for_programs();
    growth_catch_up(growth);
    if (is_replaced(growth, MAP_COUNTERS))
        counters_inherit(growth->grown, growth->old);
}

void growth_free(struct growth *growth)
{
    for (size_t i = 0; growth && i < ARRAY_SIZE(cargoes); i++) {
        map_release_memory(&growth->old->of[cargoes[i].id], growth->moves[i].from);
        map_release_memory(&growth->grown->of[cargoes[i].id], growth->moves[i].to);
        free(growth->moves[i].seen);
    }
    if (growth)
        map_release_memory(&growth->grown->of[MAP_FLOWS], growth->flows);
    free(growth);
}
