/* Receives COMPRESSED_NON_TCP, under any scheme (RFC 2507 sections 6 and 9, RFC 2508 3.3.1). */
#pragma once

#include "codec/run.h"

/* Reads the CID, the generation and any data octet. */
INLINE void read_non_tcp_prefix(struct job *job)
{
    job->cid = take8(job);
    job->flags = take8(job);
    job->generation = job->flags & GENERATION;
    if (job->flags & NON_TCP_LONG_CID)
        job->cid = job->cid << 8 | take8(job);
    if (job->flags & NON_TCP_HAS_DATA)
        job->sequence = take8(job) & LINK_SEQUENCE;
}

STEP enum reason non_tcp_decompress(struct job *job, struct decompressor *context)
{
    REQUIRE(job && context);
    /* IPHC's header has no differences to go wrong, so its checksum is the receiver's business. */
    const bool strict = job->settings.scheme != SCHEME_IPHC;

    if (job->generation != context->generation || !recall_header(job, context))
        return request_repair(job, context, REASON_NO_CONTEXT);
    take_random(job, true);
    take_udp_checksum(job, context);
    take_leading_data(job);
    if (!complete_header(job))
        return REASON_MALFORMED;
    if (!header_is_credible(job, context, strict))
        return request_repair(job, context, REASON_BAD_CHECKSUM);

    job->motion.id_delta = 1;
    job->motion.timestamp_delta = 0;
    if (job->flags & NON_TCP_HAS_DATA)
        job->motion.sequence = job->sequence;
    context->missing = context->before.gap = 0;
    context->fingerprint = job->fingerprint;
    follow_run(job, &context->run, 0);
    return keep_header(job, context);
}
