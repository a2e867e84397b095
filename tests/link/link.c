/*
 * A constant delay on the forward leg changes nothing but the far end's clock. So packets cross at
 * once, and feedback takes the whole round trip.
 */
#include "link/link.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "codec/endpoint.h"
#include "support/random.h"
#include "wire/ip.h"

#define CALL_PACKETS 6000
#define MAX_WAITING  128
#define EPOCH        1000000 /* ms */

struct frame {
    u32 index; /* of its packet in the stream */
    u32 due;   /* forward, the packet that it follows; in reverse, a time */
    enum hc_packet_type type;
    u32 size;
    u8 bytes[2 * SAMPLE_CAPACITY];
};

struct queue {
    u32 count;
    struct frame frames[MAX_WAITING];
};

struct simulation {
    const struct link *link;
    const struct stream *stream;
    struct endpoint *near;
    struct endpoint *far;
    struct queue forward;
    struct queue reverse;
    u64 random;
    u32 now;
    u32 frames_received;
    struct fault fault; /* the latest, with the place and size that it took */
    u32 calm_until;
    u32 outage;
    bool *delivered;
    struct outcome outcome;
};

static struct endpoint *open_end(const struct link *link, bool far)
{
    struct endpoint_settings settings = {link->kind, hc_default_options(link->kind),
                                         hc_default_limits(link->kind),
                                         .live = link->medium == LIVE};

    settings.local.contexts = 2;
    settings.local.tcp_contexts = MIN(settings.local.tcp_contexts, 2);
    if (link->refresh_period) {
        settings.local.f_max_period = link->refresh_period;
        settings.local.f_max_time = 0;
    }
    settings.remote = settings.local;
    if (settings.live || !far) { /* `hcpw decompress` is told nothing but the scheme */
        settings.options.loss_burst = link->loss_burst;
        settings.options.header_checksum = link->header_checksum;
        settings.options.reordering &= !link->tcp_deltas;
    }

    struct endpoint *endpoint = endpoint_new(&settings);

    if (!endpoint)
        abort();
    return endpoint;
}

static void enqueue(struct queue *queue, struct hc_packet packet, u32 index, u32 due)
{
    struct frame *frame = &queue->frames[queue->count];

    if (queue->count++ == MAX_WAITING || packet.body.size > sizeof(frame->bytes))
        abort();
    frame->index = index;
    frame->due = due;
    frame->type = packet.type;
    frame->size = packet.body.size;
    memcpy(frame->bytes, packet.body.data, packet.body.size);
}

/* Takes out the first frame that is due by `limit`. */
static bool dequeue(struct queue *queue, u32 limit, struct frame *frame)
{
    for (u32 i = 0; i < queue->count; i++) {
        if (queue->frames[i].due > limit)
            continue;
        *frame = queue->frames[i];
        memmove(&queue->frames[i], &queue->frames[i + 1], (--queue->count - i) * sizeof(*frame));
        return true;
    }
    return false;
}

static struct hc_packet packet_of(const struct frame *frame)
{
    return (struct hc_packet){frame->type, {frame->bytes, frame->size}};
}

static u64 clock_ns(u32 time)
{
    return (EPOCH + time) * NS_PER_MS;
}

static void count_wrong(struct outcome *outcome, const struct sample *sent, struct octets got)
{
    const u32 addresses_at = sent->bytes[0] >> 4 == 4 ? IPV4_SOURCE_AT : IPV6_SOURCE_AT;
    const u32 ports_at = packet_ip_header_size(sent->bytes);

    outcome->wrong++;
    outcome->wrong_covered +=
        got.size != sent->size ||
        memcmp(got.data + addresses_at, sent->bytes + addresses_at, got.size - addresses_at) != 0;
    outcome->misdirected += memcmp(got.data + ports_at, sent->bytes + ports_at, 4) != 0;
}

static void judge(struct simulation *sim, u32 index, struct octets got)
{
    const struct sample *sent = &sim->stream->samples[index];

    if (got.size == sent->size && memcmp(got.data, sent->bytes, got.size) == 0) {
        sim->outcome.delivered += !sim->delivered[index];
        sim->delivered[index] = true;
        sim->outage = 0;
        return;
    }
    if (got.size)
        count_wrong(&sim->outcome, sent, got);
    sim->outage += !sim->delivered[index];
    sim->outcome.outage = MAX(sim->outcome.outage, sim->outage);
}

static void receive(struct simulation *sim, struct hc_packet packet, u32 index)
{
    const struct link *link = sim->link;
    const u32 even_time = sim->frames_received++ * PACKET_INTERVAL;
    struct restored out;

    endpoint_decompress(sim->far, packet,
                        clock_ns(link->medium == RETIMED_CAPTURE ? even_time : sim->now), &out);
    judge(sim, index, out.ip);
    if (!out.feedback.body.size || link->medium != LIVE)
        return;
    sim->outcome.feedback++;
    if (random_below(&sim->random, 100) >= link->feedback_loss)
        enqueue(&sim->reverse, out.feedback, index, sim->now + link->round_trip);
}

static bool strikes(struct simulation *sim, const struct fault *fault, u32 index)
{
    if (!fault->one_in)
        return fault->harm && fault->at == index;
    return index >= sim->calm_until && !random_below(&sim->random, fault->one_in);
}

static void start_fault(struct simulation *sim, const struct fault *fault, u32 index)
{
    sim->fault = *fault;
    sim->fault.at = index;
    if (fault->largest)
        sim->fault.size += random_below(&sim->random, fault->largest - fault->size + 1);
    sim->calm_until = index + sim->fault.size + sim->link->calm;
    sim->outcome.faults++;
    if (fault->harm == HARM_FORGET || fault->harm == HARM_RESTART) {
        struct endpoint **end = fault->harm == HARM_FORGET ? &sim->far : &sim->near;

        endpoint_free(*end);
        *end = open_end(sim->link, end == &sim->far);
    }
}

static void cross(struct simulation *sim, struct hc_packet packet, u32 index)
{
    const struct fault *fault = &sim->fault;
    const bool lasts = fault->harm == HARM_LOSE || fault->harm == HARM_REPLAY;
    const enum harm harm = index - fault->at < (lasts ? fault->size : 1) ? fault->harm : HARM_NONE;

    if (harm == HARM_LOSE)
        return;
    sim->outcome.arrived++;
    if (harm == HARM_DELAY || harm == HARM_COPY || harm == HARM_REPLAY)
        enqueue(&sim->forward, packet, index, fault->at + fault->size - lasts);
    if (harm != HARM_DELAY)
        receive(sim, packet, index);
}

static u32 payload_size(const struct sample *sample, enum content content)
{
    const u32 transport = content == CONTENT_RTP   ? UDP_SIZE + RTP_SIZE
                          : content == CONTENT_UDP ? UDP_SIZE
                                                   : TCP_SIZE;

    return sample->size - packet_ip_header_size(sample->bytes) - transport;
}

static void send_packet(struct simulation *sim, u32 index)
{
    const struct sample *sample = &sim->stream->samples[index];
    struct compressed out;
    struct restored ignored;
    struct frame frame;

    sim->now = sample->time;
    for (u32 i = 0; i < MAX_FAULTS; i++)
        if (strikes(sim, &sim->link->faults[i], index))
            start_fault(sim, &sim->link->faults[i], index);
    while (dequeue(&sim->reverse, sim->now, &frame))
        endpoint_decompress(sim->near, packet_of(&frame), clock_ns(frame.due), &ignored);
    if (endpoint_compress(sim->near, (struct octets){sample->bytes, sample->size},
                          clock_ns(sim->now), &out))
        abort();
    sim->outcome.tried++;
    sim->outcome.full_headers += out.packet.type == HC_FULL_HEADER;
    sim->outcome.header_octets +=
        out.packet.body.size - payload_size(sample, sim->stream->traffic->content);
    cross(sim, out.packet, index);
    while (dequeue(&sim->forward, index + 1 < sim->stream->count ? index : ~0U, &frame))
        receive(sim, packet_of(&frame), frame.index);
}

struct outcome simulate(const struct link *link, const struct stream *stream)
{
    struct simulation sim = {
        .link = link,
        .stream = stream,
        .near = open_end(link, false),
        .far = open_end(link, true),
        .random = link->seed,
        .delivered = calloc(stream->count, sizeof(bool)),
    };

    if (!sim.delivered)
        abort();
    for (u32 index = 0; index < stream->count; index++)
        send_packet(&sim, index);
    endpoint_free(sim.near);
    endpoint_free(sim.far);
    free(sim.delivered);
    return sim.outcome;
}

struct outcome simulate_calls(const struct link *link, const struct traffic *traffic, u64 packets)
{
    struct outcome sum = {};

    for (struct link each = *link; sum.tried < packets; each.seed++) {
        struct stream *stream =
            stream_new(traffic, MIN(CALL_PACKETS, packets - sum.tried), each.seed);
        const struct outcome outcome = simulate(&each, stream);

        outcome_add(&sum, &outcome);
        free(stream);
    }
    return sum;
}

void outcome_add(struct outcome *sum, const struct outcome *outcome)
{
    sum->tried += outcome->tried;
    sum->arrived += outcome->arrived;
    sum->delivered += outcome->delivered;
    sum->wrong += outcome->wrong;
    sum->wrong_covered += outcome->wrong_covered;
    sum->misdirected += outcome->misdirected;
    sum->faults += outcome->faults;
    sum->feedback += outcome->feedback;
    sum->full_headers += outcome->full_headers;
    sum->header_octets += outcome->header_octets;
    sum->outage = MAX(sum->outage, outcome->outage);
}
