/* Where an engine's frames go: to the next engine, to the core, or back to the programs. */
#include <sys/param.h>

#include "slowpath/call.h"
#include "tunnel/tunnel.h"

#define JOINED_MAX SOCKET_FRAME_SIZE

static const struct engine_frame no_frame;

static void tap(const struct engine_call *call, enum tap_point point, enum reason reason,
                struct octets header, const struct engine_frame *frame)
{
    static const u8 zeros[ETHERNET_HEADER_SIZE];
    /* XDP cannot hold less than an Ethernet header, and a line's frame may be shorter. */
    const size_t padding =
        sizeof(zeros) - MIN(header.size + engine_frame_size(frame), sizeof(zeros));
    const struct engine_frame padded = {.parts = {{zeros, padding}}};
    const struct frame_meta meta = {.tap = {point, reason},
                                    .pseudowire = call->slot,
                                    .action = ACTION_TAP,
                                    .payload_at = padding};

    if (call->is_tapped &&
        transmit_to_recirc(&call->dispatcher->transmitter, meta, header, padding ? &padded : frame))
        engine_count(&maps_node(call->dispatcher->channels->maps)->tap_misses, 1);
}

void output_tap_input(struct engine_call *call, enum reason reason)
{
    if (call->owes_tap)
        tap(call, is_from_core(call->meta.action) ? TAP_FROM_CORE : TAP_FROM_ATTACHMENT, reason,
            (struct octets){call->frame, call->size}, &no_frame);
    call->owes_tap = false;
}

/* Empty if the parts do not fit. */
static struct octets join(const struct engine_frame *frame, u8 octets[JOINED_MAX])
{
    u8 *end = octets;

    if (engine_frame_size(frame) > JOINED_MAX)
        return (struct octets){0};
    for (size_t i = 0; i < ENGINE_FRAME_PARTS; i++)
        if (frame->parts[i].size)
            end = mempcpy(end, frame->parts[i].data, frame->parts[i].size);
    return (struct octets){octets, end - octets};
}

static enum reason pass_to_bundler(struct engine_call *call, const struct engine_frame *frame)
{
    const struct running_engine *const bundler = &call->channel->engines[ROLE_BUNDLE];
    u8 octets[JOINED_MAX];

    call->io.offered = (struct engine_frame){.dscp = frame->dscp,
                                             .priority = frame->priority,
                                             .flow = frame->flow,
                                             .at_once = frame->at_once};
    call->role = ROLE_BUNDLE;
    call->dispatcher->met_bundles = true;

    const enum reason reason =
        bundler->engine->from_attachment(bundler->state, &call->io, join(frame, octets));

    call->role = ROLE_PAYLOAD;
    return reason;
}

enum reason output_to_tunnel(struct engine_io *io, const struct engine_frame *frame)
{
    struct engine_call *const call = (struct engine_call *)io;
    struct transmitter *const transmitter = &call->dispatcher->transmitter;
    const struct frame_meta meta = {.ifindex = call->encap.ifindex, .priority = frame->priority};
    u8 octets[TUNNEL_HEADER_MAX];

    if (!io->room)
        return REASON_PSEUDOWIRE_DOWN;
    if (frame->flow && call->role == ROLE_PAYLOAD && io->stats.entry->sends_bundles &&
        call->channel->engines[ROLE_BUNDLE].engine)
        return pass_to_bundler(call, frame);

    const struct octets header = {
        octets,
        tunnel_write_header(&call->encap, frame->dscp, frame->parts, ENGINE_FRAME_PARTS, octets)};
    const enum reason reason =
        transmit_to_core(transmitter, meta, header, frame, tunnel_least_size(&call->encap));

    if (frame->at_once)
        transmit_flush(transmitter);
    /* Feedback may answer a frame that is then dropped, so only a packet's own output shows its
     * fate. */
    if (!is_from_core(call->meta.action) || call->role == ROLE_OAM)
        output_tap_input(call, call->role == ROLE_OAM ? REASON_OAM : reason);
    if (!reason)
        tap(call, TAP_TO_CORE, REASON_NONE, header, frame);
    return reason;
}

/* One packet of a bundle goes to its codec, in the frame that would have carried it alone. */
static enum reason pass_to_codec(struct engine_call *call, const struct engine_frame *frame)
{
    const struct running_engine *const codec = &call->channel->engines[ROLE_PAYLOAD];
    const struct octets header = {call->frame, call->meta.payload_at};
    struct frame_meta meta = call->meta;
    u8 octets[JOINED_MAX];

    meta.action = ACTION_UNBUNDLED;
    if (!codec->engine)
        return transmit_to_recirc(&call->dispatcher->transmitter, meta, header, frame);
    call->role = ROLE_PAYLOAD;

    const enum reason reason =
        codec->engine->from_tunnel(codec->state, &call->io, join(frame, octets));

    call->role = ROLE_BUNDLE;
    if (reason)
        tap(call, TAP_FROM_BUNDLE, reason, header, frame);
    return reason;
}

/* A restored packet keeps the Ethernet addresses that it came with, and the kernel routes it. */
static enum reason deliver_ip(const struct engine_call *call, const struct engine_frame *ip)
{
    struct frame_meta meta = call->meta;
    u8 ethernet[ETHERNET_HEADER_SIZE];
    const struct octets header = {ethernet, sizeof(ethernet)};

    memcpy(ethernet, call->frame, ETHERNET_TYPE_AT);
    put16(ethernet + ETHERNET_TYPE_AT, ip->parts[0].data[0] >> 4 == 4 ? ETHER_IPV4 : ETHER_IPV6);
    meta.action = ACTION_RECEIVE;
    tap(call, TAP_TO_ATTACHMENT, REASON_NONE, header, ip);
    return transmit_to_recirc(&call->dispatcher->transmitter, meta, header, ip);
}

static enum reason deliver_to_line(const struct engine_call *call, const struct engine_frame *frame)
{
    struct line *const line = call->dispatcher->channels->lines->of_slot[call->slot];
    u8 octets[JOINED_MAX];
    const struct octets whole = join(frame, octets);
    const size_t unit = frame->unit ?: whole.size;

    for (size_t at = 0; call->is_tapped && at < whole.size; at += unit)
        tap(call, TAP_TO_ATTACHMENT, REASON_NONE, (struct octets){octets + at, unit}, &no_frame);
    return line ? line_send(line, whole, frame->unit) : REASON_CIRCUIT_DOWN;
}

enum reason output_to_attachment(struct engine_io *io, const struct engine_frame *frame)
{
    struct engine_call *const call = (struct engine_call *)io;

    output_tap_input(call, REASON_NONE);
    if (call->role == ROLE_BUNDLE)
        return pass_to_codec(call, frame);
    return call->channel->has_line ? deliver_to_line(call, frame) : deliver_ip(call, frame);
}

enum reason output_hand_back(struct engine_call *call)
{
    const struct running_engine *const bundler = &call->channel->engines[ROLE_BUNDLE];
    struct frame_meta meta = call->meta;

    /* It must not overtake the packets of its flow that wait. */
    if (bundler->engine) {
        call->role = ROLE_BUNDLE;
        bundler->engine->from_attachment(bundler->state, &call->io, (struct octets){0});
    }
    meta.action = meta.action == ACTION_ACCESS ? ACTION_RECEIVE : ACTION_SEND;
    return transmit_to_recirc(&call->dispatcher->transmitter, meta,
                              (struct octets){call->frame, call->size}, &no_frame);
}
