/*
 * Finds a flow's context. The table is open-addressed, takes no lock, and may hold stale entries:
 * an entry only suggests a context, and the header stored there decides.
 */
#pragma once

#include "codec/fields.h"
#include "codec/flow_hash.h"

/* Whoever includes this says where the contexts and the table are kept. Each may return NULL. */
INLINE struct compressor *compressor_at(const struct codec_job *job, u32 index);
INLINE struct flow_row *flow_row_at(const struct codec_job *job,
                                    u32 row); /* modulo the table's size */
INLINE u64 flow_hash_seed(void);

INLINE u32 *flow_entry(const struct codec_job *job, u32 slot)
{
    struct flow_row *row = flow_row_at(job, slot / FLOW_SLOTS_PER_ROW);

    FORGET(slot);
    return row ? &row->slots[slot % FLOW_SLOTS_PER_ROW] : NULL;
}

/* Sets `job->hash` and `job->tag` for the flow that `job->shape` describes; returns the former. */
STEP u32 hash_packet(struct codec_job *job)
{
    REQUIRE(job);
    const u64 hash = hash_header(&job->in, &job->shape, flow_hash_seed());

    job->tag = hash_tag(hash);
    return job->hash = hash_home(hash);
}

/* Whether the packet belongs to the flow in `context`. */
STEP bool is_same_flow(const struct codec_job *job, const struct compressor *context)
{
    REQUIRE(job && context);
    if (!same_shape(&job->shape, &context->shape))
        return false;
    if (job->shape.kind == FLOW_RTP &&
        ssrc_of(&job->in, &job->shape) != ssrc_of(&context->header, &job->shape))
        return false;
    /* TCP has no generation to show that a change was missed, so a change takes a new context. */
    return same_fields(job, &context->header,
                       job->shape.kind == FLOW_TCP && job->settings.reordering ? FIELD_CONSTANT
                                                                               : FIELD_DEFINING);
}

STEP u32 flow_at_slot(const struct codec_job *job, u32 slot)
{
    REQUIRE(job);
    u32 *entry = flow_entry(job, slot);

    if (!entry)
        return NO_CONTEXT;

    const u32 index = suggested_context(*entry, job->tag);
    const struct compressor *context = index == NO_CONTEXT ? NULL : compressor_at(job, index);

    if (!context || !is_same_flow(job, context))
        return NO_CONTEXT;
    if (context->pseudowire == job->pseudowire)
        return index;
    *entry = 0; /* the rules have moved the flow to another pseudowire */
    return NO_CONTEXT;
}

/* The index of the packet's context, or NO_CONTEXT. It must be proved again under the lock. */
STEP u32 flow_find(const struct codec_job *job)
{
    REQUIRE(job);
    NO_UNROLL
    for (u32 probe = 0; probe < FLOW_PROBES; probe++) {
        const u32 index = flow_at_slot(job, probed_slot(job->hash, probe));

        if (index != NO_CONTEXT)
            return index;
    }
    return NO_CONTEXT;
}

STEP bool flow_link_at(const struct codec_job *job, struct compressor *context, u32 index, u32 slot)
{
    REQUIRE(job && context);
    u32 *entry = flow_entry(job, slot);

    if (!entry)
        return false;

    const u32 old = *entry;
    const struct compressor *holder = old ? compressor_at(job, (old - 1) & FLOW_INDEX_MASK) : NULL;

    if (holder && holder != context && holder->shape.kind != FLOW_NONE &&
        flow_entry(job, holder->slot) == entry)
        return false;
    context->slot = slot;
    return __sync_val_compare_and_swap(entry, old, flow_entry_for(job->tag, index)) == old;
}

/* Makes the table lead to the context at `index` from the packet's flow, and from no other. */
STEP bool flow_link(const struct codec_job *job, struct compressor *context, u32 index)
{
    REQUIRE(job && context);
    u32 *former = flow_entry(job, context->slot);

    if (former) {
        const u32 old = *former;

        if ((old & FLOW_INDEX_MASK) == index + 1)
            __sync_val_compare_and_swap(former, old, 0);
    }
    NO_UNROLL
    for (u32 probe = 0; probe < FLOW_PROBES; probe++)
        if (flow_link_at(job, context, index, probed_slot(job->hash, probe)))
            return true;
    return false;
}
