#include "tools/traffic/tally.h"

#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/traffic/traffic.h"
#include "wire/bytes.h"

enum {
    UDP_SIZE = 8,
    RTP_SIZE = 12,
    MIN_ETHERNET_PAYLOAD = 46,
    WRONG_PACKETS_SHOWN = 3
};

struct tally tally_new(const struct plan *plan)
{
    return (struct tally){
        .plan = plan,
        .arrived_ns = allocate((size_t)plan->flows * plan->packets, sizeof(u64)),
        .newest = allocate(plan->flows, sizeof(u32)),
    };
}

static void show(const char *title, const u8 *bytes, u32 size)
{
    fprintf(stderr, "%s", title);
    for (u32 i = 0; i < size && i < 100; i++)
        fprintf(stderr, "%s%02x", i % 4 ? "" : " ", bytes[i]);
    fprintf(stderr, "\n");
}

static void count_wrong(struct tally *tally, const u8 *bytes, u32 size)
{
    if (++tally->wrong <= WRONG_PACKETS_SHOWN)
        show("wrong:   ", bytes, size);
}

static void count_intact(struct tally *tally, u32 serial, u64 time_ns)
{
    const u32 index = serial / tally->plan->flows;
    u32 *newest = &tally->newest[serial % tally->plan->flows];

    if (tally->arrived_ns[serial]) {
        tally->duplicate++;
        return;
    }
    tally->arrived_ns[serial] = time_ns;
    tally->intact++;
    if (index < *newest)
        tally->reordered++;
    else
        *newest = index;
}

/* The serial number that these ports and this RTP header claim, or -1. */
static s64 identify(const struct tally *tally, u16 source_port, u16 port, const u8 *rtp, u32 size)
{
    const struct plan *plan = tally->plan;
    struct call call = plan->call;

    call.number = call_number(&plan->call, source_port, port);
    if (call.number >= plan->flows || size < RTP_SIZE)
        return -1;

    const s64 index = call_index(&call, get16(rtp + 2), tally->newest[call.number]);

    return index >= 0 && index < plan->packets ? index * plan->flows + call.number : -1;
}

/* Compares `bytes` with the packet that was sent, less that packet's first `skip` octets. */
static void judge(struct tally *tally, s64 serial, u32 skip, const u8 *bytes, u32 size, u64 time_ns)
{
    if (serial < 0) {
        count_wrong(tally, bytes, size);
        return;
    }

    struct packet expected = plan_packet(tally->plan, serial);
    const u32 expected_size = expected.size - skip;
    const bool padded = !skip && size == MIN_ETHERNET_PAYLOAD && size > expected_size;

    const u32 ttl_at = expected.bytes[0] >> 4 == 6 ? 7 : 8;
    const u32 hops = skip ? 0 : expected.bytes[ttl_at] - bytes[ttl_at];
    const bool went_plain = hops > tally->plan->hops && hops <= tally->plan->plain_hops;

    packet_forward(&expected, went_plain ? hops : tally->plan->hops);
    if ((size == expected_size || padded) &&
        memcmp(bytes, expected.bytes + skip, expected_size) == 0) {
        count_intact(tally, serial, time_ns);
        return;
    }
    count_wrong(tally, bytes, size);
    if (tally->wrong <= WRONG_PACKETS_SHOWN)
        show("expected:", expected.bytes + skip, expected_size);
}

void tally_packet(struct tally *tally, const u8 *bytes, u32 size, u64 time_ns)
{
    const struct plan *plan = tally->plan;
    const u32 headers = packet_ip_header_size(bytes) + UDP_SIZE;

    if (size < headers || bytes[bytes[0] >> 4 == 6 ? 6 : 9] != IPPROTO_UDP)
        return;

    const u8 *udp = bytes + headers - UDP_SIZE;
    const u16 port_step = get16(udp + 2) - call_udp(&plan->call).destination_port;

    if (port_step / 2 >= plan_ports(plan))
        return;
    judge(tally, identify(tally, get16(udp), get16(udp + 2), udp + UDP_SIZE, size - headers), 0,
          bytes, size, time_ns);
}

void tally_datagram(struct tally *tally, u16 source_port, const u8 *data, u32 size, u64 time_ns)
{
    const struct call *call = &tally->plan->call;
    const u32 headers = plan_ip_header_size(tally->plan) + UDP_SIZE;

    judge(tally, identify(tally, source_port, call_udp(call).destination_port, data, size), headers,
          data, size, time_ns);
}

/* The most packets that any flow lost in all, in a row, and in a row at its end. */
static void report_losses(const struct tally *tally, u32 sent)
{
    u32 worst_flow = 0, longest_gap = 0, final_gap = 0;

    for (u32 flow = 0; flow < tally->plan->flows; flow++) {
        u32 lost = 0, gap = 0;

        for (u32 serial = flow; serial < sent; serial += tally->plan->flows) {
            gap = tally->arrived_ns[serial] ? 0 : gap + 1;
            lost += gap > 0;
            longest_gap = gap > longest_gap ? gap : longest_gap;
        }
        worst_flow = lost > worst_flow ? lost : worst_flow;
        final_gap = gap > final_gap ? gap : final_gap;
    }
    printf(" worst_flow=%u longest_gap=%u final_gap=%u", worst_flow, longest_gap, final_gap);
}

static int compare_delays(const void *a, const void *b)
{
    return (*(const u64 *)a > *(const u64 *)b) - (*(const u64 *)a < *(const u64 *)b);
}

static void report_latency(const struct tally *tally, u32 sent, const u64 *sent_ns)
{
    u64 *delays = allocate(sent + 1, sizeof(u64));
    size_t count = 0;

    for (u32 serial = 0; serial < sent; serial++)
        if (tally->arrived_ns[serial])
            delays[count++] = tally->arrived_ns[serial] - sent_ns[serial];
    qsort(delays, count, sizeof(u64), compare_delays);
    printf(" median_ns=%llu p99_ns=%llu", delays[count / 2], delays[count * 99 / 100]);
    free(delays);
}

void tally_report(const struct tally *tally, u32 sent, const u64 *sent_ns)
{
    printf("sent=%u intact=%u lost=%u wrong=%u duplicate=%u reordered=%u", sent, tally->intact,
           sent - tally->intact, tally->wrong, tally->duplicate, tally->reordered);
    report_losses(tally, sent);
    if (sent_ns)
        report_latency(tally, sent, sent_ns);
    printf("\n");
}
