/*
 * Gives a new flow the CID that has been free longest, in the lowest group that has one. An active
 * flow is never evicted.
 */
#pragma once

#include "codec/flow_table.h"
#include "codec/lock.h"

#define NO_CID            0x10000
#define GROUPS_PER_PACKET 4 /* bounds the work that one new flow can cause */

/* A CID that signalling has given to a flow waits only for the shortest `idle-timeout`. */
#define GRANTED_REUSE_TIME 1000

/* TCP has no generation, so its CIDs also wait until no segment can still be on its way. */
INLINE u32 reuse_time(const struct codec_job *job)
{
    const u32 timeout = job->grant ? GRANTED_REUSE_TIME : job->settings.idle_timeout;

    return job->shape.kind == FLOW_TCP && timeout < MIN_WRAP ? MIN_WRAP : timeout;
}

INLINE bool is_reclaimable(const struct codec_job *job, const struct compressor *context)
{
    return context->shape.kind == FLOW_NONE ||
           elapsed(job->now, context->last_used) >= reuse_time(job);
}

/* The index of CID 0 in the space that the packet's flow belongs to. */
INLINE u32 first_of_space(const struct codec_job *job)
{
    return job->settings.first_context + (job->shape.kind == FLOW_TCP ? job->settings.contexts : 0);
}

/* How long the context at `index` has been quiet; for ever, if it is unused. */
STEP u32 quiet_time(const struct codec_job *job, u32 index)
{
    REQUIRE(job);
    const struct compressor *context = compressor_at(job, index);

    if (!context)
        return 0;
    return context->shape.kind == FLOW_NONE ? ~0U : elapsed(job->now, context->last_used);
}

/* Counts the context of `cid` towards the group's oldest. Says whether it was never used. */
STEP bool weigh_context(const struct codec_job *job, struct cid_group *group, u32 cid)
{
    REQUIRE(job && group);
    const u32 quiet = quiet_time(job, first_of_space(job) + cid);

    if (quiet > job->now - group->oldest) {
        group->oldest = job->now - quiet;
        group->oldest_cid = cid;
    }
    return quiet == ~0U;
}

/* The CID from `first` in one group that has been free longest, or NO_CID. */
STEP u32 search_group(const struct codec_job *job, struct cid_group *group, u32 first, u32 limit)
{
    REQUIRE(job && group);
    group->oldest = job->now;
    NO_UNROLL
    for (u32 offset = 0; offset < CID_GROUP_SIZE && first + offset < limit; offset++)
        if (weigh_context(job, group, first + offset))
            break;
    group->full = job->now - group->oldest < reuse_time(job);
    return group->full ? NO_CID : group->oldest_cid;
}

INLINE bool may_have_free(const struct codec_job *job, const struct cid_group *group)
{
    return !group->full || elapsed(job->now, group->oldest) >= reuse_time(job);
}

STEP bool group_may_have_free(const struct codec_job *job, const struct allocator *allocator,
                              u32 group)
{
    REQUIRE(job && allocator);
    return may_have_free(job, &allocator->groups[group % CID_GROUPS]);
}

/* The first group from `from` that is worth a search, or CID_GROUPS. */
STEP u32 next_group(const struct codec_job *job, const struct allocator *allocator, u32 from,
                    u32 limit)
{
    REQUIRE(job && allocator);
    NO_UNROLL
    for (u32 count = 0; count < CID_GROUPS; count++) {
        u32 group = from + count;

        FORGET(group);
        if (group * CID_GROUP_SIZE >= limit)
            break;
        if (group_may_have_free(job, allocator, group))
            return group;
    }
    return CID_GROUPS;
}

STEP u32 free_non_tcp_cid(const struct codec_job *job, struct allocator *allocator)
{
    REQUIRE(job && allocator);
    /* RFC 2507 section 5.3: a full header with one length field has room for a short CID only. */
    const u32 limit =
        smaller(job->settings.contexts, job->chain.length_count > 1 ? NO_CID : MAX_SHORT_CID + 1);
    u32 group = 0;

    NO_UNROLL
    for (u32 searches = 0; searches < GROUPS_PER_PACKET; searches++, group++) {
        group = next_group(job, allocator, group, limit);
        if (group >= CID_GROUPS)
            return NO_CID;

        const u32 cid = search_group(job, &allocator->groups[group], group * CID_GROUP_SIZE, limit);

        if (cid != NO_CID)
            return cid;
    }
    return allocator->fresh < limit ? allocator->fresh : NO_CID;
}

INLINE u32 free_cid(const struct codec_job *job, struct allocator *allocator)
{
    struct cid_group *tcp = &allocator->groups[CID_GROUPS];

    if (job->grant)
        return job->grant <= job->settings.contexts ? job->grant - 1 : NO_CID;
    if (job->shape.kind != FLOW_TCP)
        return free_non_tcp_cid(job, allocator);
    return may_have_free(job, tcp) ? search_group(job, tcp, 0, job->settings.tcp_contexts) : NO_CID;
}

/*
 * The generation and the link sequence run on from the CID's last flow, so that the decompressor
 * can tell if the new flow's full headers are lost (RFC 2507 section 8).
 */
INLINE void start_flow(const struct codec_job *job, struct compressor *context, u32 cid)
{
    context->shape = job->shape;
    context->pseudowire = job->pseudowire;
    context->cid = cid;
    context->last_used = job->now;
    context->fast = 0;
    context->request = context->served = 0;
    context->packets = context->octets_saved = 0;
    context->timestamp_delta = context->timestamp_step = 0;
    context->id_streak = context->id_repeats = 0;
    context->changes_due = context->absolutes_due = context->stalls = 0;
    context->deltas_lost = context->retyped = false;
    context->repeats = (struct repeats){};
    context->tcp_scales_window = false;
    context->nodeltas_due = 0;
    window_copy(&context->header, 0, &job->in, 0, job->header_size);
}

/* Returns the index of the context that the packet's flow now has, or NO_CONTEXT. */
STEP u32 claim_context(const struct codec_job *job, struct allocator *allocator)
{
    REQUIRE(job && allocator);
    const u32 cid = free_cid(job, allocator);
    const u32 index = first_of_space(job) + cid;
    struct compressor *context = cid == NO_CID ? NULL : compressor_at(job, index);

    if (!context || !lock_take(&context->lock))
        return NO_CONTEXT;

    const bool claimed = is_reclaimable(job, context);

    if (claimed) {
        start_flow(job, context, cid);
        if (!flow_link(job, context, index))
            context->shape.kind = FLOW_NONE;
        if (job->shape.kind != FLOW_TCP && cid >= allocator->fresh)
            allocator->fresh = cid + 1;
    }
    lock_release(&context->lock);
    return claimed ? index : NO_CONTEXT;
}
