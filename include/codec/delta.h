/* The two encodings of differences. */
#pragma once

#include "codec/job.h"

/* RFC 2508 section 3.3.4. */
#define DELTA_MIN (-16384)
#define DELTA_MAX 4194303

/* Up to 8 octets of header, gathered in a register with the last one lowest. */
struct packed {
    u64 octets;
    u32 size;
};

INLINE void pack(struct packed *packed, u32 value, u32 size)
{
    packed->octets = packed->octets << 8 * size | value;
    packed->size += size;
}

INLINE bool delta_fits(u32 delta)
{
    return delta - DELTA_MIN <= DELTA_MAX - DELTA_MIN;
}

/* Negative values take the codes that a shorter form makes redundant. */
INLINE void pack_delta(struct packed *packed, s32 delta)
{
    if (delta < -128)
        pack(packed, 0xc00000 | (delta + 16384), 3);
    else if (delta < 0)
        pack(packed, 0x8000 | (delta + 128), 2);
    else if (delta < 128)
        pack(packed, delta, 1);
    else if (delta < 16384)
        pack(packed, 0x8000 | delta, 2);
    else
        pack(packed, 0xc00000 | delta, 3);
}

/* Decodes the delta that begins at the top of `word`, and says how long it is. */
INLINE u32 unpack_delta(u32 word, u32 *size)
{
    if (word >> 31 == 0) {
        *size = 1;
        return word >> 24;
    }
    if (word >> 30 == 2) {
        const u32 value = word >> 16 & 0x3fff;

        *size = 2;
        return value < 128 ? value - 128 : value;
    }

    const u32 value = word >> 8 & 0x3fffff;

    *size = 3;
    return value < 16384 ? value - 16384 : value;
}

/* Each `emit` returns the new size of the output. */
STEP u32 emit_delta(struct codec_job *job, u32 delta)
{
    REQUIRE(job);
    struct packed packed = {};

    pack_delta(&packed, delta);
    poke32(&job->out, job->out_size, packed.octets << 8 * (4 - packed.size));
    return job->out_size += packed.size;
}

STEP u32 take_delta(struct codec_job *job)
{
    REQUIRE(job);
    u32 size;
    const u32 delta = unpack_delta(peek32(&job->in, job->in_at), &size);

    job->in_at += size;
    return delta;
}

/* RFC 1144 section 3.2.2: 1 to 255 take one octet, and a zero octet announces two more. */
STEP u32 emit_tcp_delta(struct codec_job *job, u32 delta)
{
    REQUIRE(job);
    if (delta >= 1 && delta <= 255) {
        emit8(job, delta);
    } else {
        emit8(job, 0);
        emit16(job, delta);
    }
    return job->out_size;
}

STEP u32 take_tcp_delta(struct codec_job *job)
{
    REQUIRE(job);
    const u8 first = take8(job);

    return first ? first : take16(job);
}
