/*
 * The negative cache of RFC 2508 section 3.1. Encrypted UDP often looks like RTP with a new SSRC
 * in every packet, and would take a context for each. After a few such strangers, the packets
 * between those ports are compressed as plain UDP, but for an SSRC that is seen twice running. Each
 * SSRC that does come again lets in a few more, so a trunk of calls on one port is soon served.
 */
#pragma once

#include "codec/allocator.h"

#define SSRC_CREDIT     4
#define MAX_SSRC_CREDIT 256

/* Identifies the packet's addresses and ports, whatever its SSRC. */
STEP u32 ports_hash(struct codec_job *job)
{
    REQUIRE(job);
    job->shape.kind = FLOW_UDP;

    const u32 hash = hash_packet(job);

    job->shape.kind = FLOW_RTP;
    hash_packet(job);
    return hash;
}

INLINE struct churn *churn_entry(struct allocator *allocator, u32 hash)
{
    FORGET(hash);
    return &allocator->churn[hash % CHURN_ENTRIES];
}

/* Notes an SSRC that has no context, and says whether it deserves one. */
STEP bool admit_ssrc(struct codec_job *job, struct allocator *allocator)
{
    REQUIRE(job && allocator);
    const u32 hash = ports_hash(job);
    const u32 ssrc = ssrc_of(&job->in, &job->shape);
    struct churn *churn = churn_entry(allocator, hash);

    if (churn->ports_hash != hash ||
        elapsed(job->now, churn->last_seen) >= job->settings.idle_timeout)
        *churn = (struct churn){.ports_hash = hash, .last_ssrc = ~ssrc, .credit = SSRC_CREDIT};

    const bool repeated = churn->last_ssrc == ssrc;

    churn->last_ssrc = ssrc;
    churn->last_seen = job->now;
    if (repeated)
        return true;
    if (!churn->credit)
        return false;
    churn->credit--;
    return true;
}

/* An SSRC has come again, so these ports do carry RTP. Says whether they were under suspicion. */
STEP bool confirm_ssrc(struct codec_job *job, struct allocator *allocator)
{
    REQUIRE(job && allocator);
    const u32 hash = ports_hash(job);
    struct churn *churn = churn_entry(allocator, hash);

    if (churn->ports_hash != hash)
        return false;
    churn->credit = smaller(churn->credit + SSRC_CREDIT, MAX_SSRC_CREDIT);
    return true;
}
