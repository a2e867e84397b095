/* Reading and reshaping an XDP frame, which may lie in several buffers. */
#pragma once

#include "scratch.h"

#define MAX_SUM_CHUNKS (0x10000 / SUM_CHUNK + 1)

INLINE u8 *frame_start(const struct xdp_md *frame)
{
    return (u8 *)(long)frame->data;
}

/* The end of the first buffer. */
INLINE u8 *frame_end(const struct xdp_md *frame)
{
    return (u8 *)(long)frame->data_end;
}

/* clang would fold a difference of pointers into the 32-bit sums around it, which is refused. */
INLINE u32 distance(const u8 *from, const u8 *to)
{
    u64 octets = to - from;

    FORGET(octets);
    return octets;
}

/* The two Ethernet addresses. */
struct addresses {
    u64 first;
    u32 rest;
};

INLINE struct addresses read_addresses(const u8 *start)
{
    return (struct addresses){*(const raw64 *)start, *(const raw32 *)(start + 8)};
}

INLINE void write_addresses(u8 *start, struct addresses addresses)
{
    *(raw64 *)start = addresses.first;
    *(raw32 *)(start + 8) = addresses.rest;
}

/* `size` cut to between 1 and `most`, in a way that the verifier can follow. */
INLINE u64 bounded_size(u32 size, u32 most)
{
    u64 bounded = size - 1;

    FORGET(bounded);
    return (bounded < most ? bounded : most - 1) + 1;
}

/* `offset` counts from the metadata's `payload_at`, and `job->size` must be set. */
INLINE bool load_window(struct codec_job *job, void *frame, u32 offset)
{
    const struct scratch *scratch = (const struct scratch *)job;

    return offset < job->size &&
           !bpf_xdp_load_bytes(frame, scratch->meta.payload_at + offset, job->in.octets,
                               bounded_size(job->size - offset, WINDOW_SIZE));
}

STEP u16 sum_chunk(struct xdp_md *frame, struct scratch *scratch, u32 at, u32 end)
{
    REQUIRE(scratch);
    const u64 size = bounded_size(end - at, SUM_CHUNK);

    if (bpf_xdp_load_bytes(frame, at, scratch->chunk, size))
        return 0;
    *(raw32 *)&scratch->chunk[size] = 0;
    return fold((u32)bpf_csum_diff(NULL, 0, (__be32 *)scratch->chunk,
                                   bounded_size((size + 3) & ~3U, SUM_CHUNK), 0));
}

/* The sum of the frame's octets from `at` to `end`. */
STEP u16 sum_frame(struct xdp_md *frame, struct scratch *scratch, u32 at, u32 end)
{
    REQUIRE(scratch);
    scratch->sum = 0;
    NO_UNROLL
    for (u32 done = 0; done < MAX_SUM_CHUNKS * SUM_CHUNK && at + done < end; done += SUM_CHUNK)
        scratch->sum = fold((u32)scratch->sum + sum_chunk(frame, scratch, at + done, end));
    return scratch->sum;
}

INLINE void sum_beyond_window(struct xdp_md *frame, struct scratch *scratch)
{
    const u32 at = scratch->meta.payload_at;

    scratch->job.beyond_sum =
        scratch->job.size > WINDOW_SIZE
            ? sum_frame(frame, scratch, at + WINDOW_SIZE, at + scratch->job.size)
            : 0;
}

/*
 * Cuts any link padding, and resizes the frame so that `link_size` octets and `job.out` fit in
 * front of what the codec did not consume. Then writes `job.out`; the link header is the caller's.
 */
STEP bool replace_header(struct xdp_md *frame, struct scratch *scratch, u32 link_size)
{
    REQUIRE(scratch);
    const struct codec_job *job = &scratch->job;
    const u32 payload_at = scratch->meta.payload_at;
    const int padding = bpf_xdp_get_buff_len(frame) - payload_at - job->size;

    if (padding && bpf_xdp_adjust_tail(frame, -padding))
        return false;
    if (bpf_xdp_adjust_head(frame, (int)(payload_at + job->in_at - link_size - job->out_size)))
        return false;
    return !bpf_xdp_store_bytes(frame, link_size, scratch->job.out.octets,
                                bounded_size(job->out_size, WINDOW_SIZE));
}

/* Puts metadata in front of the frame. */
INLINE bool push_meta(struct xdp_md *frame, const struct frame_meta *meta)
{
    if (bpf_xdp_adjust_head(frame, -(int)sizeof(*meta)))
        return false;

    struct frame_meta *room = (struct frame_meta *)frame_start(frame);

    if ((u8 *)(room + 1) > frame_end(frame))
        return false;
    *room = *meta;
    return true;
}
