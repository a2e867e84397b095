/*
 * One worker's ways out. A frame for the core goes straight onto the port's AF_XDP socket, on
 * the XDP path. All else takes the detour (see maps/detour.h), and so the qdisc or the kernel's
 * own routing. The transmitter owns its two sockets on the detour, and borrows the ports'.
 */
#pragma once

#include "maps/detour.h"
#include "reasons.h"
#include "slowpath/engine.h"
#include "slowpath/socket.h"

struct transmitter {
    struct queue_socket detour;
    int long_frames; /* a packet socket on the detour, for what outgrows an AF_XDP frame */
    struct queue_socket *ports;
    u32 port_count;
    bool on_xdp_path; /* otherwise nothing may bypass the core's qdisc */
};

bool transmit_open(struct transmitter *transmitter, u32 detour_entrance, u32 queue,
                   struct error *error);
void transmit_close(struct transmitter *transmitter);

/*
 * Each sends `link` and then `frame`, and returns REASON_NONE or why it was dropped. The first pads
 * the frame to Ethernet's minimum, and sends it on the ticket's interface.
 */
enum reason transmit_to_core(struct transmitter *transmitter, struct ticket ticket,
                             struct octets link, const struct engine_frame *frame);
enum reason transmit_to_detour(struct transmitter *transmitter, struct ticket ticket,
                               struct octets link, const struct engine_frame *frame);

/* Nothing leaves before this. False if some frames must wait for a later call. */
bool transmit_flush(struct transmitter *transmitter);
