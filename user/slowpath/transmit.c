#include "slowpath/transmit.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "wire/bytes.h"
#include "wire/mpls.h"

bool transmit_open(struct transmitter *transmitter, u32 recirc_entrance, u32 queue,
                   struct error *error)
{
    /* With no protocol, it receives nothing. */
    const struct sockaddr_ll entrance = {.sll_family = AF_PACKET, .sll_ifindex = recirc_entrance};

    transmitter->long_frames = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (transmitter->long_frames < 0 ||
        bind(transmitter->long_frames, (const struct sockaddr *)&entrance, sizeof(entrance)))
        return fail_errno(error, errno, "cannot open a packet socket on the recirculation veth");
    return socket_open(&transmitter->recirc, (struct queue_place){recirc_entrance, queue, 0},
                       error);
}

void transmit_close(struct transmitter *transmitter)
{
    socket_close(&transmitter->recirc);
    if (transmitter->long_frames >= 0)
        close(transmitter->long_frames);
}

/* `meta` is NULL for a frame that goes as it is. Below `least` octets, it is padded. */
static enum reason send_on(struct queue_socket *socket, const struct frame_meta *meta,
                           struct octets link, const struct engine_frame *frame, u32 least)
{
    u8 *const start = socket_claim(socket);

    if (!start)
        return REASON_OVERLOAD;

    u8 *const first = meta ? mempcpy(start, meta, sizeof(*meta)) : start;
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

static enum reason send_long_frame(struct transmitter *transmitter, const struct frame_meta *meta,
                                   struct octets link, const struct engine_frame *frame)
{
    struct iovec parts[2 + ENGINE_FRAME_PARTS] = {
        {(void *)meta, sizeof(*meta)},
        {(void *)link.data, link.size},
    };
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};

    for (size_t i = 0; i < ENGINE_FRAME_PARTS; i++)
        parts[2 + i] = (struct iovec){(void *)frame->parts[i].data, frame->parts[i].size};
    /* It must not overtake what is queued. */
    socket_flush(&transmitter->recirc);
    return sendmsg(transmitter->long_frames, &message, 0) < 0 ? REASON_SEND_FAILED : REASON_NONE;
}

static bool is_long(struct octets link, const struct engine_frame *frame)
{
    return sizeof(struct frame_meta) + link.size + engine_frame_size(frame) > SOCKET_FRAME_SIZE;
}

static enum reason take_recirc(struct transmitter *transmitter, struct frame_meta meta,
                               struct octets link, const struct engine_frame *frame, u32 least)
{
    meta.ether_type = NET16(ETHER_META);
    return is_long(link, frame) ? send_long_frame(transmitter, &meta, link, frame)
                                : send_on(&transmitter->recirc, &meta, link, frame, least);
}

enum reason transmit_to_recirc(struct transmitter *transmitter, struct frame_meta meta,
                               struct octets link, const struct engine_frame *frame)
{
    return take_recirc(transmitter, meta, link, frame, 0);
}

enum reason transmit_to_core(struct transmitter *transmitter, struct frame_meta meta,
                             struct octets link, const struct engine_frame *frame, u32 least)
{
    for (u32 i = 0;
         transmitter->on_xdp_path && i < transmitter->port_count && !is_long(link, frame); i++) {
        if (transmitter->ports[i].ifindex == meta.ifindex)
            return send_on(&transmitter->ports[i], NULL, link, frame, least);
    }
    meta.action = ACTION_SEND;
    return take_recirc(transmitter, meta, link, frame, least);
}

bool transmit_flush(struct transmitter *transmitter)
{
    bool done = socket_flush(&transmitter->recirc);

    for (u32 i = 0; i < transmitter->port_count; i++)
        done &= socket_flush(&transmitter->ports[i]);
    return done;
}
