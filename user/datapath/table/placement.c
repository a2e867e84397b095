#include "datapath/table/placement.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "datapath/state/contexts.h"
#include "maps/extent.h"

/* Room to spare, so that most reloads need no new map. */
#define SPARE_SLOTS    31
#define SPARE_CONTEXTS 2048

#define MOST_CONTEXTS (MAX_TOTAL_CONTEXTS - EXTENT_CONTEXTS)

/*
 * The free runs of one array, in order; the last has no end. They are the leaves of a tree whose
 * nodes each hold the longest run beneath, so that the first fit is found without a scan.
 */
struct arena {
    struct slice *nodes; /* node N's children are 2N and 2N + 1; only a leaf has a `first` */
    size_t leaves;       /* a power of two, and the number of the first leaf */
    u32 end;             /* of the last slice that is taken */
    u64 expected;        /* entries in all, once every signalled pseudowire is up */
};

void index_records(const struct maps *maps, struct hash_index *index)
{
    memset(index, 0, sizeof(*index));
    for (u32 slot = 1; slot < maps_slot_count(maps) && slot < MAX_SLOTS; slot++)
        if (maps_record(maps, slot)->slot)
            hash_index_add(index, hash_text(maps_record(maps, slot)->pw.config.name), slot);
}

struct pw_record *record_named(const struct maps *maps, const struct hash_index *index,
                               const char *name)
{
    FOR_EACH_HASHED(slot, index, hash_text(name)) {
        struct pw_record *record =
            (u32)slot < maps_slot_count(maps) ? maps_record(maps, slot) : NULL;

        if (record && record->slot && !strcmp(record->pw.config.name, name))
            return record;
    }
    return NULL;
}

struct hc_limits placement_limits(const struct pw *pw, enum direction direction)
{
    const u32 own = pw->config.limits.contexts;
    const u32 most = own > CONTEXTS_A_PEER_MAY_ASK ? own : CONTEXTS_A_PEER_MAY_ASK;
    struct hc_limits limits = direction == TOWARDS_CORE ? pw->remote : pw->config.limits;

    if ((direction == TOWARDS_CORE ? pw->out_label : pw->in_label) == NO_LABEL)
        limits.contexts = limits.tcp_contexts = 0;
    if (pw_is_signalled(&pw->config) && limits.contexts > most)
        limits.contexts = most;
    return limits;
}

static u32 slice_length(const struct pw *pw, const struct hc_limits *limits)
{
    return pw_type_of(pw->config.kind)->compresses ? limits->contexts + limits->tcp_contexts : 0;
}

static bool is_unchanged(const struct pw *old, const struct pw *pw, enum direction direction)
{
    if (old->config.kind != pw->config.kind || old->control_word != pw->control_word ||
        old->config.sequencing != pw->config.sequencing)
        return false;

    const struct hc_limits before = placement_limits(old, direction);
    const struct hc_limits after = placement_limits(pw, direction);
    struct hc_options options = pw->config.options;

    if (!hc_limits_equal(&before, &after))
        return false;
    if (direction == FROM_CORE)
        return old->in_label == pw->in_label;
    options.idle_timeout = old->config.options.idle_timeout;
    /* On an LSP of its own, the label changes with the path, and the far end's contexts do not. */
    return (old->out_label == pw->out_label || pw_type_of(pw->config.kind)->has_own_lsp) &&
           address_equal(&old->config.peer, &pw->config.peer) &&
           hc_options_equal(&old->config.options, &options);
}

static struct place keep_place(const struct pw_record *old, const struct pw *pw)
{
    struct place place = {.slot = old ? old->slot : NO_PSEUDOWIRE, .is_new = !old};

    for (enum direction direction = 0; old && direction < DIRECTIONS; direction++) {
        const struct hc_limits limits = placement_limits(pw, direction);

        place.keeps[direction] = is_unchanged(&old->pw, pw, direction) &&
                                 old->slices[direction].count == slice_length(pw, &limits);
        if (place.keeps[direction])
            place.slices[direction] = old->slices[direction];
    }
    return place;
}

/* Returns the highest slot in use. */
static u32 assign_slots(struct place *places, size_t count)
{
    bool taken[MAX_SLOTS] = {false};
    u32 next = 1;
    u32 highest = 0;

    for (size_t i = 0; i < count; i++)
        taken[places[i].slot] = true;
    for (size_t i = 0; i < count; i++) {
        while (places[i].is_new && taken[next])
            next++;
        if (places[i].is_new)
            places[i].slot = next++;
        if (places[i].slot > highest)
            highest = places[i].slot;
    }
    return highest;
}

static int compare_slices(const void *left, const void *right)
{
    const struct slice *a = left, *b = right;

    return (a->first > b->first) - (a->first < b->first);
}

static void arena_measure(struct arena *arena, size_t node)
{
    arena->nodes[node].count = MAX(arena->nodes[2 * node].count, arena->nodes[2 * node + 1].count);
}

/* The first `taken` leaves hold the slices that stay. Each becomes the free run before it. */
static void arena_start(struct arena *arena, size_t taken)
{
    struct slice *runs = &arena->nodes[arena->leaves];

    qsort(runs, taken, sizeof(*runs), compare_slices);
    for (size_t i = 0; i < taken; i++) {
        const struct slice slice = runs[i];

        runs[i] = (struct slice){arena->end, slice.first - arena->end};
        arena->end = slice.first + slice.count;
    }
    runs[taken] = (struct slice){arena->end, UINT32_MAX - arena->end};
    for (size_t node = arena->leaves - 1; node; node--)
        arena_measure(arena, node);
}

/* From the first free run that is long enough. */
static struct slice arena_take(struct arena *arena, u32 length)
{
    size_t node = 1;

    while (node < arena->leaves)
        node = 2 * node + (arena->nodes[2 * node].count < length);

    const struct slice slice = {arena->nodes[node].first, length};

    arena->nodes[node].first += length;
    arena->nodes[node].count -= length;
    arena->end = MAX(arena->end, slice.first + length);
    while (node /= 2)
        arena_measure(arena, node);
    return slice;
}

/* Returns how many entries the array `id` needs. */
static u64 fill_arena(struct arena *arena, enum map_id id, const struct pw *pws,
                      struct place *places, size_t count)
{
    size_t taken = 0;

    for (size_t i = 0; i < count; i++)
        for (enum direction direction = 0; direction < DIRECTIONS; direction++)
            if (context_map(pws[i].config.kind, direction) == id &&
                places[i].slices[direction].count)
                arena->nodes[arena->leaves + taken++] = places[i].slices[direction];
    arena_start(arena, taken);
    for (size_t i = 0; i < count; i++) {
        for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
            if (context_map(pws[i].config.kind, direction) != id)
                continue;

            const struct hc_limits limits = placement_limits(&pws[i], direction);
            const u32 length = slice_length(&pws[i], &limits);

            arena->expected += length ? length : slice_length(&pws[i], &pws[i].config.limits);
            if (length && !places[i].keeps[direction])
                places[i].slices[direction] = arena_take(arena, length);
        }
    }
    return MAX(arena->end, arena->expected);
}

static u32 size_for(const struct map *map, u32 needed, u32 spare)
{
    if (map->entries && needed <= map->entries)
        return map->entries;
    return needed ? needed + spare : 1;
}

static bool place_contexts(const struct maps *maps, enum map_id id, const struct pw *pws,
                           struct place *places, size_t count, struct map_sizes *sizes,
                           struct error *error)
{
    struct arena arena = {.leaves = 1};

    while (arena.leaves <= DIRECTIONS * count)
        arena.leaves *= 2;
    arena.nodes = calloc(2 * arena.leaves, sizeof(*arena.nodes));
    if (!arena.nodes)
        return fail_errno(error, ENOMEM, "cannot place %zu pseudowires", count);

    const u64 needed = fill_arena(&arena, id, pws, places, count);

    free(arena.nodes);
    if (needed > MOST_CONTEXTS)
        return fail(error, "the pseudowires need %llu contexts in all, and the limit is %u", needed,
                    MOST_CONTEXTS);
    if (id != MAP_SUMMARIES)
        sizes->contexts[id == MAP_COMPRESSORS ? TOWARDS_CORE : FROM_CORE] = needed;
    /* A first array of one entry was made for no contexts at all, and may still be replaced. */
    sizes->of[id] = id != MAP_SUMMARIES && maps->of[id].entries > 1
                        ? maps->of[id].entries
                        : size_for(&maps->of[id], needed, SPARE_CONTEXTS);
    return true;
}

/* A little above a quarter full, the flow table is as good, and half the size. */
static u32 flow_rows_for(const struct map *flows, const struct map_sizes *sizes)
{
    const u32 first = sizes->of[MAP_COMPRESSORS];
    const u32 most = sizes->contexts[TOWARDS_CORE] > first ? sizes->contexts[TOWARDS_CORE] : first;

    return size_for(flows, flow_table_rows(most - most / 8), 0);
}

bool placement_make(const struct maps *maps, const struct pw *pws, size_t count,
                    struct place *places, struct map_sizes *sizes, struct error *error)
{
    static const enum map_id by_slot[] = {MAP_PSEUDOWIRES, MAP_RECORDS, MAP_ALLOCATORS,
                                          MAP_COUNTERS, MAP_TALLIES};
    static const enum map_id by_context[] = {MAP_COMPRESSORS, MAP_DECOMPRESSORS, MAP_SUMMARIES};
    struct hash_index records;

    if (count > MAX_PSEUDOWIRES)
        return fail(error, "%zu pseudowires, and the limit is %d", count, MAX_PSEUDOWIRES);
    index_records(maps, &records);
    for (size_t i = 0; i < count; i++)
        places[i] = keep_place(record_named(maps, &records, pws[i].config.name), &pws[i]);

    const u32 slots = assign_slots(places, count) + 1;

    *sizes = (struct map_sizes){0};
    for (size_t i = 0; i < ARRAY_SIZE(by_slot); i++)
        sizes->of[by_slot[i]] = size_for(&maps->of[MAP_RECORDS], slots, SPARE_SLOTS);
    for (size_t i = 0; i < ARRAY_SIZE(by_context); i++)
        if (!place_contexts(maps, by_context[i], pws, places, count, sizes, error))
            return false;

    sizes->of[MAP_FLOWS] = flow_rows_for(&maps->of[MAP_FLOWS], sizes);
    return true;
}
