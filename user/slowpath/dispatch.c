#include "slowpath/dispatch.h"

#include "base/clock.h"
#include "base/names.h"
#include "maps/encap.h"
#include "tunnel/tunnel.h"

/* What lies behind an engine's `io`: the channel that is locked, and the frame in hand, if any. */
struct engine_call {
    struct engine_io io;
    struct dispatcher *dispatcher;
    struct pw_channel *channel;
    u32 slot;
    enum engine_role role;
    u64 now_ms;
    struct encap encap;
    struct frame_meta meta;
    u8 *frame;
    u32 size;
};

static enum reason to_tunnel(struct engine_io *io, const struct engine_frame *frame)
{
    const struct engine_call *const call = (struct engine_call *)io;
    struct transmitter *const transmitter = &call->dispatcher->transmitter;
    const struct frame_meta meta = {.ifindex = call->encap.ifindex, .priority = frame->priority};
    u8 header[TUNNEL_HEADER_MAX];

    if (!io->room)
        return REASON_PSEUDOWIRE_DOWN;

    const u32 size =
        tunnel_write_header(&call->encap, frame->dscp, frame->parts, ENGINE_FRAME_PARTS, header);
    const enum reason reason = transmit_to_core(transmitter, meta, (struct octets){header, size},
                                                frame, tunnel_least_size(&call->encap));

    if (frame->at_once)
        transmit_flush(transmitter);
    return reason;
}

/* A restored packet keeps the Ethernet addresses that it came with, and the kernel routes it. */
static enum reason to_attachment(struct engine_io *io, const struct engine_frame *ip)
{
    const struct engine_call *const call = (struct engine_call *)io;
    struct frame_meta meta = call->meta;
    u8 ethernet[ETHERNET_HEADER_SIZE];

    memcpy(ethernet, call->frame, ETHERNET_TYPE_AT);
    put16(ethernet + ETHERNET_TYPE_AT, ip->parts[0].data[0] >> 4 == 4 ? ETHER_IPV4 : ETHER_IPV6);
    meta.action = ACTION_RECEIVE;
    return transmit_to_recirc(&call->dispatcher->transmitter, meta,
                              (struct octets){ethernet, sizeof(ethernet)}, ip);
}

static void wake_at(struct engine_io *io, u64 when_ns)
{
    const struct engine_call *const call = (struct engine_call *)io;
    struct running_engine *const running = &call->channel->engines[call->role];

    /* Never at once, or an engine that is behind could keep its worker from the sockets. */
    when_ns = when_ns > io->now_ns ? when_ns : io->now_ns + 1;
    if (running->wake_ns && running->wake_ns <= when_ns)
        return;
    running->wake_ns = when_ns;
    timers_set(call->dispatcher->timers,
               (struct timer){when_ns, call->slot * ROLE_COUNT + call->role});
}

static struct engine_call start_call(struct dispatcher *dispatcher)
{
    const struct maps *const maps = dispatcher->channels->maps;
    const u64 now_ms = maps_clock_ms(maps);

    dispatcher->transmitter.on_xdp_path = now_ms < maps_node(maps)->xdp_until;
    return (struct engine_call){
        .io = {monotonic_ns(), now_ms, .to_tunnel = to_tunnel, .to_attachment = to_attachment,
               .wake_at = wake_at},
        .dispatcher = dispatcher,
        .now_ms = now_ms,
    };
}

static void release(struct engine_call *call)
{
    if (call->channel)
        pthread_mutex_unlock(&call->channel->lock);
    call->channel = NULL;
}

/* A run of frames for one pseudowire takes its lock once. Returns NULL if there is no engine. */
static struct running_engine *hold(struct engine_call *call, u32 slot, enum engine_role role)
{
    const struct channels *const channels = call->dispatcher->channels;

    if (slot >= channels->count)
        return NULL;
    if (!call->channel || call->slot != slot) {
        const struct pseudowire *const pw = maps_pseudowire(channels->maps, slot);

        release(call);
        call->channel = &channels->of[slot];
        call->slot = slot;
        pthread_mutex_lock(&call->channel->lock);
        /* The agent writes the other copy and then flips `current`, so this one is whole. */
        call->encap = pw->encap[__atomic_load_n(&pw->current, __ATOMIC_ACQUIRE) & 1];
        call->io.room = call->encap.ifindex ? room_of(pw, &call->encap, call->now_ms) : 0;
        call->io.stats = channels_stats(channels, slot);
    }
    call->role = role;
    return call->channel->engines[role].engine ? &call->channel->engines[role] : NULL;
}

/* As the kernel does it (RFC 1624), so that a wrong header checksum stays wrong. */
static void lower_ttl(u8 *ip)
{
    if (ip[0] >> 4 != 4) {
        ip[IPV6_HOP_LIMIT_AT]--;
        return;
    }

    const u32 checksum = get16(ip + IPV4_CHECKSUM_AT) + 0x0100;

    ip[IPV4_TTL_AT]--;
    put16(ip + IPV4_CHECKSUM_AT, checksum + (checksum >= 0xffff));
}

static struct octets payload_of(const struct engine_call *call)
{
    return (struct octets){call->frame + call->meta.payload_at, call->size - call->meta.payload_at};
}

/* Unless the engine takes the packet, it is left as it was. */
static enum reason offer_packet(struct engine_call *call)
{
    const struct running_engine *const running = hold(call, call->meta.pseudowire, ROLE_PAYLOAD);
    u8 *const ip = call->frame + call->meta.payload_at;
    u8 original[IPV4_SIZE];

    if (!running || !call->io.room)
        return REASON_PSEUDOWIRE_DOWN;
    if (payload_of(call).size < IPV4_SIZE)
        return REASON_BAD_LENGTH;
    memcpy(original, ip, sizeof(original));
    if (call->meta.action == ACTION_ACCESS)
        lower_ttl(ip);
    call->io.priority = call->meta.priority;

    const enum reason reason =
        running->engine->from_attachment(running->state, &call->io, payload_of(call));

    if (reason)
        memcpy(ip, original, sizeof(original));
    return reason;
}

/* Gives the frame back at the point where it was taken from the ordinary path. */
static enum reason hand_back(const struct engine_call *call)
{
    struct frame_meta meta = call->meta;

    meta.action = meta.action == ACTION_ACCESS ? ACTION_RECEIVE : ACTION_SEND;
    return transmit_to_recirc(&call->dispatcher->transmitter, meta,
                              (struct octets){call->frame, call->size}, &(struct engine_frame){0});
}

static enum reason towards_core(struct engine_call *call)
{
    const enum reason reason = offer_packet(call);

    return reason_fate(reason) == FATE_PASSED ? hand_back(call) ?: reason : reason;
}

static enum reason from_core(struct engine_call *call)
{
    const struct running_engine *const running = hold(call, call->meta.pseudowire, ROLE_PAYLOAD);

    return running ? running->engine->from_tunnel(running->state, &call->io, payload_of(call))
                   : REASON_NO_CONTEXT;
}

static bool read_meta(struct engine_call *call, struct frame frame)
{
    if (frame.size < sizeof(call->meta) + ETHERNET_HEADER_SIZE)
        return false;
    memcpy(&call->meta, frame.octets, sizeof(call->meta));
    call->frame = frame.octets + sizeof(call->meta);
    call->size = frame.size - sizeof(call->meta);
    return call->meta.ether_type == NET16(ETHER_META) && call->meta.payload_at <= call->size;
}

void dispatch_frames(struct dispatcher *dispatcher, const struct frame *frames, u32 count)
{
    const struct channels *const channels = dispatcher->channels;
    struct engine_call call = start_call(dispatcher);

    for (u32 i = 0; i < count; i++) {
        if (!read_meta(&call, frames[i])) {
            channels_count_reason(channels, NO_PSEUDOWIRE, FROM_CORE, REASON_MALFORMED, 1);
            continue;
        }

        const enum direction direction = call.meta.action == ACTION_CORE ? FROM_CORE : TOWARDS_CORE;
        const enum reason reason = direction == FROM_CORE ? from_core(&call) : towards_core(&call);

        channels_count_reason(channels, call.meta.pseudowire, direction, reason,
                              reason != REASON_NONE);
    }
    release(&call);
}

static void wake(struct engine_call *call, struct running_engine *running)
{
    running->wake_ns = 0;
    if (running->engine->on_time)
        running->engine->on_time(running->state, &call->io);
}

void dispatch_timers(struct dispatcher *dispatcher)
{
    if (!timers_next(dispatcher->timers))
        return;

    struct engine_call call = start_call(dispatcher);

    for (struct timer timer; timers_take(dispatcher->timers, call.io.now_ns, &timer);) {
        struct running_engine *const running =
            hold(&call, timer.id / ROLE_COUNT, timer.id % ROLE_COUNT);

        /* Otherwise another worker has since undertaken an earlier call. */
        if (running && running->wake_ns == timer.when_ns)
            wake(&call, running);
    }
    release(&call);
}

void dispatch_update(struct dispatcher *dispatcher)
{
    struct engine_call call = start_call(dispatcher);

    for (u32 id = 0; id < dispatcher->channels->count * ROLE_COUNT; id++) {
        struct running_engine *const running = hold(&call, id / ROLE_COUNT, id % ROLE_COUNT);

        if (running)
            wake(&call, running);
    }
    release(&call);
}
