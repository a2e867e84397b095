/* The programs' entry points. */
#include "access_fast.h"
#include "core_fast.h"
#include "cpumap.h"
#include "divert.h"
#include "recirc.h"

char LICENSE[] SEC("license") = "GPL";

INLINE int pass(enum direction direction, enum reason reason)
{
    count_reason(NO_PSEUDOWIRE, direction, reason);
    return XDP_PASS;
}

INLINE enum direction direction_from(const struct port *port)
{
    return port->flags & PORT_CORE ? FROM_CORE : TOWARDS_CORE;
}

/* The fast path is made once for each depth of labels, so it serves only the usual two. */
#define USUAL_LABELS 2

INLINE int receive_labelled(struct xdp_md *frame, bool may_redirect)
{
    struct stack_end found;

    if (!may_redirect &&
        LIKELY(!read_labels(frame_start(frame), frame_end(frame), USUAL_LABELS, &found))) {
        const int verdict = fast_from_core(frame, &found);

        if (LIKELY(verdict != DECLINED))
            return verdict;
    }

    const enum reason reason =
        read_labels(frame_start(frame), frame_end(frame), MAX_LABELS_READ, &found);

    if (reason)
        return pass(FROM_CORE, reason);

    const int verdict =
        may_redirect ? redirect_to_cpu(frame, found.slot, found.payload_at) : DECLINED;

    return verdict != DECLINED ? verdict : from_core(frame, found.slot, found.payload_at);
}

INLINE int receive_ip(struct xdp_md *frame, u32 port_flags, u16 ether_type)
{
    int verdict;

    if (LIKELY(ether_type == NET16(ETHER_IPV4)))
        verdict = fast_from_access(frame, port_flags, 4);
    else if (ether_type == NET16(ETHER_IPV6))
        verdict = fast_from_access(frame, port_flags, 6);
    else
        return pass(TOWARDS_CORE, REASON_NOT_IP);
    return LIKELY(verdict != DECLINED) ? verdict : from_access(frame, port_flags);
}

/* The XDP path: on every access and core interface. */
SEC("xdp.frags")
int hcpw_xdp(struct xdp_md *frame)
{
    const struct port *port = port_of(frame->ingress_ifindex);

    if (!port || xdp_stands_aside(port->flags))
        return XDP_PASS;

    const u8 *start = frame_start(frame);

    /* Later buffers can be read, but no header can be taken off them. */
    if (UNLIKELY(start + ETHERNET_HEADER_SIZE > frame_end(frame)))
        return pass(direction_from(port), REASON_SPLIT_HEADER);
    /* The kernel has no use for a circuit's or a core's frames, unless tc takes them. */
    if (UNLIKELY(cannot_redirect_from(port->ifindex)) && port->flags & PORT_ACCESS)
        return pass(TOWARDS_CORE, REASON_NO_REDIRECT);

    const u16 ether_type = load16(start + ETHERNET_TYPE_AT);

    if (ether_type == NET16(ETHER_MPLS) && LIKELY(port->flags & PORT_CORE))
        return LIKELY(is_addressed_to(port, start)) ? receive_labelled(frame, cpu_count)
                                                    : pass(FROM_CORE, REASON_NOT_OUR_ADDRESS);
    RELOAD();
    if (LIKELY(port->flags & PORT_ACCESS))
        return LIKELY(is_addressed_to(port, start)) ? receive_ip(frame, port->flags, ether_type)
                                                    : pass(TOWARDS_CORE, REASON_NOT_OUR_ADDRESS);
    return port->flags & PORT_CIRCUIT ? from_circuit(frame) : pass(FROM_CORE, REASON_NOT_MPLS);
}

/* On each CPU that decompression is spread to. */
SEC("xdp.frags/cpumap")
int hcpw_cpumap(struct xdp_md *frame)
{
    return receive_labelled(frame, false);
}

/* The tc path: on the egress of each core interface. */
SEC("tc")
int hcpw_tc_out(struct __sk_buff *packet)
{
    return divert_routed(packet);
}

/* The tc path: on the ingress of each core interface; and on most circuits. */
SEC("tc")
int hcpw_tc_in(struct __sk_buff *packet)
{
    const u32 flags = port_flags_of(packet->ifindex);

    if (flags & PORT_CORE)
        return divert_labelled(packet, flags);
    return flags & PORT_CIRCUIT ? divert_frame(packet, flags) : TC_ACT_UNSPEC;
}

/* On the recirculation exit, */
SEC("xdp.frags")
int hcpw_recirc(struct xdp_md *frame)
{
    struct scratch *scratch = start_scratch(0, ACTION_SEND, 0);

    return scratch && pop_meta(frame, &scratch->meta) ? run_action(frame, scratch) : XDP_DROP;
}

/* and then on its tc ingress. */
SEC("tc")
int hcpw_onward(struct __sk_buff *packet)
{
    return send_onward(packet);
}

/* User space runs this to read the clock by which contexts age and leases end. */
SEC("syscall")
int hcpw_clock(u64 *now_ms)
{
    *now_ms = clock_ms();
    return 0;
}
