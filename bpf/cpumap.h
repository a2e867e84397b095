/* Spreads decompression over CPUs by pseudowire and CID, so each flow stays in order. */
#pragma once

#include "core_fast.h"

/* The CID, or 0 for a frame that has none, which may go to any CPU. */
INLINE u32 cid_of_frame(struct xdp_md *frame, const struct pseudowire *pw, u32 payload_at)
{
    struct fast_frame fast;

    if (open_fast_frame(frame, payload_at, &fast) && fast_cid(&fast) != NO_FAST_CID)
        return fast_cid(&fast);

    struct scratch *scratch = start_scratch(0, ACTION_CORE, payload_at);

    if (!scratch || !open_payload(frame, scratch, pw->on_own_lsp))
        return 0;
    scratch->job.settings = pw->decompress;
    scratch->job.cid = scratch->job.in_at = 0;
    read_cid(&scratch->job);
    return scratch->job.cid;
}

STEP int redirect_to_cpu(struct xdp_md *frame, u32 slot, u32 payload_at)
{
    const struct pseudowire *pw = entry(&pseudowires, slot);

    if (!pw || pw->handler != HANDLER_CODEC || !cpu_count)
        return DECLINED;

    const u8 first = first_octet(frame, payload_at);

    /* A frame that has gone through a cpumap cannot reach an AF_XDP socket. */
    if (is_for_channel(pw, first) || first == HC_BUNDLE || follows_bundles(pw, clock_ms()))
        return DECLINED;

    const u64 *cpu = entry(&cpus, (slot + cid_of_frame(frame, pw, payload_at)) % cpu_count);

    if (!cpu || bpf_redirect_map(&cpu_queues, (u32)*cpu, 0) != XDP_REDIRECT)
        return DECLINED;
    note_handover(frame, REDIRECT_TO_CPU, *cpu, slot, FROM_CORE);
    return XDP_REDIRECT;
}
