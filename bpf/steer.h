/* Hands a frame, behind a ticket, to the slow path's AF_XDP socket on its receive queue. */
#pragma once

#include "codec/check.h"
#include "frame.h"
#include "port.h"

/* `no_socket` is the reason to give when no agent is listening. */
STEP enum reason steer(struct xdp_md *frame, struct trip *trip, enum reason no_socket)
{
    REQUIRE(trip);
    const struct port *port = port_of(frame->ingress_ifindex);
    const u32 queue = frame->rx_queue_index;

    if (!port || queue >= port->socket_count || !entry(&sockets, port->first_socket + queue))
        return no_socket;
    /* A socket would be given only the first of several buffers. */
    if (bpf_xdp_get_buff_len(frame) != (u64)(frame_end(frame) - frame_start(frame)) ||
        !push_ticket(frame, &trip->ticket))
        return no_socket;
    if (bpf_redirect_map(&sockets, port->first_socket + queue, XDP_DROP) != XDP_REDIRECT)
        return REASON_SEND_FAILED;
    trip->outcome = OUTCOME_STEERED;
    return REASON_NONE;
}

/* The frame keeps its TTL, but takes the checksum that may have been finished in `job.in`. */
STEP enum reason steer_to_compress(struct xdp_md *frame, struct trip *trip)
{
    REQUIRE(trip);
    const struct job *job = &trip->job;
    const u32 at = transport_checksum_at(&job->chain);
    const enum reason reason = job->size > SLOW_PATH_PACKET_MAX
                                   ? REASON_TOO_BIG
                                   : steer(frame, trip, REASON_PSEUDOWIRE_DOWN);

    if (!reason && has_transport_checksum(&job->chain))
        bpf_xdp_store_bytes(frame, sizeof(struct ticket) + trip->ticket.payload_at + at,
                            place(&trip->job.in, at), 2);
    return reason;
}
