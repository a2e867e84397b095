/*
 * The fast path towards the core. A flow with a context has already been matched, and its
 * constant fields are compared anew, so the rules need not be consulted again. Its route may
 * change, and is looked up twice a second.
 */
#pragma once

#include "access.h"
#include "codec/fast_compress.h"
#include "padding.h"

#define LEAST_HEADER   2
#define LONGEST_HEADER 8

/* IPHC's flows do not count the SSRC. */
INLINE struct compressor *fast_context(const u8 *ip, u32 version, bool iphc)
{
    const u64 hash = fast_hash(ip, version, !iphc, flow_seed);
    const struct flow_row *row = flow_row_at(NULL, hash_home(hash) / FLOW_SLOTS_PER_ROW);
    const u32 index = row ? fast_lookup(row, hash) : NO_CONTEXT;
    struct compressor *context = index == NO_CONTEXT ? NULL : compressor_at(NULL, index);

    if (LIKELY(context))
        fetch_context(&context->lock, &context->header);
    return context;
}

/* The frame must be plain Ethernet, fit the core, not grow, and need only padding that is cheap. */
INLINE bool suits_fast_path(const struct encap *encap, u32 size, u32 version, bool iphc)
{
    const u32 replaced = fast_replaced_size(version, iphc);
    const u32 added = MPLS_ENTRY_SIZE * encap->word_count + HC_CONTROL_SIZE;

    return encap->least_size == ETHERNET_MIN_FRAME && size + HC_CONTROL_SIZE <= encap->room &&
           added + LONGEST_HEADER + (iphc ? 0 : TIMESTAMP_SIZE) <= replaced &&
           size + added - replaced >=
               ETHERNET_MIN_FRAME - MOST_PADDING - ETHERNET_HEADER_SIZE - LEAST_HEADER;
}

/* Builds the new frame at the end of the old one. Returns how far in it starts, or DECLINED. */
INLINE int label_fast(u8 *old_start, const u8 *end, const struct encap *encap,
                      const struct fast_result *result, u64 size, u32 version)
{
    const u32 dscp = dscp_in(get16(old_start + ETHERNET_HEADER_SIZE), version);
    const u64 compressed = size - result->replaced + result->header.size;
    const u64 link_size = link_size_of(encap);
    const u64 unpadded = link_size + HC_CONTROL_SIZE + compressed;
    u64 cut = ETHERNET_HEADER_SIZE + size -
              (unpadded < ETHERNET_MIN_FRAME ? ETHERNET_MIN_FRAME : unpadded);
    u64 last_word_at = link_size + HC_CONTROL_SIZE + result->header.size - 8;

    FORGET(cut);
    FORGET(last_word_at);

    u8 *start = OFFSET_BY(old_start, cut % 128);

    if (!lies_before(start, ETHERNET_MIN_FRAME, end) ||
        (unpadded < ETHERNET_MIN_FRAME && !pad_in_place(start, end, ETHERNET_MIN_FRAME - unpadded)))
        return DECLINED;

    u8 *last_word = OFFSET_BY(start, last_word_at % 64);
    u8 *control = OFFSET_BY(start, link_size);

    if (!lies_before(last_word, 8, end) || !lies_before(control, HC_CONTROL_SIZE, end))
        return DECLINED;
    *(raw64 *)last_word = NET64(result->header.octets); /* the rest is overwritten */
    put16(control, hc_control(result->type, compressed));
    write_link(start, encap, dscp);
    return cut;
}

INLINE int send_fast(struct xdp_md *frame, u32 slot, const struct encap *encap, int cut)
{
    if (LIKELY(cut != DECLINED && !bpf_xdp_adjust_head(frame, cut)))
        return send_frame(frame, encap->ifindex, encap->by_recirc);
    count_reason(slot, TOWARDS_CORE, REASON_SEND_FAILED);
    return XDP_DROP;
}

/* The context's header stands for the packet, which is taken only if it is of the same flow. */
INLINE bool route_holds(struct xdp_md *frame, const struct compressor *context,
                        const struct pseudowire *pw, u32 version)
{
    const struct route_query query = {load32(context->header.octets + fast_udp_at(version)),
                                      FITS_ANY_LINK, PROTOCOL_UDP};

    return judge_route(frame, &context->header, &query, pw, NULL) == REASON_NONE;
}

/* An agent keeps `room` true. Without one, the general path asks the kernel for each long packet.
 */
INLINE bool may_meet_new_mtu(const struct pseudowire *pw, u32 size)
{
    return UNLIKELY(size > FITS_ANY_LINK) && pw->route.sign != ROUTE_UNCHECKED &&
           !agent_is_running();
}

INLINE bool may_carry_fast(const struct compressor *context, const struct pseudowire *pw,
                           const struct encap *encap, u32 size, u64 now_ms, u32 version, bool iphc)
{
    return (pw->compress.scheme == SCHEME_IPHC) == iphc && can_forward(pw, encap, now_ms) &&
           context->rules_epoch == pw->rules_epoch && !is_tapped(pw, now_ms) &&
           !pw->sends_bundles && !may_meet_new_mtu(pw, size) &&
           suits_fast_path(encap, size, version, iphc);
}

/* Counts a packet that has been compressed, and answers as label_fast() does. */
INLINE int finish_fast(u8 *ip, const struct fast_packet *packet, u32 slot,
                       const struct encap *encap, const struct fast_result *result, u32 version,
                       bool iphc)
{
    if (UNLIKELY(!iphc && result->replaced != fast_header_size(version)))
        keep_timestamp(ip + fast_rtp_at(version));
    count_carried(slot, TOWARDS_CORE, result->type, packet->size,
                  packet->size - result->replaced + result->header.size);
    return label_fast(ip - ETHERNET_HEADER_SIZE, packet->end, encap, result, packet->size, version);
}

INLINE int carry_fast(struct xdp_md *frame, u8 *ip, u32 port_flags, struct compressor *context,
                      u32 version, bool iphc)
{
    const u64 now_ms = clock_ms();
    struct fast_packet packet = {.ip = ip,
                                 .end = frame_end(frame),
                                 .size = distance(ip, frame_end(frame)),
                                 .now = now_ms,
                                 .hops = !!(port_flags & PORT_ROUTES),
                                 .finishes = port_flags & PORT_FINISHES_OFFLOAD};

    if (UNLIKELY(!fast_inspect(&packet, version, iphc) || !lock_try(&context->lock)))
        return DECLINED;

    const u32 slot = context->pseudowire;
    const struct pseudowire *pw = entry(&pseudowires, slot);

    if (UNLIKELY(!pw) || (UNLIKELY(route_is_due(context, now_ms)) && port_flags & PORT_ROUTES &&
                          !route_holds(frame, context, pw, version))) {
        lock_release(&context->lock);
        return DECLINED;
    }

    const struct encap *encap = encap_of(pw);
    struct fast_result result;

    packet.heard_at = &pw->heard_at;
    if (UNLIKELY(!may_carry_fast(context, pw, encap, packet.size, now_ms, version, iphc) ||
                 !fast_compress(context, &pw->compress, &packet, version, iphc, &result))) {
        lock_release(&context->lock);
        return DECLINED;
    }
    lock_release(&context->lock);
    return send_fast(frame, slot, encap,
                     finish_fast(ip, &packet, slot, encap, &result, version, iphc));
}

INLINE int fast_from_access(struct xdp_md *frame, u32 port_flags, u32 version)
{
    u8 *ip = frame_start(frame) + ETHERNET_HEADER_SIZE;

    if (!lies_before(ip, fast_header_size(version), frame_end(frame)))
        return DECLINED;

    struct compressor *context = ssrcs_matter ? fast_context(ip, version, false) : NULL;

    if (LIKELY(context))
        return carry_fast(frame, ip, port_flags, context, version, false);
    RELOAD();
    context = fast_context(ip, version, true);
    return context ? carry_fast(frame, ip, port_flags, context, version, true) : DECLINED;
}
