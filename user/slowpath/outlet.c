#include "slowpath/outlet.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <sys/socket.h>
#include <unistd.h>

#include "wire/bytes.h"
#include "wire/mpls.h"

bool outlet_open(struct outlet *outlet, u32 detour_entrance, u32 queue, struct error *error)
{
    /* With no protocol, it receives nothing. */
    const struct sockaddr_ll entrance = {.sll_family = AF_PACKET, .sll_ifindex = detour_entrance};

    outlet->long_frames = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (outlet->long_frames < 0 ||
        bind(outlet->long_frames, (const struct sockaddr *)&entrance, sizeof(entrance)))
        return fail_errno(error, errno, "cannot open a packet socket on the detour");
    return socket_open(&outlet->detour, (struct queue_place){detour_entrance, queue, 0}, error);
}

void outlet_close(struct outlet *outlet)
{
    socket_close(&outlet->detour);
    if (outlet->long_frames >= 0)
        close(outlet->long_frames);
}

/* `ticket` is NULL for a frame that goes as it is. Below `least` octets, it is padded. */
static enum reason send_on(struct queue_socket *socket, const struct ticket *ticket,
                           const struct parcel *parcel, u32 least)
{
    u8 *const start = socket_claim(socket);

    if (!start)
        return REASON_OVERLOAD;

    u8 *const frame = ticket ? mempcpy(start, ticket, sizeof(*ticket)) : start;
    const u32 size = parcel->front_size +
                     rohc_join(&parcel->packet, mempcpy(frame, parcel->front, parcel->front_size));

    if (size < least)
        memset(frame + size, 0, least - size);
    socket_send(socket, frame - start + (size < least ? least : size));
    return REASON_NONE;
}

static enum reason send_long_frame(struct outlet *outlet, const struct ticket *ticket,
                                   const struct parcel *parcel)
{
    struct iovec parts[] = {
        {(void *)ticket, sizeof(*ticket)},
        {(void *)parcel->front, parcel->front_size},
        {(void *)parcel->packet.header, parcel->packet.header_size},
        {(void *)parcel->packet.payload, parcel->packet.payload_size},
    };
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};

    /* It must not overtake what is queued. */
    socket_flush(&outlet->detour);
    return sendmsg(outlet->long_frames, &message, 0) < 0 ? REASON_SEND_FAILED : REASON_NONE;
}

static bool is_long(const struct parcel *parcel)
{
    return sizeof(struct ticket) + parcel->front_size + parcel->packet.header_size +
               parcel->packet.payload_size >
           SOCKET_FRAME_SIZE;
}

static enum reason take_detour(struct outlet *outlet, struct ticket ticket,
                               const struct parcel *parcel, u32 least)
{
    ticket.ether_type = NET16(ETHER_TICKET);
    return is_long(parcel) ? send_long_frame(outlet, &ticket, parcel)
                           : send_on(&outlet->detour, &ticket, parcel, least);
}

enum reason outlet_to_detour(struct outlet *outlet, struct ticket ticket,
                             const struct parcel *parcel)
{
    return take_detour(outlet, ticket, parcel, 0);
}

enum reason outlet_to_core(struct outlet *outlet, struct ticket ticket, const struct parcel *parcel)
{
    for (u32 i = 0; outlet->on_xdp_path && i < outlet->port_count && !is_long(parcel); i++) {
        if (outlet->ports[i].ifindex == ticket.ifindex)
            return send_on(&outlet->ports[i], NULL, parcel, ETHERNET_MIN_FRAME);
    }
    ticket.errand = ERRAND_SEND;
    return take_detour(outlet, ticket, parcel, ETHERNET_MIN_FRAME);
}

bool outlet_flush(struct outlet *outlet)
{
    bool done = socket_flush(&outlet->detour);

    for (u32 i = 0; i < outlet->port_count; i++)
        done &= socket_flush(&outlet->ports[i]);
    return done;
}
