/* Reads flows out of the contexts. It takes no lock: a flow that starts meanwhile may look odd. */
#include "datapath/state/contexts.h"
#include "base/clock.h"
#include "codec/settings.h"
#include "datapath/table/placement.h"
#include "status/snapshot.h"
#include "wire/ip.h"

struct walk {
    struct flow flow;
    enum map_id map;
    u32 now_ms;
    u32 non_tcp_contexts;
    flow_reader *each;
    void *data;
};

static const u8 *header_at(const struct window *header, u8 at)
{
    return &header->octets[at < MAX_HEADER ? at : 0];
}

static bool holds_rtp(const struct window *header, struct flow_shape shape)
{
    const u8 *data = header_at(header, shape.last_at) + UDP_SIZE;

    return looks_like_rtp(data[0], data[1]);
}

static struct flow_summary summary_of(const struct window *header, struct flow_shape shape)
{
    const u8 *ip = header_at(header, shape.ip_at);
    const u8 *last = header_at(header, shape.last_at);
    const bool is_ipv4 = ip[0] >> 4 == 4;
    const size_t size = is_ipv4 ? sizeof(struct in_addr) : sizeof(struct in6_addr);

    return (struct flow_summary){
        .kind = shape.kind,
        .protocol = shape.protocol,
        .source = address_from(ip + (is_ipv4 ? IPV4_SOURCE_AT : IPV6_SOURCE_AT), size),
        .destination =
            address_from(ip + (is_ipv4 ? IPV4_DESTINATION_AT : IPV6_DESTINATION_AT), size),
        .source_port = get16(last),
        .destination_port = get16(last + sizeof(u16)),
        .ssrc = get32(last + UDP_SIZE + RTP_SSRC_AT),
    };
}

static bool is_active(struct walk *walk, u8 kind, u32 last_used)
{
    walk->flow.idle_ms = elapsed(walk->now_ms, last_used);
    return kind != FLOW_NONE && walk->flow.idle_ms / MS_PER_SECOND <
                                    walk->flow.pw->record.pw.config.options.idle_timeout;
}

static bool summarise_compressor(struct walk *walk, const struct compressor *context)
{
    if (!is_active(walk, context->shape.kind, context->last_used))
        return false;
    walk->flow.summary = summary_of(&context->header, context->shape);
    walk->flow.summary.packets = context->packets;
    walk->flow.summary.octets_saved = context->octets_saved;
    return true;
}

static bool summarise_decompressor(struct walk *walk, const struct decompressor *context)
{
    struct flow_shape shape = context->shape;

    if (!is_active(walk, shape.kind, context->last_used))
        return false;
    /* A full header does not say whether its UDP data is RTP. */
    if (shape.kind == FLOW_UDP && context->motion.rtp_size && holds_rtp(&context->header, shape))
        shape.kind = FLOW_RTP;
    walk->flow.summary = summary_of(&context->header, shape);
    walk->flow.summary.packets = context->packets;
    walk->flow.summary.octets_saved = context->octets_saved;
    return true;
}

static bool summarise(struct walk *walk, const void *entries, u32 i)
{
    if (walk->map == MAP_COMPRESSORS)
        return summarise_compressor(walk, (const struct compressor *)entries + i);
    if (walk->map == MAP_DECOMPRESSORS)
        return summarise_decompressor(walk, (const struct decompressor *)entries + i);
    walk->flow.summary = ((const struct flow_summary *)entries)[i];
    return is_active(walk, walk->flow.summary.kind, walk->flow.summary.last_used);
}

static void visit(void *entries, u32 first, u32 count, void *data)
{
    struct walk *walk = data;
    const u32 start = walk->flow.pw->record.slices[walk->flow.direction].first;

    for (u32 i = 0; i < count; i++) {
        const u32 index = first + i - start;

        if (!summarise(walk, entries, i))
            continue;
        walk->flow.cid = index < walk->non_tcp_contexts ? index : index - walk->non_tcp_contexts;
        walk->each(&walk->flow, walk->data);
    }
}

bool flows_each(const struct status *status, const struct pw_status *pw, enum direction direction,
                flow_reader *each, void *data)
{
    struct walk walk = {
        .flow = {.pw = pw, .direction = direction},
        .map = context_map(pw->record.pw.config.kind, direction),
        .now_ms = status->now_ms,
        .non_tcp_contexts = placement_limits(&pw->record.pw, direction).contexts,
        .each = each,
        .data = data,
    };

    return contexts_visit(status->maps, walk.map, pw->record.slices[direction], visit, &walk);
}
