#include <stdint.h>
#include <sys/param.h>

#include "codec/bundler.h"
#include "datapath/state/maps.h"
#include "slowpath/engines/engines.h"

/* If the engine hangs, the programs do without it once this has run out. */
#define LEASE_MS       300
#define RENEW_EVERY_MS 100

struct bundling {
    struct bundler *bundler; /* NULL if the pseudowire has never had `bundle` */
    u64 delay_ns;            /* 0 unless both ends agree */
    bool expects_bundles;
};

static bool update(void *state, const struct pw *pw, const struct engine_stats *stats UNUSED)
{
    struct bundling *const bundling = state;

    bundling->expects_bundles = pw->config.bundle_us;
    bundling->delay_ns = pw_has_agreed(pw, OFFER_BUNDLES) ? pw->config.bundle_us * NS_PER_US : 0;
    if (bundling->expects_bundles && !bundling->bundler)
        return (bundling->bundler = bundler_new());
    return true;
}

static void close_bundling(void *state)
{
    bundler_free(((struct bundling *)state)->bundler);
}

/* A bundle leaves at once, or one that another worker sends next could overtake it. */
static void send_payload(void *context, struct octets payload, struct bundle_class class,
                         u32 packets)
{
    struct engine_io *const io = context;
    const enum reason reason = io->to_tunnel(
        io, &(struct engine_frame){{payload}, class.dscp, class.priority, .at_once = true});

    /* It is too late to pass them. */
    if (reason)
        engine_count(&io->stats.counters->of[TOWARDS_CORE]
                          .reasons[reason == REASON_PSEUDOWIRE_DOWN ? REASON_SEND_FAILED : reason],
                     packets);
}

static struct bundle_io bundle_io_of(struct engine_io *io)
{
    return (struct bundle_io){io->now_ns, io->room, &io->stats.counters->bundles, send_payload, io};
}

static void send_due(const struct bundling *bundling, struct engine_io *io, u64 due_ns)
{
    const struct bundle_io out = bundle_io_of(io);

    if (!bundling->bundler)
        return;
    bundler_flush(bundling->bundler, &out, due_ns);
    if (bundler_next(bundling->bundler))
        io->wake_at(io, bundler_next(bundling->bundler));
}

/* The packet behind a control parameter, less any padding; empty if that is malformed. */
static struct octets packet_in(struct octets payload)
{
    if (payload.size <= HC_CONTROL_SIZE)
        return (struct octets){0};
    return (struct octets){payload.data + HC_CONTROL_SIZE,
                           hc_control_size(get16(payload.data), payload.size - HC_CONTROL_SIZE)};
}

static enum reason from_attachment(void *state, struct engine_io *io, struct octets payload)
{
    const struct bundling *const bundling = state;
    const struct bundle_io out = bundle_io_of(io);
    const struct octets packet = packet_in(payload);
    struct engine_frame frame = io->offered;

    if (!packet.size) {
        send_due(bundling, io, UINT64_MAX);
        return REASON_NONE;
    }
    if (!bundling->bundler) {
        frame.parts[0] = payload;
        return io->to_tunnel(io, &frame);
    }
    bundler_add(bundling->bundler, &out, hc_control_type(get16(payload.data)), packet,
                (struct bundle_class){frame.dscp, frame.priority, frame.flow},
                frame.at_once ? 0 : bundling->delay_ns);
    send_due(bundling, io, io->now_ns);
    return REASON_NONE;
}

static enum reason from_tunnel(void *state UNUSED, struct engine_io *io, struct octets payload)
{
    struct bundle_reader reader = bundle_read(packet_in(payload));
    struct octets packet;
    u8 control[HC_CONTROL_SIZE];
    u32 type;

    if (!reader.bundle.size)
        return REASON_BAD_CONTROL;
    if (payload.data[0] != HC_BUNDLE)
        return io->to_attachment(io, &(struct engine_frame){.parts = {payload}});
    io->stats.counters->bundles.received++;
    while (bundle_next(&reader, &type, &packet)) {
        put16(control, hc_control(type, packet.size));

        const enum reason reason = io->to_attachment(
            io, &(struct engine_frame){.parts = {{control, sizeof(control)}, packet}});

        if (reason)
            engine_count_reason(io, FROM_CORE, reason);
    }
    return reader.malformed ? REASON_BAD_BUNDLE : REASON_NONE;
}

static void on_time(void *state, struct engine_io *io)
{
    const struct bundling *const bundling = state;
    struct pseudowire *const entry = io->stats.entry;

    send_due(bundling, io, bundling->delay_ns ? io->now_ns : UINT64_MAX);
    if (!bundling->expects_bundles)
        return;
    if (entry->bundling_until < io->now_ms + LEASE_MS - RENEW_EVERY_MS / 2)
        PUBLISH(entry->bundling_until, io->now_ms + LEASE_MS);
    engine_wake_at_ms(io, io->now_ms + RENEW_EVERY_MS);
}

static void drain(void *state, struct engine_io *io)
{
    send_due(state, io, UINT64_MAX);
}

const struct engine bundle_engine = {
    .state_size = sizeof(struct bundling),
    .update = update,
    .close = close_bundling,
    .from_attachment = from_attachment,
    .from_tunnel = from_tunnel,
    .on_time = on_time,
    .drain = drain,
};
