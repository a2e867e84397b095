/* The baseline that hcpw is measured against, and the feeder that runs either on real packets. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "codec/step.h"
#include "harness.h"
#include "wire/ip.h"
#include "wire/mpls.h"

char LICENSE[] SEC("license") = "GPL";

#define MAP(name, kind, entries, key_type, value_type, flags) \
    struct {                                                  \
        __uint(type, kind);                                   \
        __uint(max_entries, entries);                         \
        __uint(map_flags, flags);                             \
        __type(key, key_type);                                \
        __type(value, value_type);                            \
    } name SEC(".maps")

MAP(ipv4_flows, BPF_MAP_TYPE_HASH, 1, struct ipv4_flow, struct label_path, 0);
MAP(ipv6_flows, BPF_MAP_TYPE_HASH, 1, struct ipv6_flow, struct label_path, 0);
MAP(tallies, BPF_MAP_TYPE_PERCPU_ARRAY, 1, u32, struct tally, 0);
MAP(batch, BPF_MAP_TYPE_ARRAY, MAX_BATCH, u32, struct fed_frame, BPF_F_MMAPABLE);
MAP(targets, BPF_MAP_TYPE_PROG_ARRAY, TARGET_COUNT, u32, u32, 0);

/* The host puts the map that holds hcpw's replayed clock in this one's place. */
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1);
    __uint(key_size, sizeof(u32));
    __uint(value_size, sizeof(u64));
} clock SEC(".maps");

INLINE const struct label_path *find_ipv4(const u8 *ip, const u8 *end)
{
    if (ip + IPV4_SIZE + UDP_SIZE > end || ip[0] != IPV4_PLAIN ||
        ip[IPV4_PROTOCOL_AT] != PROTOCOL_UDP)
        return NULL;

    const raw32 *words = (const raw32 *)(ip + IPV4_SOURCE_AT);
    const struct ipv4_flow flow = {{words[0], words[1]}, words[2], PROTOCOL_UDP};
    const struct label_path *path = bpf_map_lookup_elem(&ipv4_flows, &flow);

    FORGET(path); /* or clang makes one call of both, which the verifier cannot inline */
    return path;
}

INLINE const struct label_path *find_ipv6(const u8 *ip, const u8 *end)
{
    if (ip + IPV6_SIZE + UDP_SIZE > end || ip[IPV6_NEXT_AT] != PROTOCOL_UDP)
        return NULL;

    const raw32 *words = (const raw32 *)(ip + IPV6_SOURCE_AT);
    struct ipv6_flow flow = {.ports = words[8], .protocol = PROTOCOL_UDP};

    for (u32 i = 0; i < ARRAY_SIZE(flow.addresses); i++)
        flow.addresses[i] = words[i];
    return bpf_map_lookup_elem(&ipv6_flows, &flow);
}

/* Parses, looks the flow up, pushes two labels, counts and sends. It checks nothing else. */
SEC("xdp.frags")
int push_labels(struct xdp_md *frame)
{
    u8 *start = (u8 *)(long)frame->data;
    const u8 *end = (const u8 *)(long)frame->data_end;
    const struct label_path *path = NULL;
    const u32 zero = 0;

    if (start + ETHERNET_HEADER_SIZE > end)
        return XDP_PASS;
    if (get16(start + ETHERNET_TYPE_AT) == ETHER_IPV4)
        path = find_ipv4(start + ETHERNET_HEADER_SIZE, end);
    else if (get16(start + ETHERNET_TYPE_AT) == ETHER_IPV6)
        path = find_ipv6(start + ETHERNET_HEADER_SIZE, end);
    if (!path || bpf_xdp_adjust_head(frame, ETHERNET_HEADER_SIZE - LABEL_PATH_SIZE))
        return XDP_PASS;

    struct tally *tally = bpf_map_lookup_elem(&tallies, &zero);

    start = (u8 *)(long)frame->data;
    end = (const u8 *)(long)frame->data_end;
    if (!tally || start + LABEL_PATH_SIZE > end)
        return XDP_DROP;
    *(raw64 *)start = *(const raw64 *)path->header;
    *(raw64 *)(start + 8) = *(const raw64 *)(path->header + 8);
    *(raw64 *)(start + 14) = *(const raw64 *)(path->header + 14);
    tally->packets++;
    tally->octets += end - start;
    return bpf_redirect(path->ifindex, 0);
}

SEC("xdp.frags")
int do_nothing(struct xdp_md *frame)
{
    (void)frame;
    return XDP_PASS;
}

/* Set by the host before each run. */
u32 last_frame;
u32 target;

u32 next_frame;
volatile u64 tail;
u64 first_tail;

/*
 * When the first and the last frame were fed. The kernel's own figure is cut to whole nanoseconds.
 */
u64 started_ns;
u64 ended_ns;

INLINE bool copy_frame(const struct xdp_md *frame, const struct fed_frame *fed)
{
    u8 *start = (u8 *)(long)frame->data;
    const u8 *end = (const u8 *)(long)frame->data_end;
    u64 last_at = kept_size(fed) - 8;

    FORGET(last_at);
    if (last_at > FED_FRAME_CAPACITY - 8 || !lies_before(start + last_at, 8, end))
        return false;
    *(raw64 *)(start + last_at) = *(const raw64 *)(fed->octets + last_at);
    for (u32 at = 0; at < FED_FRAME_CAPACITY && lies_before(start + at, 8, end); at += 8)
        *(raw64 *)(start + at) = *(const raw64 *)(fed->octets + at);
    return true;
}

/*
 * A repeated test run leaves the frame as the last run did. This puts the next one in its place and
 * goes on to the target.
 */
SEC("xdp.frags")
int feed(struct xdp_md *frame)
{
    const u32 index = next_frame++;
    const u32 zero = 0;
    const struct fed_frame *fed = bpf_map_lookup_elem(&batch, &index);
    u64 *now_ms = bpf_map_lookup_elem(&clock, &zero);

    tail = (long)frame->data_end; /* by way of memory, the pointer becomes a number */
    if (!index) {
        first_tail = tail;
        started_ns = bpf_ktime_get_ns();
    }
    if (index == last_frame)
        ended_ns = bpf_ktime_get_ns();
    if (!fed || !now_ms ||
        (tail != first_tail && bpf_xdp_adjust_tail(frame, (int)(first_tail - tail))) ||
        bpf_xdp_adjust_head(frame, (int)(bpf_xdp_get_buff_len(frame) - fed->size)) ||
        !copy_frame(frame, fed))
        return XDP_ABORTED;
    *now_ms = fed->now_ms;
    bpf_tail_call(frame, &targets, target);
    return XDP_ABORTED;
}
