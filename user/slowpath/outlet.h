/*
 * One worker's ways out. A frame for the core goes straight onto the port's AF_XDP socket, on
 * the XDP path. All else takes the detour (see maps/detour.h), and so the qdisc or the kernel's
 * own routing. The outlet owns its two sockets on the detour, and borrows the ports'.
 */
#pragma once

#include "maps/detour.h"
#include "reasons.h"
#include "rohc/rohc.h"
#include "slowpath/socket.h"

struct outlet {
    struct queue_socket detour;
    int long_frames; /* a packet socket on the detour, for what outgrows an AF_XDP frame */
    struct queue_socket *ports;
    u32 port_count;
    bool on_xdp_path; /* otherwise nothing may bypass the core's qdisc */
};

bool outlet_open(struct outlet *outlet, u32 detour_entrance, u32 queue, struct error *error);
void outlet_close(struct outlet *outlet);

/* A frame is `front` and then `packet`. Each returns REASON_NONE, or why it was dropped. */
struct parcel {
    const u8 *front;
    u32 front_size;
    struct rohc_packet packet;
};

/* Pads the frame to Ethernet's minimum, and sends it on the ticket's interface. */
enum reason outlet_to_core(struct outlet *outlet, struct ticket ticket,
                           const struct parcel *parcel);

enum reason outlet_to_detour(struct outlet *outlet, struct ticket ticket,
                             const struct parcel *parcel);

/* Nothing leaves before this. False if some frames must wait for a later call. */
bool outlet_flush(struct outlet *outlet);
