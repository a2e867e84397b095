#include "rsvp/process/child.h"

#include <errno.h>
#include <netinet/ip.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "process/child.h"
#include "process/privileges.h"
#include "process/sockets.h"

#define TICK_MS           25
#define HEARTBEAT_MS      250
#define MESSAGES_PER_TURN 64
#define SOCKET_BUFFER     (1 << 20)

struct rsvp_child {
    struct event_base *base;
    struct channel *channel;
    struct rsvp_speaker *speaker;
    bool awaits_answer;
    u64 reported_at;
    struct log_limit log_limit;
    struct rsvp_summary summary;
    u8 packet[IP_MAXPACKET];
};

union control {
    struct cmsghdr first;
    u8 space[CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(4)];
};

/* A list of many calls is longer than the MTU, and RFC 2205 section 3.3 leaves that to IP. */
int rsvp_socket_open(struct error *error)
{
    const int fd = socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RSVP);
    const int options[][3] = {{IPPROTO_IP, IP_PKTINFO, true},
                              {IPPROTO_IP, IP_TTL, RSVP_SEND_TTL},
                              {IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT},
                              {SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER},
                              {SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER}};

    if (fd < 0) {
        fail_errno(error, errno, "cannot open RSVP's socket");
        return -1;
    }
    for (size_t i = 0; i < ARRAY_SIZE(options); i++)
        setsockopt(fd, options[i][0], options[i][1], &options[i][2], sizeof(int));
    socket_mark_control(fd);
    return fd;
}

static void send_message(void *context, const struct rsvp_envelope *envelope, struct octets octets)
{
    static const u8 router_alert[] = {IPOPT_RA, 4, 0, 0};
    struct rsvp_child *const child = context;
    struct sockaddr_in to = {AF_INET, .sin_addr = {htonl(envelope->destination)}};
    const struct in_pktinfo from = {envelope->ifindex, .ipi_spec_dst = {htonl(envelope->source)}};
    struct iovec part = {(void *)octets.data, octets.size};
    union control control = {.space = {0}};
    struct msghdr message = {&to, sizeof(to), &part,
                             1,   &control,   .msg_controllen = sizeof(control)};
    struct cmsghdr *const options = (struct cmsghdr *)(control.space + CMSG_SPACE(sizeof(from)));

    control.first = (struct cmsghdr){CMSG_LEN(sizeof(from)), IPPROTO_IP, IP_PKTINFO};
    memcpy(CMSG_DATA(&control.first), &from, sizeof(from));
    *options = (struct cmsghdr){CMSG_LEN(sizeof(router_alert)), IPPROTO_IP, IP_RETOPTS};
    memcpy(CMSG_DATA(options), router_alert, sizeof(router_alert));
    if (!envelope->router_alert)
        message.msg_controllen = CMSG_SPACE(sizeof(from));
    if (sendmsg(CHILD_FIRST_FD, &message, 0) < 0)
        log_limited(&child->log_limit, LOG_WARNING, "cannot send RSVP from %s to %s: %s",
                    rsvp_address_text(envelope->source).text,
                    rsvp_address_text(envelope->destination).text, strerror(errno));
}

static void report(struct rsvp_child *child)
{
    bool has_news = monotonic_ms() - child->reported_at >= HEARTBEAT_MS;

    if (child->awaits_answer)
        return;
    for (size_t i = 0; i < MAX_TUNNELS; i++) {
        const struct rsvp_head_status *const status = rsvp_take_news(child->speaker, i);

        if (status)
            channel_send(child->channel, FROM_RSVP_HEAD, status, sizeof(*status));
        has_news = has_news || status;
    }
    if (!has_news)
        return;
    rsvp_summarize(child->speaker, &child->summary);
    channel_send(child->channel, FROM_RSVP_SUMMARY, &child->summary,
                 offsetof(struct rsvp_summary, tails) +
                     child->summary.tail_count * sizeof(struct rsvp_tail_status));
    child->awaits_answer = true;
    child->reported_at = monotonic_ms();
}

/* The kernel has checked the IP header, and put the fragments together. */
static bool receive_one(struct rsvp_child *child)
{
    struct iovec part = {child->packet, sizeof(child->packet)};
    union control control = {.space = {0}};
    struct msghdr message = {NULL, 0, &part, 1, &control, .msg_controllen = sizeof(control)};
    const ssize_t size = recvmsg(CHILD_FIRST_FD, &message, 0);
    const ssize_t header_size = child->packet[0] % 16 * 4L;
    struct in_pktinfo arrival;

    if (size < header_size)
        return false;
    memcpy(&arrival, CMSG_DATA(&control.first), sizeof(arrival));
    rsvp_receive(child->speaker, arrival.ipi_ifindex, child->packet[IPV4_TTL_AT],
                 (struct octets){child->packet + header_size, size - header_size}, monotonic_ms());
    return true;
}

static void on_event(evutil_socket_t fd UNUSED, short events, void *context)
{
    struct rsvp_child *const child = context;

    for (u32 count = 0; events & EV_READ && count < MESSAGES_PER_TURN && receive_one(child);
         count++)
        continue;
    rsvp_tick(child->speaker, monotonic_ms());
    report(child);
}

static bool on_message(void *context, const struct channel_message *message)
{
    struct rsvp_child *const child = context;
    const struct rsvp_table *const table = message->data;

    if (message->type == TO_RSVP_APPLIED) {
        child->awaits_answer = false;
        rsvp_applied(child->speaker, monotonic_ms());
    } else if (!rsvp_configure(child->speaker, &table->settings, table->plans, table->count,
                               monotonic_ms())) {
        return false;
    }
    report(child);
    return true;
}

static void on_closed(void *context)
{
    event_base_loopbreak(((const struct rsvp_child *)context)->base);
}

static bool serve(struct rsvp_child *child)
{
    static const struct channel_handlers handlers = {sizeof(struct rsvp_table), on_message,
                                                     on_closed};
    struct event *const event =
        event_new(child->base, CHILD_FIRST_FD, EV_READ | EV_PERSIST, on_event, child);

    child->speaker = rsvp_new(time_of_day_ns() ^ getpid(), send_message, child);
    child->channel = channel_open(child->base, CHILD_CHANNEL_FD, &handlers, child);
    if (!event || !child->speaker || !child->channel)
        return false;
    event_add(event, &(struct timeval){.tv_usec = TICK_MS * US_PER_MS});
    event_base_dispatch(child->base);
    rsvp_free(child->speaker);
    return true;
}

bool rsvp_child_run(struct event_base *base, const char *user, struct error *error)
{
    static struct rsvp_child child;

    child.base = base;
    return privileges_drop(user, error) && (serve(&child) || fail(error, "out of memory"));
}
