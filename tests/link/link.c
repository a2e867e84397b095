/*
 * A constant delay changes nothing but the receiver's clock. So packets cross at once, but for the
 * harm done to them, and feedback takes the whole round trip.
 */
#include "link/link.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "codec/bundler.h"
#include "codec/endpoint.h"
#include "support/random.h"
#include "wire/ip.h"

#define CALL_PACKETS   6000
#define EPOCH          1000000 /* ms */
#define FEEDBACK_DELAY 1000    /* ms */
#define NO_SAMPLE      (~0U)

/* Within one millisecond, things happen in the order of the stream. */
struct moment {
    u32 time;
    u32 sent;  /* how many of the stream's packets go before it */
    bool late; /* it follows even the arrival of the last of them */
};

struct frame {
    TAILQ_ENTRY(frame) queue;
    struct moment due;
    enum end receiver;
    u32 index; /* of its packet in the stream; NO_SAMPLE for feedback */
    enum hc_packet_type type;
    u32 size;
    u8 bytes[];
};

/* What becomes of a frame: it arrives on time, or at `later`, or both or neither. */
struct passage {
    bool is_kept_back;
    bool comes_later;
    struct moment later;
};

struct edge {
    struct endpoint *endpoint;
    struct bundler *bundler;
    u32 waiting[BUNDLE_MOST_SIZE]; /* the packets in it, by their index */
    u32 waiting_count;
    struct passage passage; /* of the open bundle */
    u32 frames_received;
    u32 busy_until; /* nothing that it sends arrives before this time */
};

struct flow {
    u32 place;          /* packets sent */
    struct fault fault; /* the latest, with the place, size and run that it took */
    u32 calm_until;
    u32 outage;
    u32 cid;
    u32 header_size;
    u32 restarts; /* of the link's ends, when it last sent */
};

struct simulation {
    const struct link *link;
    const struct stream *stream;
    struct edge edges[ENDS];
    TAILQ_HEAD(frames, frame) in_flight; /* the first due comes first */
    struct flow *flows;
    bool *delivered;
    u64 random;
    u32 now;
    u32 faded_until;
    u32 restarts;
    struct outcome outcome;
};

static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);

    if (!memory)
        abort();
    return memory;
}

static enum end other(enum end end)
{
    return end == NEAR ? FAR : NEAR;
}

static struct endpoint *open_end(const struct link *link, enum end end, u64 restarted_ns)
{
    struct endpoint_settings settings = {link->kind, hc_default_options(link->kind),
                                         hc_default_limits(link->kind),
                                         .live = link->medium == LIVE, restarted_ns};

    settings.local.contexts = link->contexts ?: 2;
    settings.local.tcp_contexts = MIN(settings.local.tcp_contexts, settings.local.contexts);
    if (link->refresh_period) {
        settings.local.f_max_period = link->refresh_period;
        settings.local.f_max_time = 0;
    }
    settings.remote = settings.local;
    if (link->options[end].idle_timeout) {
        settings.options = link->options[end];
    } else if (settings.live || end == NEAR) { /* `hcpw decompress` is told only the scheme */
        settings.options.loss_burst = link->loss_burst;
        settings.options.header_checksum = link->header_checksum;
        settings.options.reordering &= !link->tcp_deltas;
    }

    struct endpoint *endpoint = endpoint_new(&settings);

    if (!endpoint)
        abort();
    return endpoint;
}

static void trace(const struct simulation *sim, enum end end, u32 index, const char *event,
                  struct octets octets)
{
    FILE *file = sim->link->trace;

    if (!file)
        return;
    fprintf(file, "%7u ms %-4s ", sim->now, end == NEAR ? "near" : "far");
    if (index != NO_SAMPLE)
        fprintf(file, "flow %u packet %u ", sim->stream->samples[index].flow, index);
    fprintf(file, "%s ", event);
    for (size_t i = 0; i < octets.size; i++)
        fprintf(file, "%02x", octets.data[i]);
    fputc('\n', file);
}

static const char *type_name(enum hc_packet_type type)
{
#define X(identifier, value, name, protocol) [identifier] = (name),
    static const char *const names[] = {HC_PACKET_TYPES(X)};
#undef X
    return names[type];
}

static const char *reason_name(enum reason reason)
{
#define X(identifier, name, fate, meaning) (name),
    static const char *const names[] = {REASONS(X)};
#undef X
    return names[reason];
}

static bool is_before(struct moment a, struct moment b)
{
    if (a.time != b.time)
        return a.time < b.time;
    return a.sent != b.sent ? a.sent < b.sent : a.late < b.late;
}

static void launch(struct simulation *sim, enum end sender, struct hc_packet packet, u32 index,
                   struct moment due)
{
    struct frame *frame = allocate(1, sizeof(*frame) + packet.body.size);
    struct frame *later = TAILQ_FIRST(&sim->in_flight);

    due.time = MAX(due.time, sim->edges[sender].busy_until);
    *frame = (struct frame){.due = due, other(sender), index, packet.type, packet.body.size};
    memcpy(frame->bytes, packet.body.data, packet.body.size);
    while (later && !is_before(due, later->due))
        later = TAILQ_NEXT(later, queue);
    if (later)
        TAILQ_INSERT_BEFORE(later, frame, queue);
    else
        TAILQ_INSERT_TAIL(&sim->in_flight, frame, queue);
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

static void judge(struct simulation *sim, u32 index, enum reason reason, struct octets got)
{
    const struct sample *sent = &sim->stream->samples[index];
    struct flow *flow = &sim->flows[sent->flow];
    const bool is_exact = got.size == sent->size && memcmp(got.data, sent->bytes, got.size) == 0;

    if (is_exact) {
        trace(sim, other(sent->sender), index, "delivers", (struct octets){});
        sim->outcome.delivered += !sim->delivered[index];
        sim->delivered[index] = true;
        flow->outage = 0;
        return;
    }
    trace(sim, other(sent->sender), index, got.size ? "delivers WRONG" : reason_name(reason), got);
    if (got.size)
        count_wrong(&sim->outcome, sent, got);
    flow->outage += !sim->delivered[index];
    sim->outcome.outage = MAX(sim->outcome.outage, flow->outage);
}

static bool befalls(struct simulation *sim, u32 percent)
{
    return percent && random_below(&sim->random, 100) < percent;
}

static void send_feedback(struct simulation *sim, enum end sender, struct hc_packet feedback)
{
    const struct link *link = sim->link;
    struct moment due = {.time = sim->now + link->round_trip};
    const bool is_lost = befalls(sim, link->feedback_loss) || sim->now < sim->faded_until;

    sim->outcome.feedback++;
    trace(sim, sender, NO_SAMPLE, is_lost ? "loses feedback" : "sends feedback", feedback.body);
    if (is_lost)
        return;
    if (befalls(sim, link->feedback_delays))
        due.time += random_below(&sim->random, FEEDBACK_DELAY);
    launch(sim, sender, feedback, NO_SAMPLE, due);
    if (befalls(sim, link->feedback_copies)) {
        due.time += random_below(&sim->random, FEEDBACK_DELAY);
        launch(sim, sender, feedback, NO_SAMPLE, due);
    }
}

static void receive(struct simulation *sim, const struct frame *frame)
{
    struct edge *edge = &sim->edges[frame->receiver];
    const struct hc_packet packet = {frame->type, {frame->bytes, frame->size}};
    const u32 even_time = edge->frames_received++ * PACKET_INTERVAL;
    const u32 time = sim->link->medium == RETIMED_CAPTURE ? even_time : sim->now;
    struct restored out;
    const enum reason reason = endpoint_decompress(edge->endpoint, packet, clock_ns(time), &out);

    if (frame->index != NO_SAMPLE) {
        judge(sim, frame->index, reason, out.ip);
    } else {
        trace(sim, frame->receiver, NO_SAMPLE, "hears feedback", packet.body);
        sim->outcome.wrong += out.ip.size > 0;
    }
    if (out.feedback.body.size && sim->link->medium == LIVE)
        send_feedback(sim, frame->receiver, out.feedback);
}

static void receive_until(struct simulation *sim, struct moment limit)
{
    struct frame *frame;

    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): TAILQ_REMOVE moves the head, by a back pointer */
    while ((frame = TAILQ_FIRST(&sim->in_flight)) && !is_before(limit, frame->due)) {
        TAILQ_REMOVE(&sim->in_flight, frame, queue);
        sim->now = frame->due.time;
        receive(sim, frame);
        free(frame);
    }
}

static void restart(struct simulation *sim, enum end end)
{
    trace(sim, end, NO_SAMPLE, "restarts", (struct octets){});
    endpoint_free(sim->edges[end].endpoint);
    sim->edges[end].endpoint = open_end(sim->link, end, clock_ns(sim->now));
    sim->restarts++;
}

static bool is_restart(enum harm harm)
{
    return harm == HARM_FORGET || harm == HARM_RESTART;
}

static void strike_flow(struct simulation *sim, struct flow *flow, struct fault fault)
{
    const bool lasts = fault.harm == HARM_LOSE || fault.harm == HARM_REPLAY;

    fault.at = flow->place;
    fault.run = lasts ? fault.size : 1 + (fault.run ? random_below(&sim->random, fault.run) : 0);
    flow->fault = fault;
    /* With no calm, other harm may come while a packet is still on its way. */
    flow->calm_until = flow->place + (sim->link->calm ? fault.size + sim->link->calm : fault.run);
}

static void strike(struct simulation *sim, struct fault fault, const struct sample *sample)
{
    struct edge *sender = &sim->edges[sample->sender];
    const u32 step = fault.step ?: 1;

    sim->outcome.faults++;
    if (fault.largest)
        fault.size += step * random_below(&sim->random, (fault.largest - fault.size) / step + 1);
    if (is_restart(fault.harm))
        restart(sim, fault.harm == HARM_RESTART ? sample->sender : other(sample->sender));
    if (fault.harm == HARM_FADE)
        sim->faded_until = MAX(sim->faded_until, sim->now + fault.size);
    else if (fault.harm == HARM_STALL)
        sender->busy_until = MAX(sender->busy_until, sim->now + fault.size);
    else if (!is_restart(fault.harm) || sim->link->calm)
        strike_flow(sim, &sim->flows[sample->flow], fault);
}

/* Restarts come before the packet is compressed, and all other harm after. */
static void draw_faults(struct simulation *sim, u32 index, bool restarts, bool context_changes)
{
    const struct sample *sample = &sim->stream->samples[index];
    const struct flow *flow = &sim->flows[sample->flow];
    const struct fault *faults = sim->link->faults;

    for (const struct fault *fault = faults; fault < faults + MAX_FAULTS; fault++) {
        if (!fault->harm || is_restart(fault->harm) != restarts ||
            (fault->aimed && !context_changes))
            continue;
        if (fault->one_in
                ? flow->place >= flow->calm_until && random_chance(&sim->random, fault->one_in)
                : fault->at == index)
            strike(sim, *fault, sample);
    }
}

/* Just after the packet that follows packet `index` in its flow by `places`. */
static struct moment moment_after(const struct simulation *sim, u32 index, u32 places)
{
    const struct sample *samples = sim->stream->samples;
    const u32 longest = sim->link->longest_delay;

    for (; places && samples[index].next < sim->stream->count; places--)
        index = samples[index].next;
    if (longest && (places || samples[index].time > sim->now + longest))
        return (struct moment){sim->now + longest, sim->stream->count, true};
    return (struct moment){samples[index].time, index + 1, true};
}

static struct passage passage_of(const struct simulation *sim, u32 index)
{
    const struct flow *flow = &sim->flows[sim->stream->samples[index].flow];
    const struct fault *fault = &flow->fault;
    const u32 done = flow->place - fault->at;
    const enum harm harm = done < fault->run ? fault->harm : HARM_NONE;
    const u32 places = fault->size + fault->run - 1 - done;

    if (harm == HARM_LOSE || sim->now < sim->faded_until)
        return (struct passage){.is_kept_back = true};
    if (harm != HARM_DELAY && harm != HARM_COPY && harm != HARM_REPLAY)
        return (struct passage){0};
    return (struct passage){
        harm == HARM_DELAY, true,
        moment_after(sim, index, harm == HARM_REPLAY ? places - fault->size : places)};
}

static void cross(struct simulation *sim, struct hc_packet packet, u32 index, struct moment sent,
                  struct passage passage)
{
    const enum end end = sim->stream->samples[index].sender;
    struct edge *sender = &sim->edges[end];

    if (passage.is_kept_back && !passage.comes_later) {
        trace(sim, end, index, "is lost", (struct octets){});
        return;
    }
    sim->outcome.arrived++;
    if (sim->link->jitter) {
        const u32 arrival = sent.time + random_below(&sim->random, sim->link->jitter);

        sender->busy_until = MAX(sender->busy_until, arrival);
    }
    if (!passage.is_kept_back)
        launch(sim, end, packet, index, sent);
    if (passage.comes_later)
        launch(sim, end, packet, index, is_before(passage.later, sent) ? sent : passage.later);
}

struct departure {
    struct simulation *sim;
    struct edge *sender;
    struct moment sent;
};

static void cross_bundle(void *context, struct octets payload, struct bundle_class class UNUSED,
                         u32 packets)
{
    const struct departure *departure = context;
    struct edge *sender = departure->sender;
    struct hc_packet packet = {payload.data[0],
                               {payload.data + HC_CONTROL_SIZE, payload.size - HC_CONTROL_SIZE}};
    struct bundle_reader reader = bundle_read(packet.body);

    for (u32 i = 0, type = packet.type; i < packets; i++) {
        if (payload.data[0] == HC_BUNDLE && !bundle_next(&reader, &type, &packet.body))
            abort();
        cross(departure->sim, (struct hc_packet){type, packet.body}, sender->waiting[i],
              departure->sent, sender->passage);
    }
    sender->waiting_count -= packets;
    memmove(sender->waiting, sender->waiting + packets, sender->waiting_count * sizeof(u32));
    sender->passage = (struct passage){0};
}

/* Sends the bundle if it is due by `sent`, and then adds any packet, which is number `sent.sent`.
 */
static void run_bundler(struct simulation *sim, struct edge *sender, struct moment sent,
                        const struct hc_packet *packet)
{
    const u64 due_ns = bundler_next(sender->bundler);
    struct departure departure = {sim, sender, {due_ns / NS_PER_MS - EPOCH, sent.sent, false}};
    struct bundle_counters unused = {0};
    const struct bundle_io io = {clock_ns(sent.time), 1496, &unused, cross_bundle, &departure};

    bundler_flush(sender->bundler, &io, io.now_ns);
    if (!packet)
        return;
    departure.sent = sent;
    sender->waiting[sender->waiting_count++] = sent.sent;
    bundler_add(sender->bundler, &io, packet->type, packet->body, (struct bundle_class){0},
                sim->link->bundle_ms * NS_PER_MS);
    if (sender->waiting_count && !sender->passage.is_kept_back && !sender->passage.comes_later)
        sender->passage = passage_of(sim, sent.sent);
}

static void send_due_bundles(struct simulation *sim, u32 time, u32 sent)
{
    for (enum end end = NEAR; sim->link->bundle_ms && end < ENDS; end++)
        run_bundler(sim, &sim->edges[end], (struct moment){time, sent, false}, NULL);
}

/* A header that grows or moves to another CID has news for the far context. */
static bool note_header(const struct simulation *sim, struct flow *flow,
                        const struct compressed *out)
{
    const bool is_news = out->header_after > flow->header_size || out->cid != flow->cid ||
                         flow->restarts != sim->restarts;

    flow->header_size = out->header_after;
    flow->cid = out->cid;
    flow->restarts = sim->restarts;
    return is_news;
}

static void send_packet(struct simulation *sim, u32 index)
{
    const struct sample *sample = &sim->stream->samples[index];
    const struct octets ip = {sample->bytes, sample->size};
    struct flow *flow = &sim->flows[sample->flow];
    struct compressed out;

    send_due_bundles(sim, sample->time, index);
    receive_until(sim, (struct moment){sample->time, index, true});
    sim->now = sample->time;
    draw_faults(sim, index, true, sample->changes);
    trace(sim, sample->sender, index, "takes", ip);

    const enum reason reason =
        endpoint_compress(sim->edges[sample->sender].endpoint, ip, clock_ns(sim->now), &out);

    trace(sim, sample->sender, index, reason ? reason_name(reason) : type_name(out.packet.type),
          out.packet.body);
    if (reason) {
        sim->outcome.passed++;
        return;
    }
    sim->outcome.tried++;
    sim->outcome.full_headers += out.packet.type == HC_FULL_HEADER;
    sim->outcome.header_octets += out.packet.body.size - sample->payload_size;
    draw_faults(sim, index, false, note_header(sim, flow, &out) || sample->changes);
    if (sim->link->bundle_ms)
        run_bundler(sim, &sim->edges[sample->sender], (struct moment){sim->now, index, false},
                    &out.packet);
    else
        cross(sim, out.packet, index, (struct moment){sim->now, index + 1, false},
              passage_of(sim, index));
    flow->place++;
}

struct outcome simulate(const struct link *link, const struct stream *stream)
{
    struct simulation sim = {
        .link = link,
        .stream = stream,
        .edges = {{.endpoint = open_end(link, NEAR, 0)}, {.endpoint = open_end(link, FAR, 0)}},
        .flows = allocate(stream->flows, sizeof(struct flow)),
        .delivered = allocate(stream->count, sizeof(bool)),
        .random = link->seed,
    };

    TAILQ_INIT(&sim.in_flight);
    for (enum end end = NEAR; link->bundle_ms && end < ENDS; end++) {
        sim.edges[end].bundler = bundler_new();
        if (!sim.edges[end].bundler)
            abort();
    }
    for (u32 index = 0; index < stream->count; index++)
        send_packet(&sim, index);
    send_due_bundles(&sim, sim.now + link->bundle_ms, stream->count);
    receive_until(&sim, (struct moment){.time = ~0U});
    for (enum end end = NEAR; end < ENDS; end++) {
        endpoint_free(sim.edges[end].endpoint);
        bundler_free(sim.edges[end].bundler);
    }
    free(sim.flows);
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

        if (!outcome.tried)
            abort();
        outcome_add(&sum, &outcome);
        free(stream);
    }
    return sum;
}

void outcome_add(struct outcome *sum, const struct outcome *outcome)
{
    sum->tried += outcome->tried;
    sum->passed += outcome->passed;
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
