/*
 * The short path towards the core. A flow with a context has already been matched and found fit to
 * route, and its constant fields are compared anew, so the rules need not be consulted again.
 */
#pragma once

#include "access.h"
#include "codec/steady_compress.h"

/* A frame that needs padding has its last five words moved forward, to make room for it. */
#define MOVED_WORDS  5
#define MOST_PADDING (ETHERNET_MIN_FRAME - 8 * MOVED_WORDS)
#define LEAST_HEADER 2

INLINE u32 look_up(const u8 *ip, u32 version, bool with_ssrc)
{
    const u64 hash = steady_hash(ip, version, with_ssrc, flow_seed);
    const struct flow_row *row = flow_row_at(NULL, hash_home(hash) / FLOW_SLOTS_PER_ROW);

    return row ? steady_lookup(row, hash) : NO_CONTEXT;
}

/* IPHC's flows do not count the SSRC. */
INLINE struct compressor *steady_context(const u8 *ip, u32 version)
{
    u32 index = look_up(ip, version, true);

    if (index == NO_CONTEXT)
        index = look_up(ip, version, false);
    return compressor_at(NULL, index);
}

INLINE bool pad_in_place(u8 *start, const u8 *end, u32 padding)
{
    raw64 *from = (raw64 *)(start + MOST_PADDING);
    u32 to_at = MOST_PADDING - padding;
    u64 words[MOVED_WORDS];

    FORGET(to_at);

    raw64 *to = (raw64 *)(start + to_at % 32);

    if ((u8 *)(to + MOVED_WORDS) > end)
        return false;
    for (u32 i = 0; i < MOVED_WORDS; i++)
        words[i] = from[i];
    for (u32 i = MOVED_WORDS - (MOST_PADDING + 7) / 8; i < MOVED_WORDS; i++)
        from[i] = 0;
    for (u32 i = 0; i < MOVED_WORDS; i++)
        to[i] = words[i];
    return true;
}

/* `size` is the IP packet's. */
INLINE bool label_steady(struct xdp_md *frame, const struct egress *egress,
                         const struct steady_result *result, u32 size, u32 dscp)
{
    const u32 compressed = size - result->replaced + result->header.size;
    const u32 link_size = link_size_of(egress);
    const u32 unpadded = link_size + HC_CONTROL_SIZE + compressed;
    const u32 padding = unpadded < ETHERNET_MIN_FRAME ? ETHERNET_MIN_FRAME - unpadded : 0;

    if (bpf_xdp_adjust_head(frame, (int)(ETHERNET_HEADER_SIZE + size - unpadded - padding)))
        return false;

    u8 *start = frame_start(frame);
    const u8 *end = frame_end(frame);
    u32 header_end = link_size + HC_CONTROL_SIZE + result->header.size;

    FORGET(header_end);

    u8 *last_word = start + (header_end - 8) % 64;
    u8 *control = start + link_size;

    if (start + ETHERNET_MIN_FRAME > end || last_word + 8 > end ||
        control + HC_CONTROL_SIZE > end || (padding && !pad_in_place(start, end, padding)))
        return false;
    *(raw64 *)last_word = NET64(result->header.octets); /* what it covers besides comes next */
    write_link(start, egress, dscp);
    put16(control, hc_control(result->type, compressed));
    return true;
}

INLINE bool suits_short_path(const struct pseudowire *pw, const struct egress *egress, u32 size,
                             u32 version)
{
    const u32 replaced =
        pw->compress.scheme == SCHEME_IPHC ? steady_rtp_at(version) : steady_header_size(version);
    const u32 least_frame = link_size_of(egress) + HC_CONTROL_SIZE + LEAST_HEADER + size - replaced;

    return size + HC_CONTROL_SIZE <= egress->room &&
           least_frame + MOST_PADDING >= ETHERNET_MIN_FRAME;
}

INLINE int steady_from_access(struct xdp_md *frame, u32 port_flags, u32 version)
{
    const u64 now_ms = clock_ms();
    const u8 *ip = frame_start(frame) + ETHERNET_HEADER_SIZE;
    const u8 *end = frame_end(frame);

    if (ip + steady_header_size(version) > end)
        return DECLINED;

    struct compressor *context = steady_context(ip, version);

    if (UNLIKELY(!context || !lock_try(&context->lock)))
        return DECLINED;

    const u32 slot = context->pseudowire;
    const struct pseudowire *pw = entry(&pseudowires, slot);
    const struct egress *egress = pw ? egress_of(pw) : NULL;
    const struct steady_packet packet = {ip, end, distance(ip, end), now_ms,
                                         !!(port_flags & PORT_ROUTES)};
    struct steady_result result;
    const bool compressed = egress && can_forward(pw, egress, now_ms) &&
                            context->rules_epoch == pw->rules_epoch &&
                            suits_short_path(pw, egress, packet.size, version) &&
                            steady_compress(context, &pw->compress, &packet, version, &result);

    lock_release(&context->lock);
    if (UNLIKELY(!compressed))
        return DECLINED;
    if (UNLIKELY(!label_steady(frame, egress, &result, packet.size, ip_dscp(get16(ip))))) {
        force_refresh(context);
        count_reason(slot, TOWARDS_CORE, REASON_NO_ROOM);
        return XDP_PASS;
    }
    count_carried(slot, TOWARDS_CORE, result.type, packet.size,
                  packet.size - result.replaced + result.header.size);
    return send_frame(frame, egress->ifindex, egress->by_detour);
}

STEP int steady_ipv4_from_access(struct xdp_md *frame, u32 port_flags)
{
    return steady_from_access(frame, port_flags, 4);
}

STEP int steady_ipv6_from_access(struct xdp_md *frame, u32 port_flags)
{
    return steady_from_access(frame, port_flags, 6);
}
