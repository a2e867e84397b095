/* The general path towards the core: match, compress, label. */
#pragma once

#include "call.h"
#include "codec/compress.h"
#include "encap.h"
#include "offload.h"
#include "punt.h"
#include "router.h"

#define FITS_ANY_LINK 256 /* with its labels, in the 296 octets of the slowest (RFC 1144) */

INLINE u32 up_for(const struct pseudowire *pw, u64 now_ms)
{
    const u64 resumed_at = pw->liveness.resumed_at;

    /* User space's reading of the clock may be a jiffy ahead. */
    if (now_ms <= resumed_at)
        return 1;
    return resumed_at && !((now_ms - resumed_at) >> 31) ? now_ms - resumed_at + 1 : 0;
}

INLINE enum reason compress_frame(struct xdp_md *frame, struct scratch *scratch,
                                  const struct pseudowire *pw, const struct encap *encap)
{
    struct codec_job *job = &scratch->job;
    const u32 slot = scratch->meta.pseudowire;
    const u32 dscp = ip_dscp(peek16(&job->in, 0));

    job->settings = pw->compress;
    job->hears_peer = was_heard(pw->heard_at, job->now);
    job->up_for = up_for(pw, scratch->now_ms);
    job->grant = 0;
    scratch->on_own_lsp = pw->on_own_lsp;

    struct allocator *allocator = entry(&allocators, slot);
    enum reason reason = UNLIKELY(pw->on_own_lsp) ? find_call(scratch, pw->links_pad) : REASON_NONE;

    if (!reason)
        reason = allocator ? compress_packet(job, allocator) : REASON_PSEUDOWIRE_DOWN;
    if (reason)
        return reason;

    const u32 compressed = result_size(job);
    struct compressor *context = compressor_at(job, job->context);

    if (!context)
        return REASON_NO_CONTEXT;
    if (!ssrcs_matter && job->shape.kind == FLOW_RTP)
        ssrcs_matter = true;
    /* Only this path looks at what a tunnel may hide, and at whether a call is still admitted. */
    if (is_tunnel_port(job) || job->grant)
        context->fast = 0;

    const enum reason failure =
        encapsulate(frame, scratch, encap, dscp, is_bundling(pw, scratch->now_ms));

    if (failure) {
        /* The context has moved on, so to the far end this is a loss. */
        context->request = STATE_INVALID << 8;
        return failure;
    }
    count_carried(slot, TOWARDS_CORE, job->type, job->size, compressed);
    if (job->repaired)
        count_repair(slot, TOWARDS_CORE);
    return REASON_NONE;
}

/* Everything that must be known before the packet or its context is touched. */
INLINE enum reason admit(struct xdp_md *frame, struct scratch *scratch, u32 max_header)
{
    if (scratch->port_flags & PORT_ROUTES) {
        const enum reason reason = act_as_router(frame, scratch);

        if (reason)
            return reason;
    }
    if (has_transport_checksum(&scratch->job.chain))
        sum_beyond_window(frame, scratch);
    if (scratch->port_flags & (PORT_FINISHES_OFFLOAD | PORT_PASSES_OFFLOAD))
        return settle_offload(scratch, max_header);
    return REASON_NONE;
}

/* With no limit on the core, a frame may be as long as IP allows. */
INLINE u32 room_for(struct xdp_md *frame, const struct scratch *scratch,
                    const struct pseudowire *pw, const struct encap *encap)
{
    u32 room = room_of(pw, encap, scratch->now_ms);

    if (scratch->job.size > FITS_ANY_LINK)
        room = smaller(room, room_without_agent(frame, scratch, pw));
    if (is_bundling(pw, scratch->now_ms))
        room = smaller(room, SLOW_PATH_PACKET_MAX);
    return room == NO_MTU ? ~0U : room - HC_CONTROL_SIZE;
}

/* A router drops a packet in the other IP version's frame. On the tc path it may be labelled. */
INLINE bool agrees_with_ether_type(const struct xdp_md *frame, const struct codec_job *job)
{
    const u8 *start = frame_start(frame);

    return lies_before(start, ETHERNET_HEADER_SIZE, frame_end(frame)) &&
           get16(start + ETHERNET_TYPE_AT) != (is_ipv4(job) ? ETHER_IPV6 : ETHER_IPV4);
}

STEP enum reason enter_pseudowire(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;

    job->size = bpf_xdp_get_buff_len(frame) - scratch->meta.payload_at;

    enum reason reason =
        load_window(job, frame, 0) ? choose_pseudowire(scratch) : REASON_BAD_LENGTH;

    if (reason)
        return reason;
    if (!agrees_with_ether_type(frame, job))
        return REASON_BAD_IP_HEADER;

    struct pseudowire *pw = entry(&pseudowires, scratch->meta.pseudowire);

    tap_start(frame, scratch, pw);
    if (!pw || !may_send(frame, pw, scratch->now_ms))
        return REASON_PSEUDOWIRE_DOWN;

    const struct encap *encap = encap_of(pw);

    reason =
        admit(frame, scratch, pw->handler == HANDLER_CODEC ? pw->compress.max_header : MAX_HEADER);
    if (reason)
        return reason;
    job->room = room_for(frame, scratch, pw, encap);
    if (pw->handler != HANDLER_SLOW_PATH)
        reason = compress_frame(frame, scratch, pw, encap);
    else if (job->size <= job->room)
        return punt_to_compress(frame, scratch);
    else
        reason = REASON_TOO_BIG;
    /* The slow path sends what waits in bundles, and then hands the packet back. */
    return reason == REASON_TOO_BIG && is_bundling(pw, scratch->now_ms) &&
                   !punt_to_compress(frame, scratch)
               ? REASON_NONE
               : reason;
}

INLINE int from_access(struct xdp_md *frame, u32 port_flags)
{
    struct scratch *scratch =
        start_scratch(frame->ingress_ifindex, ACTION_ACCESS, ETHERNET_HEADER_SIZE);

    if (!scratch)
        return XDP_PASS;
    scratch->port_flags = port_flags;
    conclude(frame, scratch, TOWARDS_CORE, enter_pseudowire(frame, scratch));
    return verdict_of(frame, scratch);
}
