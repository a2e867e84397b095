/*
 * The compressor's contexts, found by flow. A new flow takes the lowest free CID. A context is
 * free again once it has been idle for the timeout; one in use is never taken away.
 */
#pragma once

#include "rohc/compressor/encoder.h"

/* Ports on which new SSRCs keep appearing and never return: their UDP only looks like RTP. */
struct suspect {
    u32 ports_hash;
    u32 strangers;
    u64 since_ns;
};

#define SUSPECTS 64

struct flow_table {
    struct encoder *encoders; /* indexed by CID */
    u16 *buckets;             /* each the first CID of a chain, plus one */
    u64 *taken;               /* a bit for each CID */
    u64 seed;
    u32 bucket_shift;
    u32 count;
    u32 ever_used; /* CIDs from here on have never been touched */
    u64 opened_ns; /* when its first flow came */
    u64 swept_ns;
    struct suspect suspects[SUSPECTS];
};

/* False: memory is short. */
bool rohc_flows_open(struct flow_table *table, u32 count);
void rohc_flows_close(struct flow_table *table);

INLINE u64 hash_step(u64 hash, u64 word)
{
    hash = (hash ^ word) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 32;
}

/* The high bits are the best mixed. */
INLINE u64 hash_of(u64 seed, const raw64 *addresses, u32 words, u32 ports, u32 ssrc)
{
    for (u32 i = 0; i < words; i++)
        seed = hash_step(seed, addresses[i]);
    return hash_step(seed, (u64)ports << 32 | ssrc);
}

INLINE u64 flow_hash(const struct rohc_flow *flow, u32 ssrc, u64 seed)
{
    return hash_of(seed ^ flow->label[0], flow->addresses, flow->address_words, flow->ports, ssrc);
}

INLINE u16 *flow_bucket(const struct flow_table *table, const struct rohc_flow *flow)
{
    return &table->buckets[flow_hash(flow, flow->ssrc, table->seed) >> table->bucket_shift];
}

INLINE struct encoder *flow_find(const struct flow_table *table, const struct rohc_flow *flow)
{
    for (u32 link = *flow_bucket(table, flow); link; link = table->encoders[link - 1].next) {
        if (LIKELY(same_flow(flow, &table->encoders[link - 1].flow)))
            return &table->encoders[link - 1];
    }
    return NULL;
}

/* Returns NULL if every context is in use. With `spares_cid_0`, that CID is taken last. */
struct encoder *rohc_flow_add(struct flow_table *table, const struct rohc_flow *flow, u64 now_ns,
                              u64 idle_ns, bool spares_cid_0);

/* Counts a new SSRC against the flow's ports. False if they have had too many of late. */
bool rohc_flow_may_be_rtp(struct flow_table *table, const struct rohc_flow *flow, u64 now_ns,
                          u64 idle_ns);

/* An SSRC has been seen again, which clears its ports. */
void rohc_flow_is_rtp(struct flow_table *table, const struct rohc_flow *flow);
