/* One frame's way through the general path, and the one place where its fate is counted. */
#pragma once

#include "codec/decompress.h"
#include "maps.h"
#include "maps/meta.h"

enum outcome {
    OUTCOME_PASS, /* to the kernel */
    OUTCOME_DROP,
    OUTCOME_SEND,   /* on `ifindex` */
    OUTCOME_PUNTED, /* a redirect has been arranged */
    OUTCOME_RELAY,  /* only the recirculation exit can serve it, as the metadata's action says */
    OUTCOME_TO_TC,  /* from there, with its metadata still in front */
};

/* What a fast path returns, in place of a verdict, to leave a frame to the general path. */
#define DECLINED (-1)

#define SUM_CHUNK 512 /* the most that bpf_csum_diff() takes */

struct scratch {
    struct codec_job job;
    struct frame_meta meta; /* where the frame came from; `pseudowire` is set once it is known */
    u16 port_flags;
    u32 rule; /* the index of the one that matched */
    u32 outcome;
    u32 ifindex;
    bool by_recirc;
    bool tapped; /* `tap` holds the frame as it came */
    u16 sum;     /* in memory, so that the verifier need not follow it round a loop */
    bool on_own_lsp;
    u64 now_ms;
    u8 chunk[SUM_CHUNK + 8] __attribute__((aligned(8)));
    struct tap_record tap;
    u8 copy[1600] __attribute__((aligned(8))); /* as far as the verifier thinks a short cut reads */
};

/* Too big for the stack. A program is not interrupted by another on its CPU. */
struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, u32);
    __type(value, struct scratch);
} scratches SEC(".maps");

INLINE struct scratch *start_scratch(u32 ifindex, enum action action, u32 payload_at)
{
    struct scratch *scratch = entry(&scratches, 0);

    if (!scratch)
        return NULL;
    scratch->meta = (struct frame_meta){.ifindex = ifindex,
                                        .action = action,
                                        .payload_at = payload_at,
                                        .ether_type = NET16(ETHER_META)};
    scratch->port_flags = 0;
    scratch->tapped = false;
    scratch->outcome = OUTCOME_PASS;
    scratch->now_ms = clock_ms();
    scratch->job.now = scratch->now_ms;
    return scratch;
}

/* Where the codecs keep their state. */

INLINE struct compressor *compressor_at(const struct codec_job *job, u32 index)
{
    (void)job;
    return context_entry(&compressors, &compressor_count, &tx_extents, index);
}

INLINE struct decompressor *decompressor_at(const struct codec_job *job, u32 index)
{
    (void)job;
    return context_entry(&decompressors, &decompressor_count, &rx_extents, index);
}

INLINE struct flow_row *flow_row_at(const struct codec_job *job, u32 row)
{
    (void)job;
    return entry(&flows, row & flow_row_mask);
}

INLINE u64 flow_hash_seed(void)
{
    return flow_seed;
}
