/* An AF_XDP socket on one queue, with frame memory of its own. One worker owns it. */
#pragma once

#include <xdp/xsk.h>

#include "base.h"
#include "base/error.h"

#define SOCKET_FRAME_SIZE 4096

struct queue_socket {
    struct xsk_umem *umem;
    struct xsk_socket *xsk;
    struct xsk_ring_prod fill;
    struct xsk_ring_cons receive;
    struct xsk_ring_prod send;
    struct xsk_ring_cons completed;
    u8 *memory;
    u32 receive_frames; /* they come first in `memory`, and those for sending follow */
    u32 free_count;
    u64 *free_frames; /* for sending */
    u32 ifindex;
    u32 failures; /* frames that the kernel took and did not send, since they were last counted */
    u64 overruns; /* frames that it had no room to give us, as last read */
};

struct queue_place {
    u32 ifindex;
    u32 queue;
    u32 receive_frames; /* a power of two, or 0 for a socket that only sends */
};

/*
 * The socket always copies. A zero-copy one would supply the buffers of its whole queue, so a slow
 * worker would starve ARP, LDP and the other schemes, with no count of what was lost; and a frame
 * redirected from such a buffer has no head room left for a restored header.
 */
bool socket_open(struct queue_socket *socket, struct queue_place place, struct error *error);
void socket_close(struct queue_socket *socket);

int socket_fd(const struct queue_socket *socket);

struct frame {
    u8 *octets;
    u32 size;
};

/* Takes up to `most` frames, which are the caller's until socket_recycle(). */
u32 socket_receive(struct queue_socket *socket, struct frame *frames, u32 most);
void socket_recycle(struct queue_socket *socket, const struct frame *frames, u32 count);

/* Room for a frame of SOCKET_FRAME_SIZE, or NULL if too many are still unsent. */
u8 *socket_claim(struct queue_socket *socket);

/* Queues the frame that was last claimed. */
void socket_send(struct queue_socket *socket, u32 size);

/* Has the kernel send what is queued. False if some of it must wait. */
bool socket_flush(struct queue_socket *socket);

/* How many frames the kernel has dropped for want of room since the last call. */
u64 socket_new_overruns(struct queue_socket *socket);
