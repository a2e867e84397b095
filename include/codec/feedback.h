/* CONTEXT_STATE: asking for a FULL_HEADER, and being asked (RFC 2508 3.3.5, RFC 2507 10.2). */
#pragma once

#include "codec/delta.h"
#include "codec/flow_table.h"

#define FIRST_RETRY        100 /* ms; each wait is twice the last, */
#define MAX_RETRY_DOUBLES  3   /* up to 800 ms */
#define REQUESTS_FORGOTTEN 2000

/* The first N+1 requests go at once (RFC 3545 section 2.3), and then ever more slowly. */
INLINE bool may_request(const struct codec_job *job, struct decompressor *context)
{
    const u32 prompt = job->settings.loss_burst + 1;
    const u32 waited = elapsed(job->now, context->requested_at);

    if (waited >= REQUESTS_FORGOTTEN)
        context->requests = 0;
    if (context->requests >= prompt && waited < (u32)FIRST_RETRY << (context->requests - prompt))
        return false;
    context->requests += context->requests < prompt + MAX_RETRY_DOUBLES;
    context->requested_at = job->now;
    return true;
}

/*
 * Leaves a request in `job->feedback` if one may be sent, and returns `reason`. RFC 2507 has no
 * request for a non-TCP context; IPHC borrows RFC 2508's rather than wait seconds for a refresh.
 */
STEP enum reason request_repair(struct codec_job *job, struct decompressor *context,
                                enum reason reason)
{
    REQUIRE(job && context);
    struct packed packed = {};

    if (!may_request(job, context))
        return reason;
    if (job->shape.kind == FLOW_TCP) {
        pack(&packed, STATE_TCP_REQUEST << 16 | 1 << 8 | job->cid, 3);
    } else {
        if (job->cid > MAX_SHORT_CID)
            pack(&packed, STATE_LONG_CIDS << 24 | 1 << 16 | job->cid, 4);
        else
            pack(&packed, STATE_SHORT_CIDS << 16 | 1 << 8 | job->cid, 3);
        pack(&packed, (STATE_INVALID | context->motion.sequence) << 8 | context->generation, 2);
    }
    *(raw64 *)job->feedback = NET64(packed.octets << 8 * (8 - packed.size));
    job->feedback_size = packed.size;
    return reason;
}

#define STATE_HEAD_SIZE         2
#define STATE_BLOCKS_PER_WINDOW (WINDOW_SIZE / 4)
#define STATE_WINDOWS           4 /* for the 255 blocks that a packet can hold */

/* The size of each block in a CONTEXT_STATE packet of this type; 0 for an unknown type. */
INLINE u32 state_block_size(u8 type)
{
    if (type == STATE_TCP_REQUEST)
        return 1;
    return type == STATE_SHORT_CIDS || type == STATE_LONG_CIDS ? 2 + type : 0;
}

/* Posts the request in the block at `job->in_at`, for the flow's next packet to answer. */
STEP bool take_state_block(struct codec_job *job, u32 type)
{
    REQUIRE(job);
    const struct codec_settings *settings = &job->settings;
    const bool tcp = type == STATE_TCP_REQUEST;
    const u32 cid = type == STATE_LONG_CIDS ? take16(job) : take8(job);
    const u16 state = tcp ? STATE_INVALID << 8 : take16(job);

    /* A block without the I bit is advice, which a compressor may ignore. */
    if (!(state & STATE_INVALID << 8) || cid >= (tcp ? settings->tcp_contexts : settings->contexts))
        return false;

    struct compressor *context =
        compressor_at(job, settings->first_context + (tcp ? settings->contexts : 0) + cid);

    if (context)
        *(volatile u32 *)&context->request = state;
    return context;
}

/* Takes `count` blocks from the start of the window, or as many as it holds. Returns how many. */
STEP u32 take_state_blocks(struct codec_job *job, u32 type, u32 count)
{
    REQUIRE(job);
    job->in_at = 0;
    NO_UNROLL
    for (u32 block = 0; block < STATE_BLOCKS_PER_WINDOW && block < count; block++)
        take_state_block(job, type);
    return smaller(count, STATE_BLOCKS_PER_WINDOW);
}

/* Whoever includes this fills `job->in` from `offset` in the packet; false if that fails. */
INLINE bool load_window(struct codec_job *job, void *packet, u32 offset);

/* `job->settings` must be the compressor's. */
INLINE enum reason take_context_state(struct codec_job *job, void *packet)
{
    const u8 type = peek8(&job->in, 0);
    const u32 block_size = state_block_size(type);
    u32 left = peek8(&job->in, 1);
    u32 offset = STATE_HEAD_SIZE;

    if (!block_size || job->size < offset + left * block_size)
        return REASON_MALFORMED;
    NO_UNROLL
    for (u32 round = 0; round < STATE_WINDOWS && left && load_window(job, packet, offset);
         round++) {
        const u32 taken = take_state_blocks(job, type, left);

        left -= taken;
        offset += taken * block_size;
    }
    return REASON_FEEDBACK;
}
