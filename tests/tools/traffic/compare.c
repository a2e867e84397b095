/*
 * `traffic compare`: places the same two-way calls in two networks, packet by packet, and says
 * whether the same packets reach each host. It is told what to do on standard input:
 *
 *     call OPTION... FROM TO   adds a call, as `traffic call` takes it; TO is not used
 *     send COUNT GRACE         sends that many packets of each call, and prints a line of counts
 *     ignore-unreachable       see is_rate_limited()
 *     hang-up                  forgets all of the above
 *
 * Whichever host a packet reaches answers it, from and to the addresses that it then has, as a
 * phone does. So answers find their way back through NAT. The hosts' kernels must stay silent.
 */
#include <err.h>
#include <getopt.h>
#include <net/ethernet.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/traffic/sender.h"
#include "tools/traffic/traffic.h"
#include "wire/bytes.h"

enum {
    NETWORKS = 2, /* the reference, and then the one under test */
    MAX_HOSTS = 8,
    MAX_CALLS = 32,
    MAX_WORDS = 32,
    MAX_ARRIVALS = 512,
    MAX_SOURCES = 256,
    SHOWN_OCTETS = 96,
    QUIET_MS = 2,
    UDP_SIZE = 8,
    RTP_SIZE = 12,
    VOICE_SIZE = 20,
    OTHER_SIZE = 33, /* the payload of answers from all but the first two hosts */
    PLAIN_VOICE_FRAME = ETH_HLEN + 20 + UDP_SIZE + RTP_SIZE + VOICE_SIZE,
};

/* A packet that reached a host. Unused octets are zero, so memcmp() orders these. */
struct arrival {
    u32 host;
    u32 size;
    u8 link[2 * ETH_ALEN];
    u8 bytes[ETH_DATA_LEN];
    u32 is_for_host;
};

struct network {
    int sockets[MAX_HOSTS];
    struct arrival arrivals[MAX_ARRIVALS];
    u32 arrival_count;
    u64 refused[MAX_SOURCES]; /* each router and source address between which an error has gone */
    u32 refused_count;
};

struct caller {
    struct call call;
    u32 host;
    u8 gateway[ETH_ALEN];
};

struct counts {
    u32 arrived, errors;             /* at the hosts of one network; ICMP errors among those */
    u32 forgiven;                    /* times that the networks differed just after a change */
    u32 labelled, compressed, plain; /* on the core */
};

struct comparison {
    char *const *hosts;
    u32 host_count;
    struct network networks[NETWORKS];
    int core[2];
    u32 patience_ms;
    struct caller callers[MAX_CALLS];
    u32 caller_count;
    u32 index; /* of the next packet in each call */
    bool ignore_unreachable;
    struct counts counts;
};

static bool is_ipv6(const u8 *ip)
{
    return ip[0] >> 4 == 6;
}

static u8 protocol_of(const u8 *ip)
{
    return ip[is_ipv6(ip) ? 6 : 9];
}

/* The UDP header, or NULL if the packet has none. */
static const u8 *udp_of(const u8 *ip)
{
    if (protocol_of(ip) != IPPROTO_UDP || (!is_ipv6(ip) && get16(ip + 6) & IP_OFFMASK))
        return NULL;
    return ip + packet_ip_header_size(ip);
}

static bool is_icmp_error(const u8 *ip)
{
    const u8 type = ip[packet_ip_header_size(ip)];

    if (is_ipv6(ip))
        return protocol_of(ip) == IPPROTO_ICMPV6 && !(type & ICMP6_INFOMSG_MASK);
    return protocol_of(ip) == IPPROTO_ICMP && !ICMP_INFOTYPE(type);
}

/*
 * Linux sends the errors for IPv4's reject routes at one a second to each source address, and a
 * namespace cannot change that. So only the first is compared; or none, where NAT gives several
 * calls one address.
 */
static bool is_rate_limited(struct network *network, const u8 *ip, bool ignore_all)
{
    const u8 *icmp = ip + packet_ip_header_size(ip);
    const u64 addresses = (u64)get32(ip + 12) << 32 | get32(ip + 16);

    if (is_ipv6(ip) || icmp[0] != ICMP_DEST_UNREACH || icmp[1] == ICMP_PORT_UNREACH ||
        icmp[1] == ICMP_FRAG_NEEDED)
        return false;
    for (u32 i = 0; i < network->refused_count; i++)
        if (network->refused[i] == addresses)
            return true;
    if (network->refused_count == MAX_SOURCES)
        errx(1, "errors went to more than %d addresses", MAX_SOURCES);
    network->refused[network->refused_count++] = addresses;
    return ignore_all;
}

/* A router chooses at random the ID or flow label of a packet that it makes. */
static void clear_random_fields(u8 *ip)
{
    if (is_ipv6(ip)) {
        put32(ip, get32(ip) & ~0xfffffU);
        return;
    }
    put16(ip + 4, 0);
    put16(ip + 10, 0);
}

/* Reads the next IP packet or labelled frame. Returns the frame's size, or 0 if there is none. */
static u32 read_frame(int fd, u8 frame[ETH_FRAME_LEN], u8 *packet_type)
{
    for (;;) {
        struct sockaddr_ll from = {0};
        const ssize_t size = recvfrom(fd, frame, ETH_FRAME_LEN, MSG_DONTWAIT,
                                      (struct sockaddr *)&from, &(socklen_t){sizeof(from)});
        const u16 type = ntohs(from.sll_protocol);

        if (size <= 0)
            return 0;
        *packet_type = from.sll_pkttype;
        if (!(frame[0] & 1) && (type == ETHER_IPV4 || type == ETHER_IPV6 || type == ETHER_MPLS))
            return size;
    }
}

static void receive_at_host(struct network *network, u32 host, bool ignore_unreachable)
{
    u8 frame[ETH_FRAME_LEN], type;
    u8 *ip = frame + ETH_HLEN;

    for (u32 size; (size = read_frame(network->sockets[host], frame, &type));) {
        const u32 ip_size = is_ipv6(ip) ? 40 + get16(ip + 4) : get16(ip + 2);

        if (type == PACKET_OUTGOING)
            continue;
        if (is_icmp_error(ip)) {
            if (is_rate_limited(network, ip, ignore_unreachable))
                continue;
            clear_random_fields(ip);
        }
        if (network->arrival_count == MAX_ARRIVALS)
            errx(1, "more than %d packets arrived at once", MAX_ARRIVALS);

        struct arrival *arrival = &network->arrivals[network->arrival_count++];

        *arrival = (struct arrival){.host = host,
                                    .size = ip_size < size - ETH_HLEN ? ip_size : size - ETH_HLEN,
                                    .is_for_host = type == PACKET_HOST};
        memcpy(arrival->link, frame, sizeof(arrival->link));
        memcpy(arrival->bytes, ip, arrival->size);
    }
}

/* Counts the frames that the core gives to an edge. `plain` is voice that was not compressed. */
static void receive_at_core(int fd, struct counts *counts)
{
    u8 frame[ETH_FRAME_LEN], type;

    for (u32 size; (size = read_frame(fd, frame, &type));) {
        const u8 *udp = udp_of(frame + ETH_HLEN);

        if (type != PACKET_OUTGOING)
            continue;
        if (get16(frame + ETH_HLEN - 2) == ETHER_MPLS) {
            counts->labelled++;
            counts->compressed += size < PLAIN_VOICE_FRAME;
        } else if (udp && get16(udp + 2) >= IPPORT_RESERVED) {
            counts->plain += get16(udp + 4) == UDP_SIZE + RTP_SIZE + VOICE_SIZE;
        }
    }
}

static int order_arrivals(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct arrival));
}

/* Returns false if no host has received anything for a moment. */
static bool receive(struct comparison *comparison)
{
    struct pollfd events[NETWORKS * MAX_HOSTS];
    u32 count = 0;

    for (u32 n = 0; n < NETWORKS; n++)
        for (u32 host = 0; host < comparison->host_count; host++)
            events[count++] = (struct pollfd){comparison->networks[n].sockets[host], POLLIN, 0};
    if (!must(poll(events, count, QUIET_MS), "poll"))
        return false;
    for (u32 n = 0; n < NETWORKS; n++) {
        struct network *network = &comparison->networks[n];

        for (u32 host = 0; host < comparison->host_count; host++)
            receive_at_host(network, host, comparison->ignore_unreachable);
        qsort(network->arrivals, network->arrival_count, sizeof(struct arrival), order_arrivals);
    }
    return true;
}

static bool networks_agree(const struct network *networks)
{
    return networks[0].arrival_count == networks[1].arrival_count &&
           memcmp(networks[0].arrivals, networks[1].arrivals,
                  networks[0].arrival_count * sizeof(struct arrival)) == 0;
}

/* Each network shows how long to wait for the other. A straggler spoils the next comparison. */
static bool wait_for_agreement(struct comparison *comparison, u32 patience_ms)
{
    const u64 deadline = now_ns() + patience_ms * 1000000ULL;

    while (receive(comparison) || !networks_agree(comparison->networks))
        if (now_ns() > deadline)
            return networks_agree(comparison->networks);
    return true;
}

static void send_in_both(const struct comparison *comparison, const struct caller *caller)
{
    static const u8 source[ETH_ALEN] = {2, 0, 0, 0, 1, 0};
    const struct packet packet = call_packet(&caller->call, comparison->index);
    const u16 type = htons(is_ipv6(packet.bytes) ? ETHER_IPV6 : ETHER_IPV4);
    struct packet frame = {0};

    packet_append(&frame, caller->gateway, ETH_ALEN);
    packet_append(&frame, source, ETH_ALEN);
    packet_append(&frame, (const u8 *)&type, sizeof(type));
    packet_append(&frame, packet.bytes, packet.size);
    for (u32 n = 0; n < NETWORKS; n++)
        check_sent(send(comparison->networks[n].sockets[caller->host], frame.bytes, frame.size, 0));
}

static void answer(const struct comparison *comparison, const struct arrival *arrival)
{
    const u8 *ip = arrival->bytes, *udp = udp_of(ip);
    const u32 source_at = is_ipv6(ip) ? 8 : 12, address_size = is_ipv6(ip) ? 16 : 4;

    if (!udp || !arrival->is_for_host)
        return;

    struct caller callee = {
        .host = arrival->host,
        .call = {.seed = get32(udp + UDP_SIZE + 8),
                 .ip = {.source.version = ip[0] >> 4,
                        .destination.version = ip[0] >> 4,
                        .tos = is_ipv6(ip) ? get16(ip) >> 4 : ip[1]},
                 .udp = {.source_port = get16(udp + 2), .destination_port = get16(udp)},
                 .payload_size =
                     arrival->host < 2 ? get16(udp + 4) - UDP_SIZE - RTP_SIZE : OTHER_SIZE},
    };

    memcpy(callee.call.ip.destination.bytes, ip + source_at, address_size);
    memcpy(callee.call.ip.source.bytes, ip + source_at + address_size, address_size);
    memcpy(callee.gateway, arrival->link + ETH_ALEN, ETH_ALEN);
    send_in_both(comparison, &callee);
}

static void forget_arrivals(struct comparison *comparison)
{
    const struct network *reference = &comparison->networks[0];

    comparison->counts.arrived += reference->arrival_count;
    for (u32 i = 0; i < reference->arrival_count; i++)
        comparison->counts.errors += is_icmp_error(reference->arrivals[i].bytes);
    for (u32 n = 0; n < NETWORKS; n++)
        comparison->networks[n].arrival_count = 0;
}

static void forget_refusals(struct comparison *comparison)
{
    for (u32 n = 0; n < NETWORKS; n++)
        comparison->networks[n].refused_count = 0;
}

/*
 * One packet of each call, and then the answers. Returns whether the networks agreed. If they do
 * not, the packets are kept to be shown, unless the exchange must be `whole`.
 */
static bool exchange(struct comparison *comparison, u32 patience_ms, bool whole)
{
    const struct network *reference = &comparison->networks[0];

    comparison->index++;
    for (u32 i = 0; i < comparison->caller_count; i++)
        send_in_both(comparison, &comparison->callers[i]);

    const bool calls_agree = wait_for_agreement(comparison, patience_ms);

    if (!calls_agree && !whole)
        return false;
    for (u32 i = 0; i < reference->arrival_count; i++)
        answer(comparison, &reference->arrivals[i]);
    forget_arrivals(comparison);
    if (!wait_for_agreement(comparison, patience_ms))
        return false;
    forget_arrivals(comparison);
    return calls_agree;
}

static void show_surplus(const struct comparison *comparison, u32 n, const char *title)
{
    const struct network *network = &comparison->networks[n], *other = &comparison->networks[!n];

    for (u32 i = 0, j = 0; i < network->arrival_count; i++) {
        const struct arrival *arrival = &network->arrivals[i];

        while (j < other->arrival_count && order_arrivals(&other->arrivals[j], arrival) < 0)
            j++;
        if (j < other->arrival_count && order_arrivals(&other->arrivals[j], arrival) == 0) {
            j++;
            continue;
        }
        fprintf(stderr, "%s at %s:", title, comparison->hosts[arrival->host]);
        for (u32 at = 0; at < arrival->size && at < SHOWN_OCTETS; at++)
            fprintf(stderr, "%s%02x", at % 4 ? "" : " ", arrival->bytes[at]);
        fprintf(stderr, "\n");
    }
}

/*
 * An edge has `grace_ms` to follow a change. If the networks differ sooner, or voice goes plain,
 * the sending starts again after that long. By then each flow has sent a packet, which repairs its
 * context if an earlier setting made the core lose its full header.
 */
static void send_packets(struct comparison *comparison, u32 count, u32 grace_ms)
{
    const u64 strict_from = now_ns() + grace_ms * 1000000ULL;
    struct counts *counts = &comparison->counts;
    bool same = true;

    *counts = (struct counts){0};
    for (u32 sent = 0; same && sent < count; sent++) {
        const bool early = now_ns() < strict_from;

        same = exchange(comparison, early ? grace_ms : comparison->patience_ms, early);
        for (u32 i = 0; i < ARRAY_SIZE(comparison->core); i++)
            receive_at_core(comparison->core[i], counts);
        if (early && (!same || counts->plain)) {
            if (same)
                poll(NULL, 0, grace_ms);
            forget_arrivals(comparison);
            forget_refusals(comparison);
            *counts = (struct counts){.forgiven = 1};
            same = true;
            count += sent + 1;
        }
    }
    show_surplus(comparison, 0, "missing");
    show_surplus(comparison, 1, "unwanted");
    forget_arrivals(comparison);
    printf("same=%d arrived=%u errors=%u forgiven=%u labelled=%u compressed=%u plain=%u\n", same,
           counts->arrived, counts->errors, counts->forgiven, counts->labelled, counts->compressed,
           counts->plain);
    fflush(stdout);
}

static void add_call(struct comparison *comparison, int argc, char **argv)
{
    optind = 0;

    const struct plan plan = plan_from_arguments(argc, argv);
    struct caller caller = {.call = plan.call};

    while (strcmp(comparison->hosts[caller.host], plan.from) != 0)
        if (++caller.host == comparison->host_count)
            errx(2, "%s is not one of the hosts", plan.from);
    if (comparison->caller_count == MAX_CALLS)
        errx(2, "more than %d calls", MAX_CALLS);
    memcpy(caller.gateway, hex_packet(plan.gateway).bytes, ETH_ALEN);
    comparison->callers[comparison->caller_count++] = caller;
}

static void obey(struct comparison *comparison, char *line)
{
    char *words[MAX_WORDS + 1] = {0};
    int count = 0;

    while (count < MAX_WORDS && (words[count] = strtok(count ? NULL : line, " \n")))
        count++;
    if (count > 1 && strcmp(words[0], "call") == 0) {
        add_call(comparison, count, words);
    } else if (count == 3 && strcmp(words[0], "send") == 0) {
        send_packets(comparison, strtoul(words[1], NULL, 10), strtoul(words[2], NULL, 10));
    } else if (count == 1 && strcmp(words[0], "ignore-unreachable") == 0) {
        comparison->ignore_unreachable = true;
    } else if (count == 1 && strcmp(words[0], "hang-up") == 0) {
        comparison->caller_count = comparison->index = 0;
        comparison->ignore_unreachable = false;
        forget_refusals(comparison);
    } else {
        errx(2, "not understood: %s", line);
    }
}

static int listen_on(const char *prefix, const char *name, const char *device)
{
    char namespace[64];

    snprintf(namespace, sizeof(namespace), "%s%s", prefix, name);
    enter_namespace(namespace);

    const int fd = packet_socket(device, SOCK_RAW, ETH_P_ALL);

    enlarge_receive_buffer(fd);
    return fd;
}

int compare_command(int argc, char **argv)
{
    static struct comparison comparison;
    char line[512];

    if (argc < 5 || argc > 3 + MAX_HOSTS)
        errx(2, "compare needs a time, a prefix and from 2 to %d hosts", MAX_HOSTS);
    comparison.patience_ms = strtoul(argv[1], NULL, 10);
    comparison.hosts = argv + 3;
    comparison.host_count = argc - 3;
    for (u32 n = 0; n < NETWORKS; n++)
        for (u32 host = 0; host < comparison.host_count; host++)
            comparison.networks[n].sockets[host] =
                listen_on(n ? "" : argv[2], comparison.hosts[host], "eth0");
    comparison.core[0] = listen_on("", "core", "west");
    comparison.core[1] = listen_on("", "core", "east");
    while (fgets(line, sizeof(line), stdin))
        obey(&comparison, line);
    return 0;
}
