#include "slowpath/socket.h"

#include <errno.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define SEND_FRAMES 256

/* The kernel may be slow to say that it has taken entries, so rings have more than there are
 * frames. */
#define RING_SLACK 2
#define SEND_RING  (RING_SLACK * SEND_FRAMES)

/* The kernel frees a queue some time after the last socket on it has closed. */
#define BIND_TRIES    300
#define BIND_PAUSE_US 10000

static size_t memory_size(const struct queue_socket *socket)
{
    return (size_t)(socket->receive_frames + SEND_FRAMES) * SOCKET_FRAME_SIZE;
}

static int create_umem(struct queue_socket *socket)
{
    const struct xsk_umem_config config = {
        .fill_size = socket->receive_frames ? RING_SLACK * socket->receive_frames : 1,
        .comp_size = SEND_FRAMES,
        .frame_size = SOCKET_FRAME_SIZE,
    };

    return xsk_umem__create(&socket->umem, socket->memory, memory_size(socket), &socket->fill,
                            &socket->completed, &config);
}

static void offer_frames(struct queue_socket *socket)
{
    u32 at = 0;

    xsk_ring_prod__reserve(&socket->fill, socket->receive_frames, &at);
    for (u32 i = 0; i < socket->receive_frames; i++)
        *xsk_ring_prod__fill_addr(&socket->fill, at + i) = (u64)i * SOCKET_FRAME_SIZE;
    xsk_ring_prod__submit(&socket->fill, socket->receive_frames);
}

static int bind_once(struct queue_socket *socket, const char *name, struct queue_place place)
{
    const struct xsk_socket_config config = {
        .rx_size = place.receive_frames,
        .tx_size = SEND_RING,
        .libxdp_flags = XSK_LIBXDP_FLAGS__INHIBIT_PROG_LOAD,
        .bind_flags = XDP_USE_NEED_WAKEUP | XDP_COPY,
    };
    int status = create_umem(socket);

    if (status)
        return status;
    offer_frames(socket);
    status =
        xsk_socket__create(&socket->xsk, name, place.queue, socket->umem,
                           place.receive_frames ? &socket->receive : NULL, &socket->send, &config);
    if (status) {
        xsk_umem__delete(socket->umem);
        socket->umem = NULL;
    }
    return status;
}

static int bind_queue(struct queue_socket *socket, const char *name, struct queue_place place)
{
    int status = bind_once(socket, name, place);

    for (u32 tries = 1; status == -EBUSY && tries < BIND_TRIES; tries++) {
        usleep(BIND_PAUSE_US);
        status = bind_once(socket, name, place);
    }
    return status;
}

bool socket_open(struct queue_socket *socket, struct queue_place place, struct error *error)
{
    char name[IF_NAMESIZE];

    *socket =
        (struct queue_socket){.receive_frames = place.receive_frames, .ifindex = place.ifindex};
    if (!if_indextoname(place.ifindex, name))
        return fail_errno(error, errno, "cannot find interface %u", place.ifindex);

    void *const memory =
        mmap(NULL, memory_size(socket), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    socket->memory = memory == MAP_FAILED ? NULL : memory;
    socket->free_frames = calloc(SEND_FRAMES, sizeof(u64));

    const int status =
        socket->memory && socket->free_frames ? bind_queue(socket, name, place) : -ENOMEM;

    if (status) {
        socket_close(socket);
        return fail_errno(error, status, "%s: cannot open an AF_XDP socket on queue %u", name,
                          place.queue);
    }
    for (; socket->free_count < SEND_FRAMES; socket->free_count++)
        socket->free_frames[socket->free_count] =
            (u64)(place.receive_frames + socket->free_count) * SOCKET_FRAME_SIZE;
    return true;
}

void socket_close(struct queue_socket *socket)
{
    if (socket->umem) {
        xsk_socket__delete(socket->xsk);
        xsk_umem__delete(socket->umem);
    }
    if (socket->memory)
        munmap(socket->memory, memory_size(socket));
    free(socket->free_frames);
    *socket = (struct queue_socket){0};
}

int socket_fd(const struct queue_socket *socket)
{
    return xsk_socket__fd(socket->xsk);
}

u32 socket_receive(struct queue_socket *socket, struct frame *frames, u32 most)
{
    u32 at = 0;
    const u32 count = xsk_ring_cons__peek(&socket->receive, most, &at);

    for (u32 i = 0; i < count; i++) {
        const struct xdp_desc *const entry = xsk_ring_cons__rx_desc(&socket->receive, at + i);

        frames[i] = (struct frame){socket->memory + entry->addr, entry->len};
        __builtin_prefetch(frames[i].octets);
    }
    xsk_ring_cons__release(&socket->receive, count);
    return count;
}

void socket_recycle(struct queue_socket *socket, const struct frame *frames, u32 count)
{
    u32 at = 0;

    xsk_ring_prod__reserve(&socket->fill, count, &at);
    for (u32 i = 0; i < count; i++)
        *xsk_ring_prod__fill_addr(&socket->fill, at + i) =
            (frames[i].octets - socket->memory) & ~(u64)(SOCKET_FRAME_SIZE - 1);
    xsk_ring_prod__submit(&socket->fill, count);
    if (xsk_ring_prod__needs_wakeup(&socket->fill))
        recv(socket_fd(socket), NULL, 0, MSG_DONTWAIT);
}

static void reclaim(struct queue_socket *socket)
{
    u32 at = 0;
    const u32 count = xsk_ring_cons__peek(&socket->completed, SEND_FRAMES, &at);

    for (u32 i = 0; i < count; i++)
        socket->free_frames[socket->free_count++] =
            *xsk_ring_cons__comp_addr(&socket->completed, at + i);
    xsk_ring_cons__release(&socket->completed, count);
}

u8 *socket_claim(struct queue_socket *socket)
{
    if (!socket->free_count)
        socket_flush(socket);
    return socket->free_count ? socket->memory + socket->free_frames[socket->free_count - 1] : NULL;
}

void socket_send(struct queue_socket *socket, u32 size)
{
    u32 at = 0;

    xsk_ring_prod__reserve(&socket->send, 1, &at);
    *xsk_ring_prod__tx_desc(&socket->send, at) =
        (struct xdp_desc){.addr = socket->free_frames[--socket->free_count], .len = size};
    xsk_ring_prod__submit(&socket->send, 1);
}

static u32 unsent(struct queue_socket *socket)
{
    return SEND_RING - xsk_prod_nb_free(&socket->send, SEND_RING);
}

/* Each call sends a few dozen frames, and stops at one that is dropped. */
bool socket_flush(struct queue_socket *socket)
{
    u32 left = unsent(socket);

    for (u32 before = left + 1; left && left < before; left = unsent(socket)) {
        before = left;
        if (xsk_ring_prod__needs_wakeup(&socket->send) &&
            send(socket_fd(socket), NULL, 0, MSG_DONTWAIT) < 0 && errno == EBUSY)
            socket->failures++;
    }
    reclaim(socket);
    return !left;
}

u64 socket_new_overruns(struct queue_socket *socket)
{
    struct xdp_statistics statistics;
    socklen_t size = sizeof(statistics);
    const u64 before = socket->overruns;

    if (!getsockopt(socket_fd(socket), SOL_XDP, XDP_STATISTICS, &statistics, &size))
        socket->overruns = statistics.rx_dropped + statistics.rx_ring_full;
    return socket->overruns - before;
}
