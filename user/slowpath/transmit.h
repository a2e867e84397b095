/*
 * One worker's ways out. A frame for the core goes straight onto the port's AF_XDP socket, on
 * the XDP path. All else goes through the recirculation veth (see maps/meta.h), and so the qdisc or
 * the kernel's own routing. The transmitter owns its two sockets on the recirculation veth, and
 * borrows the ports'.
 */
#pragma once

#include "maps/meta.h"
#include "reasons.h"
#include "slowpath/engine.h"
#include "slowpath/socket.h"

struct transmitter {
    struct queue_socket recirc;
    int long_frames; /* a packet socket on the recirculation veth, for what outgrows an AF_XDP frame
                      */
    struct queue_socket *ports;
    u32 port_count;
    bool on_xdp_path; /* otherwise nothing may bypass the core's qdisc */
};

bool transmit_open(struct transmitter *transmitter, u32 recirc_entrance, u32 queue,
                   struct error *error);
void transmit_close(struct transmitter *transmitter);

/*
 * Each sends `link` and then `frame`, and returns REASON_NONE or why it was dropped. The first pads
 * the frame to `least` octets, and sends it on the metadata's interface.
 */
enum reason transmit_to_core(struct transmitter *transmitter, struct frame_meta meta,
                             struct octets link, const struct engine_frame *frame, u32 least);
enum reason transmit_to_recirc(struct transmitter *transmitter, struct frame_meta meta,
                               struct octets link, const struct engine_frame *frame);

/* Nothing leaves before this. False if some frames must wait for a later call. */
bool transmit_flush(struct transmitter *transmitter);
