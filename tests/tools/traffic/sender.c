#include "tools/traffic/sender.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/virtio_net.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <time.h>

#include "tools/traffic/traffic.h"
#include "wire/bytes.h"

#define VIRTIO_GSO_UDP_L4 5 /* Linux 6.2 added it */

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

static union socket_address socket_address(const struct ip_address *address, u16 port)
{
    union socket_address result = {.ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};

    if (address->version == 6) {
        memcpy(&result.ipv6.sin6_addr, address->bytes, sizeof(result.ipv6.sin6_addr));
        return result;
    }
    result.ipv4.sin_family = AF_INET;
    memcpy(&result.ipv4.sin_addr, address->bytes, sizeof(result.ipv4.sin_addr));
    return result;
}

int udp_socket(const struct ip_address *address, u16 port)
{
    const union socket_address local = socket_address(address, port);
    const int fd = must(socket(local.any.sa_family, SOCK_DGRAM, 0), "UDP socket");

    must(bind(fd, &local.any, sizeof(local)), "binding a UDP socket");
    return fd;
}

static int open_flow(const struct plan *plan, u32 number)
{
    struct call call = plan->call;

    call.number = number;

    const struct udp_fields udp = call_udp(&call);
    const union socket_address peer = socket_address(&call.ip.destination, udp.destination_port);
    const int fd = udp_socket(&call.ip.source, udp.source_port);

    if (call.ip.source.version == 6)
        set_option(fd, IPPROTO_IPV6, IPV6_TCLASS, call.ip.tos);
    else
        set_option(fd, IPPROTO_IP, IP_TOS, call.ip.tos);
    must(connect(fd, &peer.any, sizeof(peer)), "connect");
    return fd;
}

struct sockaddr_ll gateway_address(const struct plan *plan)
{
    struct sockaddr_ll address = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(plan_ethertype(plan)),
        .sll_ifindex = if_nametoindex(plan->from_device),
        .sll_halen = ETH_ALEN,
    };

    memcpy(address.sll_addr, hex_packet(plan->gateway).bytes, ETH_ALEN);
    return address;
}

static int open_tap(const struct plan *plan)
{
    const int fd = must(open("/dev/net/tun", O_RDWR), "/dev/net/tun");
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR};

    snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", plan->from_device);
    must(ioctl(fd, TUNSETIFF, &request), plan->from_device);
    if (plan->tap_buffer)
        must(ioctl(fd, TUNSETSNDBUF, &plan->tap_buffer), "limiting the tap's buffer");
    return fd;
}

static void open_sockets(struct sender *sender)
{
    const struct plan *plan = sender->plan;

    sender->sockets = allocate(plan->socket ? plan->flows : 1, sizeof(int));
    if (plan->socket) {
        for (u32 number = 0; number < plan->flows; number++)
            sender->sockets[number] = open_flow(plan, number);
        return;
    }
    sender->sockets[0] =
        plan->tap ? open_tap(plan) : packet_socket(plan->from_device, SOCK_DGRAM, 0);
    sender->gateway = gateway_address(plan);
}

void check_sent(long result)
{
    if (result < 0 && errno != ENOBUFS && errno != ENETDOWN && errno != ENETUNREACH &&
        errno != EHOSTUNREACH && errno != ECONNREFUSED)
        err(1, "send");
}

static void stamp(const struct sender *sender, u32 serial)
{
    if (sender->sent_ns)
        sender->sent_ns[serial] = now_ns();
}

static void send_frame(const struct sender *sender, u32 serial)
{
    const struct packet packet = plan_packet(sender->plan, serial);

    stamp(sender, serial);
    check_sent(sendto(sender->sockets[0], packet.bytes, packet.size, 0,
                      (const struct sockaddr *)&sender->gateway, sizeof(sender->gateway)));
}

/* The UDP data of the next `segments` packets, joined. */
static struct packet join_data(const struct sender *sender, u32 serial)
{
    const struct plan *plan = sender->plan;
    struct packet data = {0};

    for (u32 i = 0; i < plan->segments; i++) {
        const struct packet packet = plan_packet(plan, serial + i);
        const u32 headers = packet_ip_header_size(packet.bytes) + sizeof(struct udphdr);

        packet_append(&data, packet.bytes + headers, packet.size - headers);
        stamp(sender, serial + i);
    }
    return data;
}

/* As a virtio guest sends: the checksum is left to the host, and so is cutting the data up. */
static void send_as_guest(const struct sender *sender, u32 serial)
{
    const struct plan *plan = sender->plan;
    const struct packet first = plan_packet(plan, serial), data = join_data(sender, serial);
    const u32 udp_at = plan_ip_header_size(plan);
    const struct udp_fields udp = {get16(first.bytes + udp_at), get16(first.bytes + udp_at + 2),
                                   CHECKSUM_UNFINISHED};
    struct ip_fields ip = plan->call.ip;

    ip.id = get16(first.bytes + 4);

    struct packet packet = udp_packet(&ip, &udp, data.bytes, data.size);
    struct ether_header link = {.ether_shost = {2, 0, 0, 0, 1, 0},
                                .ether_type = sender->gateway.sll_protocol};
    struct virtio_net_hdr offload = {
        .flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
        .gso_type = plan->segments > 1 ? VIRTIO_GSO_UDP_L4 : VIRTIO_NET_HDR_GSO_NONE,
        .hdr_len = ETH_HLEN + udp_at + sizeof(struct udphdr),
        .gso_size = plan->segments > 1 ? data.size / plan->segments : 0,
        .csum_start = ETH_HLEN + udp_at,
        .csum_offset = offsetof(struct udphdr, check),
    };
    const struct iovec parts[] = {
        {&offload, sizeof(offload)}, {&link, sizeof(link)}, {packet.bytes, packet.size}};

    memcpy(link.ether_dhost, sender->gateway.sll_addr, ETH_ALEN);
    check_sent(writev(sender->sockets[0], parts, ARRAY_SIZE(parts)));
}

static void send_datagrams(const struct sender *sender, u32 serial)
{
    const struct plan *plan = sender->plan;
    const int fd = sender->sockets[serial % plan->flows];
    const struct packet data = join_data(sender, serial);

    if (plan->segments > 1)
        set_option(fd, IPPROTO_UDP, UDP_SEGMENT, data.size / plan->segments);
    check_sent(send(fd, data.bytes, data.size, 0));
}

/*
 * Spreads the flows evenly over the interval. A sender that was held up gives up the lost time
 * beyond a few milliseconds, or it would send a burst that no real calls would.
 */
static void wait_turn(const struct plan *plan, u64 *due_ns)
{
    const u64 slack_ns = 5000000;
    const u64 now = now_ns();

    if (*due_ns > now)
        nanosleep(&(struct timespec){(*due_ns - now) / 1000000000, (*due_ns - now) % 1000000000},
                  NULL);
    else if (now - *due_ns > slack_ns)
        *due_ns = now - slack_ns;
    *due_ns += 1000ULL * plan->interval_us * plan->segments * (1 + plan->two_cpus) / plan->flows;
}

static void *send_all(void *argument)
{
    struct sender *sender = argument;
    const struct plan *plan = sender->plan;
    u64 due_ns = now_ns();

    while (!sender->stop) {
        wait_turn(plan, &due_ns);

        const u32 serial = atomic_fetch_add(&sender->claimed, plan->segments);

        if (serial >= plan->flows * plan->packets)
            break;
        if (plan->migrate && serial % plan->migrate == 0)
            move_to_cpu(serial / plan->migrate % 2);
        if (plan->tap)
            send_as_guest(sender, serial);
        else
            (plan->socket ? send_datagrams : send_frame)(sender, serial);
        sender->sent += plan->segments;
    }
    sender->running--;
    return NULL;
}

void sender_start(struct sender *sender, const struct plan *plan)
{
    *sender = (struct sender){.plan = plan, .running = 1 + plan->two_cpus};
    if (plan->latency)
        sender->sent_ns = allocate((size_t)plan->flows * plan->packets, sizeof(u64));
    enter_namespace(plan->from);
    open_sockets(sender);
    start_thread(send_all, sender, plan->two_cpus ? 0 : sched_getcpu());
    if (plan->two_cpus)
        start_thread(send_all, sender, 1);
}
