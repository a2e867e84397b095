/*
 * `traffic rate`: sends calls as fast as they are delivered. The packets are made before the clock
 * starts and judged after it stops, and only a window of them is under way, so no queue overflows.
 * With --two-cpus each of two CPUs sends and receives calls of its own, on a port of its own.
 */
#include <err.h>
#include <linux/filter.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/traffic/sender.h"
#include "tools/traffic/tally.h"
#include "tools/traffic/traffic.h"

enum {
    BATCH = 32,
    WINDOW = 192,
    SLOT_SIZE = 256,
    BLOCK_SIZE = 1 << 20,
    MAX_SIZE = 160
};

#define NAP_US     100
#define OVERDUE_NS 1000000
#define GIVE_UP_NS 2000000000 /* on the packets under way, when none arrives */

struct lane {
    struct plan plan;
    pthread_barrier_t *start;
    u32 total;
    struct iovec *packets;
    int out;
    struct sockaddr_ll gateway;
    u8 *ring; /* has a slot for every packet, so it never wraps */
    int in;
    u32 arrived;
    u32 unseen; /* they arrived, but a ring that two CPUs fill refuses about one in a million */
    u64 began_ns, ended_ns;
    u64 busy_ns; /* of all CPUs, in that time */
};

static void make_packets(struct lane *lane)
{
    const u32 stride = plan_packet(&lane->plan, 0).size;
    u8 *bytes = allocate(lane->total, stride);

    if (stride > MAX_SIZE)
        errx(2, "rate sends packets of at most %d octets", MAX_SIZE);
    lane->packets = allocate(lane->total, sizeof(*lane->packets));
    for (u32 serial = 0; serial < lane->total; serial++, bytes += stride) {
        const struct packet packet = plan_packet(&lane->plan, serial);

        lane->packets[serial] =
            (struct iovec){memcpy(bytes, packet.bytes, packet.size), packet.size};
    }
}

static void accept_only_own_port(int fd, const struct plan *plan)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, plan_ip_header_size(plan) + 2),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call_udp(&plan->call).destination_port, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, MAX_SIZE),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sock_fprog program = {ARRAY_SIZE(code), code};

    must(setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)), "filter");
}

static void open_ring(struct lane *lane)
{
    const int fd = packet_socket(lane->plan.to_device, SOCK_DGRAM, plan_ethertype(&lane->plan));
    const u32 blocks = lane->total / (BLOCK_SIZE / SLOT_SIZE) + 1;
    const struct tpacket_req request = {BLOCK_SIZE, blocks, SLOT_SIZE,
                                        blocks * (BLOCK_SIZE / SLOT_SIZE)};

    lane->in = fd;
    accept_only_own_port(fd, &lane->plan);
    set_option(fd, SOL_PACKET, PACKET_VERSION, TPACKET_V2);
    must(setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &request, sizeof(request)), "receive ring");
    lane->ring = mmap(NULL, (size_t)blocks * BLOCK_SIZE, PROT_READ, MAP_SHARED, fd, 0);
    if (lane->ring == MAP_FAILED)
        err(1, "mmap");
}

static void open_lane(struct lane *lane, const struct plan *plan, u32 number)
{
    lane->plan = *plan;
    lane->plan.call.udp.destination_port = call_udp(&plan->call).destination_port + 2 * number;
    lane->total = plan->flows * plan->packets;
    make_packets(lane);
    enter_namespace(plan->to);
    open_ring(lane);
    enter_namespace(plan->from);
    lane->out = packet_socket(plan->from_device, SOCK_DGRAM, 0);
    lane->gateway = gateway_address(plan);
    set_option(lane->out, SOL_PACKET, PACKET_QDISC_BYPASS, 1);
}

static const struct tpacket2_hdr *slot(const struct lane *lane, u32 number)
{
    return (const struct tpacket2_hdr *)(lane->ring + (size_t)number * SLOT_SIZE);
}

static void count_unseen(struct lane *lane)
{
    struct tpacket_stats since_last;
    socklen_t size = sizeof(since_last);

    must(getsockopt(lane->in, SOL_PACKET, PACKET_STATISTICS, &since_last, &size), "statistics");
    lane->unseen += since_last.tp_drops;
}

/* False if too many packets stay away. It sleeps, so that waiting is not counted as work. */
static bool await_arrivals(struct lane *lane, u32 wanted)
{
    for (u64 since_ns = 0;; usleep(NAP_US)) {
        while (lane->arrived < lane->total &&
               __atomic_load_n(&slot(lane, lane->arrived)->tp_status, __ATOMIC_ACQUIRE))
            lane->arrived++;
        if (lane->arrived + lane->unseen >= wanted)
            return true;
        since_ns = since_ns ?: now_ns();
        if (now_ns() - since_ns > OVERDUE_NS)
            count_unseen(lane);
        if (now_ns() - since_ns > GIVE_UP_NS)
            return false;
    }
}

static u32 send_batch(struct lane *lane, u32 first)
{
    const u32 count = lane->total - first < BATCH ? lane->total - first : BATCH;
    struct mmsghdr messages[BATCH];

    for (u32 i = 0; i < count; i++)
        messages[i].msg_hdr = (struct msghdr){
            .msg_name = &lane->gateway,
            .msg_namelen = sizeof(lane->gateway),
            .msg_iov = &lane->packets[first + i],
            .msg_iovlen = 1,
        };
    return must(sendmmsg(lane->out, messages, count, 0), "sendmmsg");
}

/* The time that the machine's CPUs have spent in processes and interrupts. */
static u64 busy_ns(void)
{
    static const bool is_work[] = {true, true, true, false, false, true, true}; /* see proc(5) */
    FILE *const file = fopen("/proc/stat", "re");
    char line[256], *at = line + strlen("cpu");
    u64 ticks = 0;

    if (!file || !fgets(line, sizeof(line), file))
        err(1, "/proc/stat");
    fclose(file);
    for (size_t i = 0; i < ARRAY_SIZE(is_work); i++)
        ticks += strtoull(at, &at, 10) * is_work[i];
    return ticks * 1000000000 / sysconf(_SC_CLK_TCK);
}

static void *drive(void *argument)
{
    struct lane *lane = argument;

    pthread_barrier_wait(lane->start);
    lane->busy_ns = busy_ns();
    lane->began_ns = now_ns();
    for (u32 sent = 0; sent < lane->total;) {
        sent += send_batch(lane, sent);
        if (sent > WINDOW && !await_arrivals(lane, sent - WINDOW))
            break;
    }
    await_arrivals(lane, lane->total);
    lane->ended_ns = now_ns();
    lane->busy_ns = busy_ns() - lane->busy_ns;
    return NULL;
}

static u32 count_intact(const struct lane *lane)
{
    struct tally tally = tally_new(&lane->plan);

    for (u32 i = 0; i < lane->arrived; i++)
        tally_packet(&tally, (const u8 *)slot(lane, i) + slot(lane, i)->tp_net,
                     slot(lane, i)->tp_snaplen, lane->ended_ns);
    return tally.intact;
}

static void report(const struct lane *lanes, u32 count)
{
    u64 began_ns = lanes[0].began_ns, ended_ns = 0, intact = 0, unseen = 0;

    for (u32 i = 0; i < count; i++) {
        began_ns = lanes[i].began_ns < began_ns ? lanes[i].began_ns : began_ns;
        ended_ns = lanes[i].ended_ns > ended_ns ? lanes[i].ended_ns : ended_ns;
        intact += count_intact(&lanes[i]);
        unseen += lanes[i].unseen;
    }
    printf("sent=%u intact=%llu unseen=%llu per_second=%llu per_cpu_second=%llu\n",
           count * lanes[0].total, intact, unseen, intact * 1000000000 / (ended_ns - began_ns),
           intact * 1000000000 / (lanes[0].busy_ns ?: 1));
}

int rate_command(int argc, char **argv)
{
    const struct plan plan = plan_from_arguments(argc, argv);
    const u32 count = 1 + plan.two_cpus;
    struct lane lanes[2] = {0};
    pthread_t threads[2];
    pthread_barrier_t start;

    if (plan.socket || plan_ports(&plan) > 1)
        errx(2, "rate sends raw frames, in at most %d flows", CALLS_PER_PORT);
    pthread_barrier_init(&start, NULL, count);
    for (u32 i = 0; i < count; i++) {
        lanes[i].start = &start;
        open_lane(&lanes[i], &plan, i);
        threads[i] = start_thread(drive, &lanes[i], i);
    }
    for (u32 i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    report(lanes, count);
    return 0;
}
