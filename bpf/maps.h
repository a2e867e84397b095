/* The maps, and the constants that are set before loading. The loader sizes each map of 1 entry. */
#pragma once

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "codec/context.h"
#include "maps/call.h"
#include "maps/circuit.h"
#include "maps/counters.h"
#include "maps/extent.h"
#include "maps/port.h"
#include "maps/pseudowire.h"
#include "maps/redirect.h"
#include "maps/rule.h"
#include "maps/stamp.h"
#include "maps/tap.h"

const volatile u32 jiffy_ms_q16 = 4 << 16; /* milliseconds in a jiffy, times 65536 */
const volatile u32 flow_row_mask = 0;      /* the size of `flows`, less one */
const volatile u64 flow_seed = 0;          /* kept for as long as `flows` is */
const volatile u32 recirc_ifindex = 0;     /* the entrance; 0 if there is none */
const volatile u32 recirc_exit_ifindex = 0;
const volatile u32 cpu_count = 0;        /* entries of `cpus`; 0 decompresses where frames arrive */
const volatile u32 compressor_count = 0; /* the first arrays' sizes; 0 if they have no extents */
const volatile u32 decompressor_count = 0;
const volatile bool traces_redirects = false;
const volatile bool replaying = false; /* the clock is `replay_ms` */

const volatile struct stamp stamp SEC(STAMP_SECTION) = {0};
const volatile u64 load_digest SEC(DIGEST_SECTION) = 0;

u64 replay_ms;
bool ssrcs_matter; /* some flow has been compressed as RTP, and so is found by its SSRC too */

#define ARRAY_MAP(name, element, entries)  \
    struct {                               \
        __uint(type, BPF_MAP_TYPE_ARRAY);  \
        __uint(map_flags, BPF_F_MMAPABLE); \
        __uint(max_entries, entries);      \
        __type(key, u32);                  \
        __type(value, element);            \
    } name SEC(".maps")

ARRAY_MAP(node, struct node, 1);
ARRAY_MAP(ports, struct port, PORT_SLOTS);
ARRAY_MAP(labels, struct label_row, LABEL_ROWS);
ARRAY_MAP(rules, struct rule, 1);
ARRAY_MAP(pseudowires, struct pseudowire, 1);
ARRAY_MAP(allocators, struct allocator, 1); /* one for each slot of `pseudowires` */
ARRAY_MAP(circuits, struct circuit, MAX_SLOTS);
ARRAY_MAP(compressors, struct compressor, 1);
ARRAY_MAP(decompressors, struct decompressor, 1);

#define EXTENTS_MAP(name, element)                    \
    struct {                                          \
        __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);     \
        __uint(max_entries, MAX_EXTENTS);             \
        __type(key, u32);                             \
        __array(                                      \
            values, struct {                          \
                __uint(type, BPF_MAP_TYPE_ARRAY);     \
                __uint(map_flags, BPF_F_MMAPABLE);    \
                __uint(max_entries, EXTENT_CONTEXTS); \
                __uint(key_size, sizeof(u32));        \
                __uint(value_size, sizeof(element));  \
            });                                       \
    } name SEC(".maps")

EXTENTS_MAP(tx_extents, struct compressor);
EXTENTS_MAP(rx_extents, struct decompressor);

/* An entry proves itself against its context, so emptying a context needs no change here. */
ARRAY_MAP(flows, struct flow_row, 1);

struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1 << 20);
    __type(key, struct destination_key);
    __type(value, struct destination);
} destinations SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 2 * PORT_SLOTS);
    __type(key, struct circuit_key);
    __type(value, u32);
} circuit_slots SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, MAX_CALL_ENTRIES);
    __type(key, struct call_key);
    __type(value, struct call_entry);
} calls SEC(".maps");

/* One entry for each slot of `pseudowires`. */
struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, u32);
    __type(value, struct counters);
} counters SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_XSKMAP);
    __uint(max_entries, 1024);
    __type(key, u32);
    __type(value, u32);
} sockets SEC(".maps");

/* Indexed by CPU; each entry runs hcpw_cpumap. */
struct {
    __uint(type, BPF_MAP_TYPE_CPUMAP);
    __uint(max_entries, 1);
    __type(key, u32);
    __type(value, struct bpf_cpumap_val);
} cpu_queues SEC(".maps");

/* The CPUs that decompress, each in the low half of its entry. */
ARRAY_MAP(cpus, u64, 1);

ARRAY_MAP(redirects, struct redirects, 1);

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, u32);
    __type(value, struct redirect_log);
} redirect_logs SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(max_entries, REDIRECT_ERRORS_MAX);
    __type(key, struct redirect_error);
    __type(value, u64);
} redirect_errors SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, TAP_RING_SIZE);
} taps SEC(".maps");

INLINE void *entry(void *map, u32 index)
{
    return bpf_map_lookup_elem(map, &index);
}

INLINE void *context_entry(void *first, const volatile u32 *count, void *extents, u32 index)
{
    void *context = entry(first, index);

    if (LIKELY(context) || !*count)
        return context;
    index -= *count;

    void *extent = entry(extents, index / EXTENT_CONTEXTS);

    return extent ? entry(extent, index % EXTENT_CONTEXTS) : NULL;
}

/* Jiffies cost a twentieth of what the precise clock does. A replay pays for them too. */
INLINE u64 clock_ms(void)
{
    const u64 jiffies = bpf_jiffies64();

    return replaying ? replay_ms : jiffies * jiffy_ms_q16 >> 16;
}
