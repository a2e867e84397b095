#include "slowpath/lines/line.h"

#include <errno.h>
#include <netinet/udp.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#define MOST_SEGMENTS 64 /* that the kernel cuts one send into */

/* The shortest frame on a tty takes an octet and a flag, so this much never overfills a batch. */
#define TTY_READ_SIZE (2 * LINE_BATCH - 2)
#define TTY_READS     32

static enum reason reason_of(int code)
{
    return code == EAGAIN || code == ENOBUFS ? REASON_OVERLOAD
           : code == EMSGSIZE                ? REASON_FRAME_TOO_BIG
                                             : REASON_SEND_FAILED;
}

/* A router that is not listening yet answers with ICMP, and the next call then fails in its place.
 */
static bool send_datagrams(int fd, struct octets frames, u16 unit)
{
    union {
        struct cmsghdr header;
        u8 space[CMSG_SPACE(sizeof(unit))];
    } control = {.space = {0}};
    const struct msghdr message = {.msg_iov = &(struct iovec){(void *)frames.data, frames.size},
                                   .msg_iovlen = 1,
                                   .msg_control = &control,
                                   .msg_controllen = unit ? sizeof(control) : 0};

    control.header = (struct cmsghdr){CMSG_LEN(sizeof(unit)), SOL_UDP, UDP_SEGMENT};
    memcpy(CMSG_DATA(&control.header), &unit, sizeof(unit));
    return sendmsg(fd, &message, MSG_DONTWAIT) >= 0 ||
           (errno == ECONNREFUSED && sendmsg(fd, &message, MSG_DONTWAIT) >= 0);
}

static enum reason send_units(int fd, struct octets frames, u32 unit)
{
    for (size_t at = 0, size; at < frames.size; at += size) {
        size = MIN(frames.size - at, (size_t)MOST_SEGMENTS * unit);
        if (send_datagrams(fd, (struct octets){frames.data + at, size}, size > unit ? unit : 0))
            continue;
        /* An older kernel segments only for a device that makes checksums. */
        size = unit;
        if (errno != EIO || !send_datagrams(fd, (struct octets){frames.data + at, size}, 0))
            return reason_of(errno);
    }
    return REASON_NONE;
}

static void write_backlog(struct line *line)
{
    const ssize_t written =
        line->backlog_size ? write(line->fd, line->backlog, line->backlog_size) : 0;

    if (written > 0) {
        line->backlog_size -= written;
        memmove(line->backlog, line->backlog + written, line->backlog_size);
    }
}

static enum reason send_on_tty(struct line *line, struct octets frame)
{
    pthread_mutex_lock(&line->lock);

    const bool has_room =
        line->backlog_size + ASYNC_ENCODED_MAX(frame.size) <= sizeof(line->backlog);

    if (has_room)
        line->backlog_size += async_encode(frame, line->backlog + line->backlog_size);
    write_backlog(line);
    pthread_mutex_unlock(&line->lock);
    return has_room ? REASON_NONE : REASON_OVERLOAD;
}

enum reason line_send(struct line *line, struct octets frames, u32 unit)
{
    if (line->fd < 0 || !frames.size)
        return REASON_CIRCUIT_DOWN;

    const enum reason reason = line->config.link == LINK_TTY
                                   ? send_on_tty(line, frames)
                                   : send_units(line->fd, frames, unit ?: frames.size);

    if (!reason)
        __atomic_fetch_add(&line->record->frames[FROM_CORE], unit ? frames.size / unit : 1,
                           __ATOMIC_RELAXED);
    return reason;
}

void line_flush(struct line *line)
{
    pthread_mutex_lock(&line->lock);
    write_backlog(line);
    pthread_mutex_unlock(&line->lock);
}

static bool receive_from_tty(struct line *line, struct line_input *input)
{
    u8 octets[TTY_READ_SIZE];

    for (u32 reads = 0; reads < TTY_READS && !input->count; reads++) {
        const ssize_t size = read(line->fd, octets, sizeof(octets));

        if (size <= 0)
            return size < 0 && errno == EAGAIN;
        for (struct octets rest = {octets, size}; rest.size;) {
            struct line_frame *const frame = &input->frames[input->count];

            if (async_decode(&line->decoder, &rest, &frame->octets, &frame->reason))
                frame->octets.data =
                    memcpy(input->buffers[input->count++], frame->octets.data, frame->octets.size);
        }
    }
    return true;
}

bool line_receive(struct line *line, struct line_input *input)
{
    struct iovec buffers[LINE_BATCH];
    struct mmsghdr messages[LINE_BATCH];

    input->count = 0;
    if (line->config.link == LINK_TTY)
        return receive_from_tty(line, input);
    for (u32 i = 0; i < LINE_BATCH; i++) {
        buffers[i] = (struct iovec){input->buffers[i], sizeof(input->buffers[i])};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &buffers[i], .msg_iovlen = 1}};
    }

    /* A socket's errors pass: they tell of ICMP, or of an interface that the agent is watching. */
    for (const int count = recvmmsg(line->fd, messages, LINE_BATCH, MSG_DONTWAIT, NULL);
         (int)input->count < count; input->count++)
        input->frames[input->count] = (struct line_frame){
            .octets = {input->buffers[input->count], messages[input->count].msg_len}};
    return true;
}
