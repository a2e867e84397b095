/* Hands a frame, behind metadata, to the slow path's AF_XDP socket on its receive queue. */
#pragma once

#include "codec/check.h"
#include "frame.h"
#include "port.h"
#include "redirect_log.h"

/* `no_socket` is the reason to give when no agent is listening. */
STEP enum reason punt(struct xdp_md *frame, struct scratch *scratch, enum reason no_socket)
{
    REQUIRE(scratch);
    const struct port *port = port_of(frame->ingress_ifindex);
    const u32 queue = frame->rx_queue_index;

    if (!port || queue >= port->socket_count || !entry(&sockets, port->first_socket + queue))
        return no_socket;
    /* A socket would be given only the first of several buffers. */
    if (bpf_xdp_get_buff_len(frame) != (u64)(frame_end(frame) - frame_start(frame)) ||
        !push_meta(frame, &scratch->meta))
        return no_socket;
    if (bpf_redirect_map(&sockets, port->first_socket + queue, XDP_DROP) != XDP_REDIRECT)
        return REASON_SEND_FAILED;
    note_handover(frame, REDIRECT_TO_SOCKET, port->first_socket + queue, scratch->meta.pseudowire,
                  is_from_core(scratch->meta.action) ? FROM_CORE : TOWARDS_CORE);
    scratch->outcome = OUTCOME_PUNTED;
    return REASON_NONE;
}

/*
 * Generic XDP sees again a frame that the slow path hands back, and must not punt it for ever. So
 * there a punted frame is given its own destination as its source, which no real one has.
 */
INLINE bool was_punted(struct xdp_md *frame)
{
    const u8 *start = frame_start(frame);

    return start + ETHERNET_HEADER_SIZE <= frame_end(frame) &&
           *(const raw16 *)start == *(const raw16 *)(start + ETHERNET_ADDRESS_SIZE) &&
           *(const raw32 *)(start + 2) == *(const raw32 *)(start + ETHERNET_ADDRESS_SIZE + 2);
}

INLINE void mark_punted(struct xdp_md *frame)
{
    u8 *start = frame_start(frame) + sizeof(struct frame_meta);

    if (start + ETHERNET_HEADER_SIZE <= frame_end(frame))
        __builtin_memcpy(start + ETHERNET_ADDRESS_SIZE, start, ETHERNET_ADDRESS_SIZE);
}

/* The frame keeps its TTL, but takes the checksum that may have been finished in `job.in`. */
STEP enum reason punt_to_compress(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    const struct codec_job *job = &scratch->job;
    const u32 at = transport_checksum_at(&job->chain);
    const bool generic = scratch->port_flags & PORT_PASSES_OFFLOAD;

    /* The slow path has counted why it passes. */
    if (generic && was_punted(frame))
        return REASON_NONE;

    const enum reason reason = job->size > SLOW_PATH_PACKET_MAX
                                   ? REASON_TOO_BIG
                                   : punt(frame, scratch, REASON_PSEUDOWIRE_DOWN);

    if (!reason && generic)
        mark_punted(frame);
    if (!reason && has_transport_checksum(&job->chain))
        bpf_xdp_store_bytes(frame, sizeof(struct frame_meta) + scratch->meta.payload_at + at,
                            place(&scratch->job.in, at), 2);
    return reason;
}
