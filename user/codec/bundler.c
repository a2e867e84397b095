#include "codec/bundler.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "wire/bytes.h"
#include "wire/ip.h"

#define MOST_CLASSES 8 /* at once; a ninth sends the oldest bundle early */

/* Flows that share a bit only cost each other an early departure, and only across classes. */
#define FLOW_BITS 8192

/* Each takes at least its length and one octet. */
#define MOST_PACKETS (BUNDLE_MOST_SIZE / 2)

struct bundle {
    u32 packets; /* 0 while it is not open */
    u32 size;
    u32 last_type;
    u32 last_at; /* where the last packet starts */
    struct bundle_class class;
    u64 opened_ns;
    u64 due_ns;
    u64 flows[FLOW_BITS / 64];
    u16 arrivals_us[MOST_PACKETS]; /* since it was opened */
    u8 octets[BUNDLE_MOST_SIZE];
};

struct bundler {
    struct bundle bundles[MOST_CLASSES];
    u32 used; /* none from this one on has ever been open */
};

struct bundler *bundler_new(void)
{
    return calloc(1, sizeof(struct bundler));
}

void bundler_free(struct bundler *bundler)
{
    free(bundler);
}

/* The first bucket that is at least `value`, of 1, 2, 4 and so on. */
static u32 bucket_of(u64 value)
{
    return value <= 1 ? 0 : MIN(64 - __builtin_clzll(value - 1), BUNDLE_BUCKETS - 1);
}

static void count(const struct bundle_io *io, const struct bundle *bundle)
{
    struct bundle_counters *const counters = io->counters;
    const u64 age_us = (io->now_ns - MIN(io->now_ns, bundle->opened_ns)) / NS_PER_US;

    counters->by_packets[bucket_of(bundle->packets)]++;
    counters->packets += bundle->packets;
    for (u32 i = 0; i < bundle->packets; i++) {
        const u64 waited_us = age_us - MIN(age_us, bundle->arrivals_us[i]);

        counters->by_wait[bucket_of((waited_us + BUNDLE_WAIT_UNIT_US - 1) / BUNDLE_WAIT_UNIT_US)]++;
        counters->waited_us += waited_us;
    }
}

/* A lone packet's control parameter takes the place of its subframe's header, which is no shorter.
 */
static void send_bundle(const struct bundle_io *io, struct bundle *bundle)
{
    const bool alone = bundle->packets == 1;
    const u32 start = alone ? bundle->last_at - HC_CONTROL_SIZE : 0;
    const struct octets payload = {bundle->octets + start, bundle->size - start};

    put16(bundle->octets + start,
          hc_control(alone ? bundle->last_type : HC_BUNDLE, payload.size - HC_CONTROL_SIZE));
    count(io, bundle);
    io->send(io->context, payload, bundle->class, bundle->packets);
    bundle->packets = 0;
}

static struct bundle *first_due(struct bundler *bundler)
{
    struct bundle *first = NULL;

    for (struct bundle *each = bundler->bundles; each < bundler->bundles + bundler->used; each++)
        if (each->packets && (!first || each->due_ns < first->due_ns))
            first = each;
    return first;
}

void bundler_flush(struct bundler *bundler, const struct bundle_io *io, u64 due_ns)
{
    for (struct bundle *bundle; (bundle = first_due(bundler)) && bundle->due_ns <= due_ns;)
        send_bundle(io, bundle);
}

u64 bundler_next(const struct bundler *bundler)
{
    const struct bundle *const first = first_due((struct bundler *)bundler);

    return first ? first->due_ns : 0;
}

static bool holds_flow(const struct bundle *bundle, u32 flow)
{
    return bundle->flows[flow % FLOW_BITS / 64] >> flow % 64 & 1;
}

/* Returns the open bundle that the packet may join, if there is one, and sends the flow's others.
 */
static struct bundle *keep_order(struct bundler *bundler, const struct bundle_io *io,
                                 struct bundle_class class, bool may_join)
{
    struct bundle *own = NULL;

    for (struct bundle *each = bundler->bundles; each < bundler->bundles + bundler->used; each++) {
        if (!each->packets)
            continue;
        if (may_join && each->class.dscp == class.dscp && each->class.priority == class.priority)
            own = each;
        else if (holds_flow(each, class.flow))
            send_bundle(io, each);
    }
    return own;
}

static struct bundle *open_bundle(struct bundler *bundler, const struct bundle_io *io,
                                  struct bundle_class class, u64 delay_ns)
{
    struct bundle *bundle = bundler->bundles;

    while (bundle < bundler->bundles + MOST_CLASSES && bundle->packets)
        bundle++;
    if (bundle == bundler->bundles + MOST_CLASSES)
        send_bundle(io, bundle = first_due(bundler));
    bundler->used = MAX(bundler->used, bundle - bundler->bundles + 1);
    bundle->size = HC_CONTROL_SIZE;
    bundle->last_type = HC_BUNDLE;
    bundle->class = class;
    bundle->opened_ns = io->now_ns;
    bundle->due_ns = io->now_ns + delay_ns;
    memset(bundle->flows, 0, sizeof(bundle->flows));
    return bundle;
}

/* RFC 3153 section 1.2. Returns the size of the header, which is at most 4. */
static u32 write_header(u8 *header, u32 last_type, u32 type, u32 packet_size)
{
    const u16 protocol = protocol_of_type(type);
    const u32 protocol_size = type == last_type ? 0 : protocol >> 8 ? 2 : 1;
    const u32 length = protocol_size + packet_size;
    const u8 flag = protocol_size ? SUBFRAME_HAS_PROTOCOL : 0;
    u8 *at = header;

    if (length > SUBFRAME_SHORT_MAX)
        *at++ = flag | SUBFRAME_IS_LONG | length >> 8;
    *at = (at == header ? flag : 0) | (u8)length;
    at++;
    if (protocol_size == 2)
        *at++ = protocol >> 8;
    if (protocol_size)
        *at++ = protocol;
    return at - header;
}

static bool has_room(u32 used, u32 last_type, u32 type, struct octets packet, u32 room)
{
    u8 header[4];

    return used + write_header(header, last_type, type, packet.size) + packet.size <=
           MIN(room, BUNDLE_MOST_SIZE);
}

static void append(struct bundle *bundle, u32 type, struct octets packet, u32 flow, u64 now_ns)
{
    const u64 age_us = (now_ns - MIN(now_ns, bundle->opened_ns)) / NS_PER_US;

    bundle->last_at = bundle->size + write_header(bundle->octets + bundle->size, bundle->last_type,
                                                  type, packet.size);
    memcpy(bundle->octets + bundle->last_at, packet.data, packet.size);
    bundle->size = bundle->last_at + packet.size;
    bundle->last_type = type;
    bundle->arrivals_us[bundle->packets++] = MIN(age_us, 0xffff);
    bundle->flows[flow % FLOW_BITS / 64] |= 1ULL << flow % 64;
}

static void send_alone(const struct bundle_io *io, u32 type, struct octets packet,
                       struct bundle_class class)
{
    u8 payload[HC_CONTROL_SIZE + IPV6_SIZE + 0xffff];

    put16(payload, hc_control(type, packet.size));
    memcpy(payload + HC_CONTROL_SIZE, packet.data, packet.size);
    io->counters->by_packets[0]++;
    io->counters->by_wait[0]++;
    io->counters->packets++;
    io->send(io->context, (struct octets){payload, HC_CONTROL_SIZE + packet.size}, class, 1);
}

void bundler_add(struct bundler *bundler, const struct bundle_io *io, u32 type,
                 struct octets packet, struct bundle_class class, u64 delay_ns)
{
    const bool may_join = delay_ns && has_room(HC_CONTROL_SIZE, HC_BUNDLE, type, packet, io->room);
    struct bundle *bundle = keep_order(bundler, io, class, may_join);

    if (!may_join) {
        send_alone(io, type, packet, class);
        return;
    }
    if (bundle && !has_room(bundle->size, bundle->last_type, type, packet, io->room))
        send_bundle(io, bundle);
    if (!bundle || !bundle->packets)
        bundle = open_bundle(bundler, io, class, delay_ns);
    append(bundle, type, packet, class.flow, io->now_ns);
}

struct bundle_reader bundle_read(struct octets bundle)
{
    return (struct bundle_reader){bundle, .subframe.type = HC_BUNDLE};
}

bool bundle_next(struct bundle_reader *reader, u32 *type, struct octets *packet)
{
    struct subframe *const subframe = &reader->subframe;
    const size_t at = subframe->at + subframe->size;
    u8 octets[4] = {0};

    if (reader->malformed || at == reader->bundle.size)
        return false;
    memcpy(octets, reader->bundle.data + at, MIN(sizeof(octets), reader->bundle.size - at));
    reader->malformed = !subframe_next(subframe, get32(octets), reader->bundle.size);
    if (reader->malformed)
        return false;
    *type = subframe->type;
    *packet = (struct octets){reader->bundle.data + subframe->at, subframe->size};
    return true;
}
