#include "rohc/compressor/flows.h"

#include "rohc/channel.h"

#include <stdlib.h>

#define BUCKETS_PER_CONTEXT 4
#define SWEEP_PERIOD_NS     250000000
#define STRANGERS_MAX       3

bool rohc_flows_open(struct flow_table *table, u32 count)
{
    u32 bucket_bits = 1;

    while (1U << bucket_bits < BUCKETS_PER_CONTEXT * count)
        bucket_bits++;
    *table = (struct flow_table){
        .encoders = rohc_contexts_new(count, sizeof(struct encoder)),
        .buckets = calloc(1U << bucket_bits, sizeof(u16)),
        .taken = calloc(count / 64 + 1, sizeof(u64)),
        .bucket_shift = 64 - bucket_bits,
        .count = count,
    };
    /* Where the kernel put the table is something that a sender of traffic cannot know. */
    table->seed = hash_step(0, (size_t)table->encoders);
    if (table->encoders && table->buckets && table->taken)
        return true;
    rohc_flows_close(table);
    return false;
}

void rohc_flows_close(struct flow_table *table)
{
    for (u32 cid = 0; cid < table->ever_used; cid++)
        rohc_lists_free(table->encoders[cid].lists);
    rohc_contexts_free(table->encoders);
    free(table->buckets);
    free(table->taken);
    *table = (struct flow_table){0};
}

static void release(struct flow_table *table, struct encoder *encoder)
{
    u16 *link = flow_bucket(table, &encoder->flow);

    while (*link != encoder->cid + 1)
        link = &table->encoders[*link - 1].next;
    *link = encoder->next;
    table->taken[encoder->cid / 64] &= ~(1ULL << encoder->cid % 64);
    encoder->in_use = false;
}

/* However many new flows come, the table is searched for idle ones only a few times a second. */
static void sweep(struct flow_table *table, u64 now_ns, u64 idle_ns)
{
    if (now_ns - table->swept_ns < SWEEP_PERIOD_NS)
        return;
    table->swept_ns = now_ns;
    for (u32 cid = 0; cid < table->ever_used; cid++) {
        struct encoder *const encoder = &table->encoders[cid];

        if (encoder->in_use && (s64)(now_ns - encoder->pace.last_ns) >= (s64)idle_ns)
            release(table, encoder);
    }
}

/* The last word always has a clear bit. */
static u32 lowest_free(const struct flow_table *table, bool spares_cid_0)
{
    u64 taken = table->taken[0] | spares_cid_0;
    u32 word = 0;

    while (taken == ~0ULL)
        taken = table->taken[++word];

    const u32 cid = word * 64 + __builtin_ctzll(~taken);

    return cid < table->count || table->taken[0] & 1 || !table->count ? cid : 0;
}

struct encoder *rohc_flow_add(struct flow_table *table, const struct rohc_flow *flow, u64 now_ns,
                              u64 idle_ns, bool spares_cid_0)
{
    if (!table->ever_used)
        table->opened_ns = now_ns;
    sweep(table, now_ns, idle_ns);

    const u32 cid = lowest_free(table, spares_cid_0);

    if (cid >= table->count)
        return NULL;

    struct encoder *const encoder = &table->encoders[cid];
    u16 *const bucket = flow_bucket(table, flow);

    table->taken[cid / 64] |= 1ULL << cid % 64;
    table->ever_used = cid < table->ever_used ? table->ever_used : cid + 1;
    encoder->cid = cid;
    /* A generated SN starts anywhere (RFC 3095 section 5.11.1), but a capture's always the same. */
    rohc_encoder_start(encoder, flow, flow_hash(flow, 0, now_ns) >> 48, table->opened_ns, now_ns);
    encoder->next = *bucket;
    *bucket = cid + 1;
    return encoder;
}

static struct suspect *suspect_of(struct flow_table *table, const struct rohc_flow *flow, u32 *hash)
{
    *hash = flow_hash(flow, 0, 0) >> 32;
    return &table->suspects[*hash % SUSPECTS];
}

bool rohc_flow_may_be_rtp(struct flow_table *table, const struct rohc_flow *flow, u64 now_ns,
                          u64 idle_ns)
{
    u32 hash;
    struct suspect *const suspect = suspect_of(table, flow, &hash);

    if (suspect->ports_hash != hash || !suspect->strangers || now_ns - suspect->since_ns >= idle_ns)
        *suspect = (struct suspect){hash, 0, now_ns};
    if (suspect->strangers == STRANGERS_MAX)
        return false;
    suspect->strangers++;
    return true;
}

void rohc_flow_is_rtp(struct flow_table *table, const struct rohc_flow *flow)
{
    u32 hash;
    struct suspect *const suspect = suspect_of(table, flow, &hash);

    if (suspect->ports_hash == hash)
        suspect->strangers = 0;
}
