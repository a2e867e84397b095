/* The first look at a packet that may be compressed. */
#pragma once

#include "codec/fields.h"

/*
 * Parses the packet in `job->in`, and cuts link padding from `job->size`. A packet that passes has
 * the lengths and header checksums that a decompressor would infer.
 */
INLINE enum reason inspect_packet(struct codec_job *job)
{
    const u8 version = peek8(&job->in, 0) >> 4;

    if (job->size < IPV4_SIZE)
        return REASON_BAD_LENGTH;
    if (version != 4 && version != 6)
        return REASON_BAD_IP_HEADER;

    const u32 size = version == 4 ? peek16(&job->in, IPV4_LENGTH_AT)
                                  : IPV6_SIZE + peek16(&job->in, IPV6_LENGTH_AT);

    if (size > job->size)
        return REASON_BAD_LENGTH;
    job->size = size;

    const enum reason reason = chain_parse(job, &job->in, size, MAX_HEADER);

    if (reason)
        return reason;

    const u32 changed = infer_fields(job, &job->in, size);

    if (changed)
        return changed & INFERRED_LENGTH ? REASON_BAD_LENGTH : REASON_BAD_IP_HEADER;
    return REASON_NONE;
}
