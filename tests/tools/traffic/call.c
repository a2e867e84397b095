/* `traffic call`: starts the sender, and is itself the receiver. */
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tools/traffic/sender.h"
#include "tools/traffic/tally.h"
#include "tools/traffic/traffic.h"

enum {
    POLL_MS = 5
};

/* Raw calls bind their UDP ports too, or the host would answer each packet with an ICMP error. */
static int open_receiver(const struct plan *plan)
{
    const u16 first_port = call_udp(&plan->call).destination_port;

    enter_namespace(plan->to);

    int fd = udp_socket(&plan->call.ip.destination, first_port);

    for (u32 i = 1; i < plan_ports(plan); i++)
        udp_socket(&plan->call.ip.destination, first_port + 2 * i);
    if (!plan->socket)
        fd = packet_socket(plan->to_device, SOCK_DGRAM, plan_ethertype(plan));
    enlarge_receive_buffer(fd);
    set_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1);
    return fd;
}

static u64 arrival_ns(const struct msghdr *message)
{
    const struct cmsghdr *stamp = CMSG_FIRSTHDR(message);
    struct timespec time;

    if (!stamp)
        return now_ns();
    memcpy(&time, CMSG_DATA(stamp), sizeof(time));
    return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

static bool receive_one(int fd, struct tally *tally)
{
    u8 bytes[PACKET_CAPACITY];
    _Alignas(struct cmsghdr) u8 control[CMSG_SPACE(sizeof(struct timespec))];
    union {
        struct sockaddr_in6 udp; /* IPv4 has its port in the same place */
        struct sockaddr_ll link;
    } source;
    struct msghdr message = {
        .msg_name = &source,
        .msg_namelen = sizeof(source),
        .msg_iov = &(struct iovec){bytes, sizeof(bytes)},
        .msg_iovlen = 1,
        .msg_control = control,
        .msg_controllen = sizeof(control),
    };
    const ssize_t size = recvmsg(fd, &message, MSG_DONTWAIT);

    if (size <= 0)
        return false;
    if (tally->plan->socket)
        tally_datagram(tally, ntohs(source.udp.sin6_port), bytes, size, arrival_ns(&message));
    else if (source.link.sll_pkttype == PACKET_HOST)
        tally_packet(tally, bytes, size, arrival_ns(&message));
    return true;
}

/* Overwrites the count in place, so that a reader never finds the file empty. */
static void write_progress(int file, u32 intact)
{
    char line[16];

    if (file >= 0)
        must(pwrite(file, line, snprintf(line, sizeof(line), "%u\n", intact), 0), "progress");
}

/*
 * Reads in batches, and is not woken by each packet, which would add to the latency of the next.
 * Waiting is counted in rounds, so that it stretches when the machine is busy.
 */
static void receive_all(int fd, int signals, struct sender *sender, struct tally *tally)
{
    const struct plan *plan = tally->plan;
    const int progress =
        plan->progress ? must(open(plan->progress, O_WRONLY | O_CREAT, 0644), plan->progress) : -1;

    for (u32 idle_ms = 0; idle_ms <= plan->linger_ms;) {
        if (poll(&(struct pollfd){signals, POLLIN, 0}, !sender->stop, POLL_MS) > 0)
            sender->stop = true;

        const bool sending = sender->running;
        const u32 before = tally->intact;

        for (u32 batch = 0; batch < 100000 && receive_one(fd, tally); batch++)
            ;
        write_progress(progress, tally->intact);
        if (!sending && tally->intact == sender->sent)
            return;
        idle_ms = sending || tally->intact != before ? 0 : idle_ms + POLL_MS;
    }
}

int call_command(int argc, char **argv)
{
    const struct plan plan = plan_from_arguments(argc, argv);
    const int signals = stop_signals();
    const int fd = open_receiver(&plan);
    struct tally tally = tally_new(&plan);
    struct sender sender;

    sender_start(&sender, &plan);
    receive_all(fd, signals, &sender, &tally);
    tally_report(&tally, sender.sent, sender.sent_ns);
    return 0;
}
