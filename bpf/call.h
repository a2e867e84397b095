/* On an `ecrtp-lsp` pseudowire, a flow is compressed only once RSVP-TE has admitted it. */
#pragma once

#include "codec/fast_path.h"
#include "scratch.h"

/* With one label, the type octet and the shortest header, less than this would be padded. */
#define LEAST_UNPADDED_PAYLOAD \
    (ETHERNET_MIN_FRAME - ETHERNET_HEADER_SIZE - MPLS_ENTRY_SIZE - HC_TYPE_OCTET_SIZE - 2)

INLINE bool may_be_padded(const struct codec_job *job)
{
    const u8 first = peek8(&job->in, job->chain.size);

    return job->size < job->chain.size + (first >> 6 == 2 ? rtp_header_size(first) : 0) +
                           LEAST_UNPADDED_PAYLOAD;
}

INLINE void write_call_key(struct call_key *key, const struct scratch *scratch)
{
    const struct codec_job *job = &scratch->job;
    const u32 ip_at = job->chain.ip_at;

    *key =
        (struct call_key){.slot = scratch->meta.pseudowire, .version = peek8(&job->in, ip_at) >> 4};
    *(raw32 *)key->ports = load32(view(&job->in, job->chain.last_at));
    if (key->version == 4) {
        *(raw32 *)key->source = load32(view(&job->in, ip_at + IPV4_SOURCE_AT));
        *(raw32 *)key->destination = load32(view(&job->in, ip_at + IPV4_SOURCE_AT + 4));
        return;
    }
    for (u32 at = 0; at < 2 * sizeof(key->source); at += 8)
        *(raw64 *)((u8 *)key + at) = load64(view(&job->in, ip_at + IPV6_SOURCE_AT + at));
}

/* Sets the job's `grant`. */
STEP enum reason find_call(struct scratch *scratch, bool links_pad)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;

    if (chain_shape(&job->chain).kind != FLOW_UDP)
        return REASON_NOT_COMPRESSIBLE;
    if (links_pad && may_be_padded(job))
        return REASON_TOO_SHORT;

    struct call_key key; /* Linux 6.1 takes a key or a value only from the stack or a map */

    write_call_key(&key, scratch);

    struct call_entry *call = bpf_map_lookup_elem(&calls, &key);
    struct node *state = entry(&node, 0);

    if (call) {
        call->seen_ms = job->now;
        job->grant = call->grant;
        return job->grant ? REASON_NONE : REASON_NOT_ADMITTED;
    }

    const struct call_entry first = {.seen_ms = job->now};

    if (state && !bpf_map_update_elem(&calls, &key, &first, BPF_NOEXIST))
        __sync_fetch_and_add(&state->new_calls, 1);
    return REASON_NOT_ADMITTED;
}
