#include "slowpath/transmit.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "wire/bytes.h"
#include "wire/mpls.h"

bool transmit_open(struct transmitter *transmitter, u32 detour_entrance, u32 queue,
                   struct error *error)
{
    /* With no protocol, it receives nothing. */
    const struct sockaddr_ll entrance = {.sll_family = AF_PACKET, .sll_ifindex = detour_entrance};

    transmitter->long_frames = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (transmitter->long_frames < 0 ||
        bind(transmitter->long_frames, (const struct sockaddr *)&entrance, sizeof(entrance)))
        return fail_errno(error, errno, "cannot open a packet socket on the detour");
    return socket_open(&transmitter->detour, (struct queue_place){detour_entrance, queue, 0},
                       error);
}

void transmit_close(struct transmitter *transmitter)
{
    socket_close(&transmitter->detour);
    if (transmitter->long_frames >= 0)
        close(transmitter->long_frames);
}

/* `ticket` is NULL for a frame that goes as it is. Below `least` octets, it is padded. */
static enum reason send_on(struct queue_socket *socket, const struct ticket *ticket,
                           struct octets link, const struct engine_frame *frame, u32 least)
{
    u8 *const start = socket_claim(socket);

    if (!start)
        return REASON_OVERLOAD;

    u8 *const first = ticket ? mempcpy(start, ticket, sizeof(*ticket)) : start;
    u8 *end = mempcpy(first, link.data, link.size);

    for (const struct octets *part = frame->parts; part < frame->parts + ENGINE_FRAME_PARTS; part++)
        if (part->size)
            end = mempcpy(end, part->data, part->size);

    const u32 size = end - first;

    if (size < least)
        memset(end, 0, least - size);
    socket_send(socket, first - start + (size < least ? least : size));
    return REASON_NONE;
}

static enum reason send_long_frame(struct transmitter *transmitter, const struct ticket *ticket,
                                   struct octets link, const struct engine_frame *frame)
{
    struct iovec parts[2 + ENGINE_FRAME_PARTS] = {
        {(void *)ticket, sizeof(*ticket)},
        {(void *)link.data, link.size},
    };
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};

    for (size_t i = 0; i < ENGINE_FRAME_PARTS; i++)
        parts[2 + i] = (struct iovec){(void *)frame->parts[i].data, frame->parts[i].size};
    /* It must not overtake what is queued. */
    socket_flush(&transmitter->detour);
    return sendmsg(transmitter->long_frames, &message, 0) < 0 ? REASON_SEND_FAILED : REASON_NONE;
}

static bool is_long(struct octets link, const struct engine_frame *frame)
{
    return sizeof(struct ticket) + link.size + engine_frame_size(frame) > SOCKET_FRAME_SIZE;
}

static enum reason take_detour(struct transmitter *transmitter, struct ticket ticket,
                               struct octets link, const struct engine_frame *frame, u32 least)
{
    ticket.ether_type = NET16(ETHER_TICKET);
    return is_long(link, frame) ? send_long_frame(transmitter, &ticket, link, frame)
                                : send_on(&transmitter->detour, &ticket, link, frame, least);
}

enum reason transmit_to_detour(struct transmitter *transmitter, struct ticket ticket,
                               struct octets link, const struct engine_frame *frame)
{
    return take_detour(transmitter, ticket, link, frame, 0);
}

enum reason transmit_to_core(struct transmitter *transmitter, struct ticket ticket,
                             struct octets link, const struct engine_frame *frame)
{
    for (u32 i = 0;
         transmitter->on_xdp_path && i < transmitter->port_count && !is_long(link, frame); i++) {
        if (transmitter->ports[i].ifindex == ticket.ifindex)
            return send_on(&transmitter->ports[i], NULL, link, frame, ETHERNET_MIN_FRAME);
    }
    ticket.errand = ERRAND_SEND;
    return take_detour(transmitter, ticket, link, frame, ETHERNET_MIN_FRAME);
}

bool transmit_flush(struct transmitter *transmitter)
{
    bool done = socket_flush(&transmitter->detour);

    for (u32 i = 0; i < transmitter->port_count; i++)
        done &= socket_flush(&transmitter->ports[i]);
    return done;
}
