/*
 * The tc path's short cut. A call's usual packet needs nothing that recirculation gives, so the
 * fast path works on a copy of it here, and the result takes the packet's place.
 *
 * It must not overtake a packet of its flow that went the long way. One that still waits there
 * leaves a gap in the sequence, so the fast path declines; and after one has been served, the flow
 * goes the same way until it pauses. IPHC has no sequence, and takes no short cut.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "access_fast.h"
#include "core_fast.h"

/* Not DECLINED, which tc would take for TC_ACT_UNSPEC. */
#define NO_SHORTCUT (-2)

#define SHORTCUT_MAX_PACKET 1500

/* With more labels than this, a restored frame might be the shorter. */
#define SHORTCUT_MAX_LABELS 4

/* In the packet's `cb`, for the frame passes the core's egress again. */
#define SHORTCUT_TAKEN 0x68637077

/* The clock must have ticked twice, for once may be no time at all. */
INLINE bool is_long_ago(u16 then_ms, u16 now_ms)
{
    return (u16)(now_ms - then_ms) > (jiffy_ms_q16 >> 16) + 1;
}

/* `general_at` is never the later, and lies in a cache line that is otherwise not needed. */
#define HAS_SETTLED(context, now_ms) \
    (is_long_ago((context)->last_used, now_ms) || is_long_ago((context)->general_at, now_ms))

/* Copies up to `most` octets of the packet, from `at`. Returns where all would end, or NULL. */
INLINE u8 *copy_packet(const struct __sk_buff *packet, u32 at, u8 *to, u32 most)
{
    const u32 size = packet->len - at;
    const u64 bounded = bounded_size(size, SHORTCUT_MAX_PACKET);

    return size == bounded && !bpf_skb_load_bytes(packet, at, to, bounded_size(size, most))
               ? to + bounded
               : NULL;
}

/* Only taking off a VLAN tag makes the kernel read the EtherType again, and the first is kept
 * apart. */
INLINE bool renew_protocol(struct __sk_buff *packet)
{
    for (u32 tag = 0; tag < 2; tag++)
        if (bpf_skb_vlan_push(packet, NET16(ETHER_VLAN), 0))
            return false;
    for (u32 tag = 0; tag < 2; tag++)
        if (bpf_skb_vlan_pop(packet))
            return false;
    return true;
}

INLINE int lose(u32 slot, enum direction direction)
{
    count_reason(slot, direction, REASON_SEND_FAILED);
    return TC_ACT_SHOT;
}

/* The frame is sent anew, since a qdisc would otherwise be charged its former length. */
STEP int send_copy(struct __sk_buff *packet, const struct scratch *scratch, u32 from, u32 to,
                   u32 ifindex)
{
    if (!scratch)
        return TC_ACT_SHOT;

    const u64 size = bounded_size(to - from, ETHERNET_HEADER_SIZE + SHORTCUT_MAX_PACKET);

    if (bpf_skb_store_bytes(packet, 0, scratch->copy + bounded_size(from, 64), size, 0) ||
        bpf_skb_change_tail(packet, size, 0) || !renew_protocol(packet))
        return lose(scratch->meta.pseudowire, TOWARDS_CORE);
    packet->cb[0] = SHORTCUT_TAKEN;
    return bpf_redirect(ifindex, 0);
}

INLINE bool has_taken_shortcut(struct __sk_buff *packet)
{
    return packet->cb[0] == SHORTCUT_TAKEN && packet->protocol == NET16(ETHER_MPLS);
}

INLINE bool has_shortcut(const struct pseudowire *pw)
{
    return pw && pw->handler == HANDLER_CODEC && pw->compress.scheme != SCHEME_IPHC;
}

INLINE bool is_plain_frame(const struct __sk_buff *packet)
{
    return !packet->gso_size && !packet->vlan_present &&
           !(port_flags_of(packet->ifindex) & PORT_NO_ETHERNET);
}

/* The start of the packet has been copied, and `end` is where the whole would end. */
INLINE int compress_copy(struct __sk_buff *packet, struct scratch *scratch, const u8 *end,
                         u32 version)
{
    const u32 ip_at = scratch->meta.payload_at;
    u8 *ip = scratch->copy + ETHERNET_HEADER_SIZE;

    /* The kernel does not let a packet be cut short of where its UDP header was. */
    if (!lies_before(ip, fast_header_size(version), end) ||
        ip_at + fast_udp_at(version) > ETHERNET_MIN_FRAME ||
        packet->protocol == NET16(version == 4 ? ETHER_IPV6 : ETHER_IPV4))
        return NO_SHORTCUT;

    struct compressor *context = fast_context(ip, version, false);
    const u32 size = distance(ip, end);
    struct fast_packet fast = {.ip = ip, .end = end, .size = size, .now = scratch->now_ms};

    if (!context || may_be_unfinished(ip, version) ||
        bpf_skb_load_bytes(packet, 0, scratch->chunk, ETHERNET_ADDRESS_SIZE) ||
        (size > WINDOW_SIZE && !copy_packet(packet, ip_at, ip, SHORTCUT_MAX_PACKET)) ||
        !fast_inspect(&fast, version, false) || !lock_try(&context->lock))
        return NO_SHORTCUT;

    const u32 slot = context->pseudowire;
    const struct pseudowire *pw = entry(&pseudowires, slot);

    if (!has_shortcut(pw)) {
        lock_release(&context->lock);
        return NO_SHORTCUT;
    }

    fast.heard_at = &pw->heard_at;

    const struct encap *encap = encap_of(pw);
    struct fast_result result;
    /* The kernel's route must lead to the pseudowire's own next hop. */
    const bool is_compressed =
        is_same_station(scratch->chunk, encap->ethernet) && HAS_SETTLED(context, fast.now) &&
        may_carry_fast(context, pw, encap, size, scratch->now_ms, version, false) &&
        fast_compress(context, &pw->compress, &fast, version, false, &result);

    lock_release(&context->lock);
    if (!is_compressed)
        return NO_SHORTCUT;
    scratch->meta.pseudowire = slot;

    const int cut = finish_fast(ip, &fast, slot, encap, &result, version, false);

    return cut == DECLINED
               ? lose(slot, TOWARDS_CORE)
               : send_copy(packet, scratch, cut, ETHERNET_HEADER_SIZE + size, encap->ifindex);
}

/* For a packet that the kernel has routed. As in XDP, a flow with a context needs no matching. */
STEP int shortcut_to_core(struct __sk_buff *packet, struct scratch *scratch)
{
    if (!scratch || !scratch->meta.payload_at || !is_plain_frame(packet))
        return NO_SHORTCUT;

    u8 *ip = scratch->copy + ETHERNET_HEADER_SIZE;
    const u8 *end = copy_packet(packet, scratch->meta.payload_at, ip, WINDOW_SIZE);

    if (!end)
        return NO_SHORTCUT;
    return *ip >> 4 == 4 ? compress_copy(packet, scratch, end, 4)
                         : compress_copy(packet, scratch, end, 6);
}

/*
 * Leaves the frame's new start in `chunk`, and returns the size of the restored header, or 0.
 * Sixteen packets that wait on the long way leave no gap, so only a checksum shows them.
 */
INLINE u32 restore_copy(struct scratch *scratch, struct decompressor *context,
                        const struct pseudowire *pw, struct fast_frame *fast, u32 version)
{
    if (context->fast != version ||
        (context->check != CHECK_VALID && context->check != CHECK_HEADER) ||
        !HAS_SETTLED(context, fast->now) ||
        !fast_decompress(context, &pw->decompress, fast, version, false))
        return 0;
    put16(scratch->chunk + ETHERNET_TYPE_AT, version == 4 ? ETHER_IPV4 : ETHER_IPV6);
    __builtin_memcpy(scratch->chunk + ETHERNET_HEADER_SIZE, context->header.octets,
                     fast_header_size(version));
    return fast_header_size(version);
}

/* Any padding stays, for IP to cut off. */
INLINE int deliver_copy(struct __sk_buff *packet, struct scratch *scratch, u32 replaced,
                        u32 header_size)
{
    const u32 size = ETHERNET_HEADER_SIZE + header_size;

    if (bpf_skb_load_bytes(packet, 0, scratch->chunk, ETHERNET_TYPE_AT) ||
        bpf_skb_change_head(packet, size - replaced, 0) ||
        bpf_skb_store_bytes(packet, 0, scratch->chunk, bounded_size(size, SUM_CHUNK), 0))
        return lose(scratch->meta.pseudowire, FROM_CORE);
    return bpf_redirect(packet->ifindex, BPF_F_INGRESS);
}

/* For a frame whose labels have been read. */
STEP int shortcut_from_core(struct __sk_buff *packet, struct scratch *scratch)
{
    if (!scratch)
        return NO_SHORTCUT;

    const u32 payload_at = scratch->meta.payload_at;
    struct pseudowire *pw = entry(&pseudowires, scratch->meta.pseudowire);

    if (!has_shortcut(pw) || !is_plain_frame(packet) || scratch->meta.action != ACTION_CORE ||
        payload_at > ETHERNET_HEADER_SIZE + SHORTCUT_MAX_LABELS * MPLS_ENTRY_SIZE)
        return NO_SHORTCUT;

    const u8 *end = copy_packet(packet, payload_at, scratch->copy, SHORTCUT_MAX_PACKET);
    struct fast_frame fast;

    if (!end || !open_fast(scratch->copy, end, &fast))
        return NO_SHORTCUT;

    struct decompressor *context = lock_fast_context(pw, &fast, scratch->now_ms);

    if (!context)
        return NO_SHORTCUT;

    const u32 header_size = context->fast == 4 ? restore_copy(scratch, context, pw, &fast, 4)
                                               : restore_copy(scratch, context, pw, &fast, 6);

    lock_release(&context->lock);
    if (!header_size)
        return NO_SHORTCUT;
    note_heard(&pw->heard_at, fast.now);
    count_carried(scratch->meta.pseudowire, FROM_CORE, fast.type,
                  header_size + fast.size - fast.taken, fast.size);
    return deliver_copy(packet, scratch, payload_at + HC_CONTROL_SIZE + fast.taken, header_size);
}
