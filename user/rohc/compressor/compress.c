/*
 * The compressor's framework: from an IP packet to its profile and context, and what rides along.
 */
#include "rohc/channel.h"

/* An IR is at most this much longer than the headers that it carries, but for its lists. */
#define IR_GROWTH_MAX (10 + MARKS_MAX)

INLINE bool claim(struct rohc_parsed *parsed, u32 profiles)
{
    for (u32 number = PROFILE_RTP; number < PROFILE_COUNT; number++) {
        if (profiles >> number & 1 && rohc_profiles[number].claim(parsed)) {
            parsed->flow.profile = number;
            return true;
        }
    }
    return false;
}

/* Settled before any context is touched, so it has to assume the longest header. */
static bool might_not_fit(const struct rohc *rohc, const struct rohc_parsed *parsed, u32 room)
{
    u32 longest = parsed->size + IR_GROWTH_MAX;

    for (u32 kind = 0; kind < LIST_KINDS; kind++) {
        if (parsed->header.listed >> kind & 1)
            longest += 2 + parsed->header.lists[kind].count;
    }
    /* RFC 4224 section 5.2.1: segments must arrive in order. */
    return longest > room &&
           (rohc->options.reorder_depth || longest + SEGMENT_CHECK_SIZE > rohc->remote_mrru);
}

static enum reason add_flow(struct rohc *rohc, struct rohc_parsed *parsed, u64 now_ns,
                            struct encoder **encoder)
{
    const u64 idle_ns = rohc->options.idle_timeout * 1000000000ULL;

    if (parsed->flow.profile == PROFILE_RTP &&
        !rohc_flow_may_be_rtp(&rohc->flows, &parsed->flow, now_ns, idle_ns)) {
        if (!claim(parsed, rohc->remote_profiles & ~(1U << PROFILE_RTP)))
            return REASON_NOT_COMPRESSIBLE;
        *encoder = flow_find(&rohc->flows, &parsed->flow);
        if (*encoder)
            return REASON_NONE;
    }
    /* CID 0 takes no octet. A call gains most by that, and its signalling over UDP comes first. */
    *encoder = rohc_flow_add(&rohc->flows, &parsed->flow, now_ns, idle_ns,
                             parsed->flow.profile == PROFILE_UDP &&
                                 rohc->remote_profiles >> PROFILE_RTP & 1);
    return *encoder ? REASON_NONE : REASON_NO_FREE_CONTEXT;
}

/* Keepalives, or UDP that only looks like RTP. Under that profile each would take an IR. */
INLINE bool sn_stands_still(const struct encoder *encoder, const struct rohc_parsed *parsed,
                            u64 now_ns)
{
    return parsed->flow.profile == PROFILE_RTP && parsed->header.state.sn == encoder->state.sn &&
           pace_gap(&encoder->pace, now_ns) >= SECONDS;
}

INLINE enum reason find_encoder(struct rohc *rohc, struct rohc_parsed *parsed, u64 now_ns,
                                struct encoder **encoder)
{
    *encoder = flow_find(&rohc->flows, &parsed->flow);
    if (UNLIKELY(*encoder && sn_stands_still(*encoder, parsed, now_ns))) {
        if (!claim(parsed, rohc->remote_profiles & ~(1U << PROFILE_RTP)))
            return REASON_NOT_COMPRESSIBLE;
        *encoder = flow_find(&rohc->flows, &parsed->flow);
    }
    if (UNLIKELY(!*encoder)) {
        const enum reason reason = add_flow(rohc, parsed, now_ns, encoder);

        if (reason != REASON_NONE)
            return reason;
    } else if (UNLIKELY((*encoder)->age == 1) && parsed->flow.profile == PROFILE_RTP) {
        rohc_flow_is_rtp(&rohc->flows, &parsed->flow);
    }
    if (UNLIKELY((*encoder)->rejected))
        return REASON_NOT_COMPRESSIBLE;
    if (UNLIKELY(parsed->header.listed) &&
        !rohc_lists_provide((*encoder)->lists, parsed->header.listed))
        return REASON_NO_ROOM;
    return REASON_NONE;
}

static void piggyback(struct rohc *rohc, u32 room, struct rohc_compressed *out)
{
    struct rohc_packet *const packet = &out->packet;
    const u32 size = packet->header_size + packet->payload_size;
    u8 *const elements = rohc->compressed;

    if (size >= room)
        return;

    const u32 added =
        rohc_feedback_write(&rohc->feedback, out->large_cids, room - size, elements) - elements;

    /* Padding comes before feedback (RFC 5795 section 5.2.1). */
    const u32 marks = marks_of(packet->header, packet->header_size);
    u8 *const start = elements + FEEDBACK_PACKET_MAX - added;

    memmove(start + marks, elements, added);
    memset(start, ROHC_PADDING, marks);
    packet->header = start;
    packet->header_size += added;
}

static __attribute__((noinline)) enum reason compress_any(struct rohc *rohc, const u8 *ip, u32 size,
                                                          u32 room, u64 now_ns,
                                                          struct rohc_compressed *out)
{
    u8 *const header = rohc->compressed + FEEDBACK_PACKET_MAX;
    struct rohc_parsed parsed;
    struct encoder *encoder;
    enum reason reason = rohc_parse_ip(ip, size, &parsed);

    if (UNLIKELY(reason != REASON_NONE))
        return reason;
    if (UNLIKELY(!claim(&parsed, rohc->remote_profiles)))
        return REASON_NOT_COMPRESSIBLE;
    if (UNLIKELY(parsed.size + IR_GROWTH_MAX > room || parsed.header.listed) &&
        might_not_fit(rohc, &parsed, room))
        return REASON_TOO_BIG;
    reason = find_encoder(rohc, &parsed, now_ns, &encoder);
    if (UNLIKELY(reason != REASON_NONE))
        return reason;

    const bool opens_flow = !encoder->age;
    const u8 *const end = profile_of(&parsed.flow)->encode(rohc, encoder, &parsed, now_ns, header);

    *out = compressed_packet(encoder, header, end, ip, parsed.header.layout.size, parsed.size);
    out->packet.opens_flow = opens_flow;
    return REASON_NONE;
}

enum reason rohc_compress(struct rohc *rohc, const u8 *ip, u32 size, u32 room, u64 now_ns,
                          struct rohc_compressed *out)
{
    if (!rohc->fast_path || size + IR_GROWTH_MAX > room ||
        !rohc_compress_fast(rohc, ip, size, now_ns, out)) {
        const enum reason reason = compress_any(rohc, ip, size, room, now_ns, out);

        if (reason != REASON_NONE)
            return reason;
    }
    if (UNLIKELY(rohc->feedback.count))
        piggyback(rohc, room, out);
    return REASON_NONE;
}
