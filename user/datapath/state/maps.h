/*
 * One instance's maps: their descriptors, and the small arrays mapped into memory. The attached
 * programs and the pins keep the maps alive; this is only a process's hold on them.
 */
#pragma once

#include <string.h>

#include "base/error.h"
#include "codec/context.h"
#include "datapath/state/record.h"
#include "maps/circuit.h"
#include "maps/port.h"
#include "maps/redirect.h"
#include "maps/rule.h"

/*
 * Raise it when the meaning of anything in a map has changed since a release, and convert that
 * release's maps as layout1.h does. Those of an unknown version are rebuilt.
 */
#define LAYOUT_VERSION 2

enum map_id {
    MAP_NODE,
    MAP_PORTS,
    MAP_LABELS,
    MAP_RULES,
    MAP_DESTINATIONS,
    MAP_PSEUDOWIRES,
    MAP_RECORDS,
    MAP_ALLOCATORS,
    MAP_CIRCUITS,
    MAP_CIRCUIT_SLOTS,
    MAP_COUNTERS,
    MAP_TALLIES,
    MAP_COMPRESSORS,
    MAP_DECOMPRESSORS,
    MAP_SENDING_EXTENTS,
    MAP_RECEIVING_EXTENTS,
    MAP_SUMMARIES,
    MAP_FLOWS,
    MAP_SOCKETS,
    MAP_REDIRECTS,
    MAP_REDIRECT_LOGS,
    MAP_REDIRECT_ERRORS,
    MAP_TAPS,
    MAP_LINES,
    MAP_CALLS,
    MAP_COUNT
};

struct map {
    int fd; /* -1 if it is not open */
    u32 id;
    u32 entries;
    u32 value_size;
    void *memory; /* NULL for the large arrays, and for other kinds */
};

struct maps {
    struct map of[MAP_COUNT];
};

/* How many entries each map must have; 0 for those whose size is fixed. */
struct map_sizes {
    u32 of[MAP_COUNT];
    u32 contexts[DIRECTIONS]; /* in the first array of each, and its extents */
};

const char *map_name(enum map_id id);

struct maps maps_none(void);
void maps_close(struct maps *maps);

/* Takes over `fd` if it is a map of ours that is still missing, and closes it otherwise. */
void maps_offer(struct maps *maps, int fd);

/* Whether all are there, and laid out as this build expects. */
bool maps_usable(const struct maps *maps);

/* Shares each map of `old`, which may be maps_none(), that has its size, and makes the rest. */
bool maps_create(const struct maps *old, const struct map_sizes *sizes, struct maps *maps,
                 struct error *error);

/* Returns once every program that was running has ended, and so holds nothing from before. */
void maps_wait_for_programs(void);

/* Milliseconds in a jiffy, times 65536. */
u32 jiffy_ms_q16(void);

/* The programs' clock, by which contexts age and leases end. */
u64 maps_clock_ms(const struct maps *maps);

/* A new extent for MAP_COMPRESSORS or MAP_DECOMPRESSORS: a descriptor, or a negative errno. */
int extent_create(enum map_id id);

size_t map_octets(const struct map *map);

/* The whole of an array, or NULL. */
void *map_memory(const struct map *map);
void map_release_memory(const struct map *map, void *memory);

/* Stores a field that a program may be reading, after all that was written before it. */
#define PUBLISH(field, value) __atomic_store_n(&(field), (value), __ATOMIC_RELEASE)

/* An unchanged entry is left alone, so that the CPUs that forward keep it in their caches. */
static inline void map_entry_update(void *entry, const void *value, size_t size)
{
    if (memcmp(entry, value, size) != 0)
        memcpy(entry, value, size);
}

static inline struct node *maps_node(const struct maps *maps)
{
    return maps->of[MAP_NODE].memory;
}

static inline struct pseudowire *maps_pseudowire(const struct maps *maps, u32 slot)
{
    return (struct pseudowire *)maps->of[MAP_PSEUDOWIRES].memory + slot;
}

static inline struct allocator *maps_allocator(const struct maps *maps, u32 slot)
{
    return (struct allocator *)maps->of[MAP_ALLOCATORS].memory + slot;
}

static inline struct circuit *maps_circuit(const struct maps *maps, u32 slot)
{
    return (struct circuit *)maps->of[MAP_CIRCUITS].memory + slot;
}

static inline struct pw_record *maps_record(const struct maps *maps, u32 slot)
{
    return (struct pw_record *)maps->of[MAP_RECORDS].memory + slot;
}

/* User space's own counters for `slot`. Add to them atomically. */
static inline struct counters *maps_tally(const struct maps *maps, u32 slot)
{
    return (struct counters *)maps->of[MAP_TALLIES].memory + slot;
}

static inline struct line_record *maps_line(const struct maps *maps, u32 index)
{
    return (struct line_record *)maps->of[MAP_LINES].memory + index;
}

static inline u32 maps_slot_count(const struct maps *maps)
{
    return maps->of[MAP_RECORDS].entries;
}
