#include "slowpath/dispatch.h"

#include "base/names.h"
#include "maps/encap.h"
#include "slowpath/call.h"
#include "wire/bundle.h"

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
    const u64 now_ns = monotonic_ns();

    dispatcher->transmitter.on_xdp_path = now_ms < maps_node(maps)->xdp_until;
    return (struct engine_call){
        .io = {now_ns, now_ms, time_of_day_ns() - now_ns, .to_tunnel = output_to_tunnel,
               .to_attachment = output_to_attachment, .wake_at = wake_at},
        .dispatcher = dispatcher,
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
        slot = NO_PSEUDOWIRE;
    if (!call->channel || call->slot != slot) {
        const struct pseudowire *const pw = maps_pseudowire(channels->maps, slot);

        release(call);
        call->channel = &channels->of[slot];
        call->slot = slot;
        pthread_mutex_lock(&call->channel->lock);
        /* The agent writes the other copy and then flips `current`, so this one is whole. */
        call->encap = pw->encap[__atomic_load_n(&pw->current, __ATOMIC_ACQUIRE) & 1];
        call->io.room = call->encap.ifindex ? room_of(pw, &call->encap, call->io.now_ms) : 0;
        call->is_tapped = is_tapped(pw, call->io.now_ms);
        call->io.path_works = call->io.room && path_works(channels->maps, slot, call->io.now_ms);
        call->io.line_works = !maps_record(channels->maps, slot)->circuit_down.reason;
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

    /* A codec in BPF punts a whole packet only to keep it behind the bundles. */
    if (!running && call->io.stats.entry->handler == HANDLER_CODEC)
        return REASON_TOO_BIG;
    if (!running || !call->io.room)
        return REASON_PSEUDOWIRE_DOWN;
    if (payload_of(call).size < IPV4_SIZE)
        return REASON_BAD_LENGTH;
    memcpy(original, ip, sizeof(original));
    if (call->meta.action == ACTION_ACCESS)
        lower_ttl(ip);
    call->io.offered = (struct engine_frame){.priority = call->meta.priority};

    const enum reason reason =
        running->engine->from_attachment(running->state, &call->io, payload_of(call));

    if (reason)
        memcpy(ip, original, sizeof(original));
    return reason;
}

static enum reason take_packet(struct engine_call *call)
{
    const enum reason reason = offer_packet(call);

    output_tap_input(call, reason);
    return reason_fate(reason) == FATE_PASSED ? output_hand_back(call) ?: reason : reason;
}

static enum reason take_compressed(struct engine_call *call)
{
    const struct running_engine *const running = hold(call, call->meta.pseudowire, ROLE_BUNDLE);
    struct bundle_note note;

    call->dispatcher->met_bundles = true;
    memcpy(&note, call->frame, sizeof(note));
    call->owes_tap = false; /* the programs have copied the packet as it came */
    call->io.offered = (struct engine_frame){
        .dscp = note.dscp, .priority = call->meta.priority, .flow = note.flow};
    return running && call->io.room
               ? running->engine->from_attachment(running->state, &call->io, payload_of(call))
               : REASON_SEND_FAILED;
}

static enum reason take_from_core(struct engine_call *call)
{
    const struct octets payload = payload_of(call);
    const struct running_engine *running = hold(call, call->meta.pseudowire, ROLE_PAYLOAD);

    if (call->meta.action == ACTION_CHANNEL)
        running = hold(call, call->slot, ROLE_OAM);
    else if (call->channel->engines[ROLE_BUNDLE].engine &&
             (!running || (payload.size && payload.data[0] == HC_BUNDLE)))
        running = hold(call, call->slot, ROLE_BUNDLE);
    if (!running)
        return call->role == ROLE_OAM ? REASON_OAM : REASON_NO_CONTEXT;
    return running->engine->from_tunnel(running->state, &call->io, payload);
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

        const enum direction direction = is_from_core(call.meta.action) ? FROM_CORE : TOWARDS_CORE;

        call.owes_tap = true;

        const enum reason reason = direction == FROM_CORE              ? take_from_core(&call)
                                   : call.meta.action == ACTION_BUNDLE ? take_compressed(&call)
                                                                       : take_packet(&call);

        output_tap_input(&call, reason);
        channels_count_reason(channels, call.meta.pseudowire, direction, reason,
                              reason != REASON_NONE);
    }
    release(&call);
}

void dispatch_line_frames(struct dispatcher *dispatcher, const struct line_frame *frames, u32 count)
{
    struct engine_call call = start_call(dispatcher);

    for (const struct line_frame *frame = frames; frame < frames + count; frame++) {
        const struct running_engine *const running = hold(&call, frame->slot, ROLE_PAYLOAD);
        enum reason reason = frame->reason;

        call.frame = (u8 *)frame->octets.data;
        call.size = frame->octets.size;
        call.owes_tap = true;
        if (!reason)
            reason = running
                         ? running->engine->from_attachment(running->state, &call.io, frame->octets)
                         : REASON_NO_PATH;
        output_tap_input(&call, reason);
        channels_count_reason(dispatcher->channels, frame->slot, TOWARDS_CORE, reason,
                              reason && !frame->reason);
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

static void call_all(struct dispatcher *dispatcher,
                     void (*each)(struct engine_call *, struct running_engine *))
{
    struct engine_call call = start_call(dispatcher);

    for (u32 id = 0; id < dispatcher->channels->count * ROLE_COUNT; id++) {
        struct running_engine *const running = hold(&call, id / ROLE_COUNT, id % ROLE_COUNT);

        if (running)
            each(&call, running);
    }
    release(&call);
}

void dispatch_update(struct dispatcher *dispatcher)
{
    call_all(dispatcher, wake);
}

static void drain(struct engine_call *call, struct running_engine *running)
{
    if (running->engine->drain)
        running->engine->drain(running->state, &call->io);
}

void dispatch_drain(struct dispatcher *dispatcher)
{
    call_all(dispatcher, drain);
}
