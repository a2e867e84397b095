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

INLINE enum reason read_frames_labels(const struct xdp_md *frame, u32 most, u32 mask,
                                      struct stack_end *found)
{
    return read_labels(frame_start(frame) + ETHERNET_HEADER_SIZE, frame_end(frame), most, mask,
                       found);
}

INLINE int pass_or_drop(struct xdp_md *frame, u32 slot, enum reason reason)
{
    if (count_reason(slot, FROM_CORE, reason))
        return XDP_PASS;
    tap_refused_frame(frame, slot, reason);
    return XDP_DROP;
}

INLINE int receive_labelled(struct xdp_md *frame, bool may_redirect, u32 mask)
{
    struct stack_end found = {};

    if (!may_redirect && LIKELY(!read_frames_labels(frame, USUAL_LABELS, mask, &found))) {
        const int verdict = fast_from_core(frame, &found);

        if (LIKELY(verdict != DECLINED))
            return verdict;
    }

    const enum reason reason = read_frames_labels(frame, MAX_LABELS_READ, mask, &found);

    if (reason)
        return pass_or_drop(frame, reason == REASON_WRONG_PEER ? found.slot : NO_PSEUDOWIRE,
                            reason);

    const int verdict =
        may_redirect ? redirect_to_cpu(frame, found.slot, found.payload_at) : DECLINED;

    return verdict != DECLINED ? verdict : from_core(frame, found.slot, found.payload_at);
}

/* Returns DECLINED once the frame is a labelled one. */
STEP int receive_udp(struct xdp_md *frame)
{
    struct scratch *scratch = start_scratch(frame->ingress_ifindex, ACTION_UNWRAP, 0);

    if (!scratch)
        return XDP_PASS;

    const enum reason reason = unwrap_udp(frame, scratch);

    return reason ? pass_or_drop(frame, scratch->meta.pseudowire, reason) : DECLINED;
}

INLINE int receive_from_core(struct xdp_md *frame, const struct port *port, const u8 *start,
                             bool is_labelled)
{
    if (UNLIKELY(!is_addressed_to(port, start)))
        return pass(FROM_CORE, REASON_NOT_OUR_ADDRESS);

    const int verdict = LIKELY(is_labelled) ? DECLINED : receive_udp(frame);

    return LIKELY(verdict == DECLINED)
               ? receive_labelled(frame, cpu_count, is_labelled ? BARE_LABELS : TRUSTED_LABELS)
               : verdict;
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

    if (ether_type == NET16(ETHER_MPLS) ? LIKELY(port->flags & PORT_CORE)
                                        : UNLIKELY(may_be_udp_tunnel(port->flags, ether_type)))
        return receive_from_core(frame, port, start, ether_type == NET16(ETHER_MPLS));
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
    return receive_labelled(frame, false, TRUSTED_LABELS);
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
    return packet->vlan_present ? send_onward(packet) : split_bundle(packet);
}

/* User space runs this to read the clock by which contexts age and leases end. */
SEC("syscall")
int hcpw_clock(u64 *now_ms)
{
    *now_ms = clock_ms();
    return 0;
}
