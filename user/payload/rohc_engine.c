#include "payload/rohc_engine.h"

#include <sys/param.h>

#include "base/clock.h"
#include "codec/context.h"
#include "maps/encap.h"
#include "maps/meta.h"
#include "rohc/profile.h"
#include "rohc/rohc.h"
#include "wire/ip.h"

/* Feedback waits for a ride only on a pseudowire that has sent a packet this lately, */
#define RIDE_LIKELY_NS (50 * NS_PER_MS)
/* and for no longer than this. */
#define RIDE_WAIT_NS (20 * NS_PER_MS)

struct rohc_channel {
    struct rohc *rohc;
    struct rohc_settings settings;
    struct rohc_tally reported;
    u32 labels[DIRECTIONS];
    u64 compressed_ns; /* when it last sent a packet that feedback could have ridden on */
    u64 resumed_at;    /* the last outage that it has acted on */
};

/* A direction keeps its contexts unless its label or limits have changed. */
static bool update(void *state, const struct pw *pw, const struct engine_stats *stats)
{
    struct rohc_channel *const channel = state;
    const struct rohc_settings settings = {pw->config.options, pw->config.limits, pw->remote,
                                           .live = true};
    const bool fresh[DIRECTIONS] = {
        [TOWARDS_CORE] = !channel->rohc || channel->labels[TOWARDS_CORE] != pw->out_label ||
                         !hc_limits_equal(&channel->settings.remote, &settings.remote),
        [FROM_CORE] = !channel->rohc || channel->labels[FROM_CORE] != pw->in_label ||
                      !hc_limits_equal(&channel->settings.local, &settings.local),
    };

    channel->settings = settings;
    channel->labels[TOWARDS_CORE] = pw->out_label;
    channel->labels[FROM_CORE] = pw->in_label;
    for (enum direction way = 0; way < DIRECTIONS; way++)
        if (fresh[way] && stats->flow_count[way])
            memset(stats->flows[way], 0, stats->flow_count[way] * sizeof(struct flow_summary));
    if (!channel->rohc)
        return (channel->rohc = rohc_new(&settings));
    rohc_set_options(channel->rohc, &settings.options);
    return (!fresh[TOWARDS_CORE] || rohc_reset_compressor(channel->rohc, &settings)) &&
           (!fresh[FROM_CORE] || rohc_reset_decompressor(channel->rohc, &settings));
}

static void close_channel(void *state)
{
    rohc_free(((struct rohc_channel *)state)->rohc);
}

static void describe(struct flow_summary *summary, const struct rohc_flow_report *report)
{
    const size_t size = report->ip_version == 4 ? 4 : report->ip_version == 6 ? 16 : 0;
    const bool rtp = report->profile == PROFILE_RTP;
    const struct flow_summary fresh = {
        .ssrc = rtp ? report->ssrc : 0,
        .source_port = report->source_port,
        .destination_port = report->destination_port,
        .kind = rtp                              ? FLOW_RTP
                : report->profile == PROFILE_UDP ? FLOW_UDP
                                                 : FLOW_OTHER,
        .protocol = report->protocol,
        .source = address_from(report->source, size),
        .destination = address_from(report->destination, size),
    };

    *summary = fresh;
}

static void count_in_flow(const struct rohc_channel *channel, const struct engine_io *io,
                          enum direction direction, const struct rohc_packet *packet, s64 saved)
{
    if (packet->cid >= io->stats.flow_count[direction])
        return;

    struct flow_summary *const summary = &io->stats.flows[direction][packet->cid];
    struct rohc_flow_report report;

    if (UNLIKELY(packet->opens_flow || summary->kind == FLOW_NONE) &&
        (direction == TOWARDS_CORE ? rohc_report_sent : rohc_report_received)(channel->rohc,
                                                                              packet->cid, &report))
        describe(summary, &report);
    summary->packets++;
    summary->octets_saved += saved;
    summary->last_used = io->now_ms;
}

/* The NACKs that the channel has sent and heard since the last call. */
static void count_repairs(struct rohc_channel *channel, const struct engine_io *io)
{
    const struct rohc_tally tally = rohc_tally(channel->rohc);

    if (tally.repairs_asked != channel->reported.repairs_asked)
        engine_count(&io->stats.counters->of[FROM_CORE].repairs,
                     tally.repairs_asked - channel->reported.repairs_asked);
    if (tally.repairs_heard != channel->reported.repairs_heard)
        engine_count(&io->stats.counters->of[TOWARDS_CORE].repairs,
                     tally.repairs_heard - channel->reported.repairs_heard);
    channel->reported = tally;
}

static u32 type_of(const struct rohc_compressed *compressed)
{
    return compressed->large_cids ? HC_ROHC_LARGE_CIDS : HC_ROHC_SMALL_CIDS;
}

static u32 size_of(const struct rohc_packet *packet)
{
    return packet->header_size + packet->payload_size;
}

/* `frame` comes with its class, and is given its parts here. */
static enum reason send_whole(struct engine_io *io, struct engine_frame frame, u32 type,
                              const struct rohc_packet *packet)
{
    u8 control[HC_CONTROL_SIZE];

    put16(control, hc_control(type, size_of(packet)));
    frame.parts[0] = (struct octets){control, sizeof(control)};
    frame.parts[1] = (struct octets){packet->header, packet->header_size};
    frame.parts[2] = (struct octets){packet->payload, packet->payload_size};
    return io->to_tunnel(io, &frame);
}

/* Nothing may come between a packet's segments. */
static enum reason send_segments(struct engine_io *io, struct engine_frame frame, u32 type,
                                 const struct rohc_packet *packet)
{
    u8 octets[SLOW_PATH_PACKET_MAX];
    const u32 room = MIN(io->room - HC_CONTROL_SIZE, sizeof(octets));
    struct rohc_packet segment = {.header = octets};
    struct rohc_segmenter segmenter;
    enum reason reason = REASON_NONE;

    frame.at_once = true;
    rohc_segmenter_start(&segmenter, packet);
    while (!reason && (segment.header_size = rohc_next_segment(&segmenter, octets, room)))
        reason = send_whole(io, frame, type, &segment);
    return reason;
}

/* The far end has missed whatever was sent as the path died, so every flow starts afresh. */
static void follow_outages(struct rohc_channel *channel, const struct engine_io *io)
{
    const u64 resumed_at = io->stats.entry->liveness.resumed_at;

    if (resumed_at != channel->resumed_at &&
        (!channel->compressed_ns || rohc_reset_compressor(channel->rohc, &channel->settings)))
        channel->resumed_at = resumed_at;
}

static enum reason from_attachment(void *state, struct engine_io *io, struct octets ip)
{
    struct rohc_channel *const channel = state;
    const u32 room = io->room - HC_CONTROL_SIZE;
    struct rohc_compressed out;

    follow_outages(channel, io);

    enum reason reason = rohc_compress(channel->rohc, ip.data, ip.size, room, io->now_ns, &out);

    if (reason)
        return reason;

    const struct engine_frame frame = {.dscp = ip_dscp(get16(ip.data)),
                                       .priority = io->offered.priority,
                                       .flow = out.packet.cid + 1};
    const u32 plain = out.replaced + out.packet.payload_size;
    const u32 compressed = size_of(&out.packet);

    channel->compressed_ns = io->now_ns;
    reason =
        (compressed > room ? send_segments : send_whole)(io, frame, type_of(&out), &out.packet);
    if (reason)
        return reason;
    engine_count_carried(io, TOWARDS_CORE, type_of(&out), plain, compressed);
    count_in_flow(channel, io, TOWARDS_CORE, &out.packet, (s64)plain - compressed);
    return REASON_NONE;
}

static void send_feedback(void *state, struct engine_io *io)
{
    const struct rohc_channel *const channel = state;
    const struct engine_frame frame = {.dscp = FEEDBACK_DSCP, .priority = PRIORITY_CONTROL};
    struct rohc_compressed out;

    if (rohc_take_feedback(channel->rohc, &out) && io->room)
        engine_count_reason(io, TOWARDS_CORE,
                            send_whole(io, frame, type_of(&out), &out.packet) ?: REASON_FEEDBACK);
}

/* An acknowledgement that rides on a packet saves a frame of its own, labels and all. */
static void dispatch_feedback(struct rohc_channel *channel, struct engine_io *io)
{
    const enum rohc_urgency urgency = rohc_feedback_waiting(channel->rohc);

    if (urgency == ROHC_FEEDBACK_MAY_WAIT &&
        (s64)(io->now_ns - channel->compressed_ns) <= (s64)RIDE_LIKELY_NS)
        io->wake_at(io, io->now_ns + RIDE_WAIT_NS);
    else if (urgency != ROHC_NO_FEEDBACK)
        send_feedback(channel, io);
}

static enum reason from_tunnel(void *state, struct engine_io *io, struct octets payload)
{
    struct rohc_channel *const channel = state;

    if (payload.size <= HC_CONTROL_SIZE)
        return REASON_BAD_CONTROL;

    const u32 size = hc_control_size(get16(payload.data), payload.size - HC_CONTROL_SIZE);
    const u32 type = hc_control_type(get16(payload.data));
    struct rohc_packet ip;

    if (!size)
        return REASON_BAD_CONTROL;
    if (type != HC_ROHC_SMALL_CIDS && type != HC_ROHC_LARGE_CIDS)
        return REASON_WRONG_PACKET_TYPE;

    enum reason reason = rohc_decompress(channel->rohc, payload.data + HC_CONTROL_SIZE, size,
                                         type == HC_ROHC_LARGE_CIDS, io->now_ns, &ip);

    if (!reason)
        reason = io->to_attachment(io, &(struct engine_frame){.parts = {
                                                                  {ip.header, ip.header_size},
                                                                  {ip.payload, ip.payload_size},
                                                              }});
    if (!reason) {
        engine_count_carried(io, FROM_CORE, type, size_of(&ip), size);
        count_in_flow(channel, io, FROM_CORE, &ip, (s64)size_of(&ip) - size);
    }
    count_repairs(channel, io);
    dispatch_feedback(channel, io);
    return reason;
}

const struct engine rohc_engine = {
    .state_size = sizeof(struct rohc_channel),
    .update = update,
    .close = close_channel,
    .from_attachment = from_attachment,
    .from_tunnel = from_tunnel,
    .on_time = send_feedback,
};
