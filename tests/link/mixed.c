/*
 * Mixed traffic. Each end has a few hosts, and each host sends one flow after another. All that a
 * flow does is drawn from the seed.
 */
#include <stdlib.h>

#include "link/stream.h"
#include "support/random.h"

#define MAX_HOSTS 8

enum {
    TICKS_PER_MS = 8,
    VOICE_TYPE = 18,
    VOICE_SIZE = 20,
    DTMF_TYPE = 101,
    DTMF_SIZE = 4,
    DTMF_PACKETS = 8,
    NOT_RTP = 0x17,
    TWINS = 200,
};

enum id_habit {
    ID_COUNTS,
    ID_COUNTS_SWAPPED, /* in little-endian order */
    ID_SOMETIMES_JUMPS,
    ID_SMALL_STEPS,
    ID_IRREGULAR,
    ID_RANDOM,
    ID_ZERO,
    ID_CONSTANT,
    ID_HABITS
};

/* How seldom each thing happens to a flow: at one packet in this many, or at 0 never. */
struct rarities {
    u32 reroute; /* its TTL, TOS or Don't Fragment changes */
    u32 pause;
    u32 key_press;
    u32 upstream_loss; /* packets are lost before they reach the edge */
};

struct host {
    enum end end;
    u32 time; /* of its next packet */
    u32 flow;
    u32 left;            /* packets */
    struct sample *last; /* of this flow */
    enum content content;
    enum id_habit id_habit;
    struct rarities one_in;
    u32 interval;
    bool paced; /* or else its packets come at any time up to two intervals apart */
    u16 id;
    u32 key_left;
    u32 ticks; /* the RTP clock, which runs on while a key press holds the timestamp */
    struct ip_fields ip;
    struct udp_fields udp;
    struct rtp_fields rtp;
    struct connection tcp;
};

struct mixer {
    u64 random;
    u32 flows;
    bool bare_calls;
    bool twins;      /* all flows have the same sum of addresses and ports, and the same SSRC */
    bool same_start; /* and all count from the same numbers */
    struct ip_fields ipv4;
    struct ip_fields ipv6;
};

static void draw_addresses(struct mixer *mixer, struct host *host)
{
    u64 *random = &mixer->random;
    const bool is_ipv6 = random_chance(random, 4);
    const u32 shift = host->flow % TWINS;
    const u32 round = host->flow / TWINS;

    host->ip = is_ipv6 ? mixer->ipv6 : mixer->ipv4;
    host->ip.destination.bytes[is_ipv6 ? 15 : 3] = 2 + shift;
    host->ip.source.bytes[is_ipv6 ? 15 : 3] = 2 + shift;
    host->udp.source_port = 10000 + 2 * round;
    host->udp.destination_port =
        20000 - 2 * (mixer->twins ? shift + round : random_below(random, 4000));
    host->udp.checksum = RANDOM_AMONG(random, CHECKSUM_VALID, CHECKSUM_VALID, CHECKSUM_VALID,
                                      CHECKSUM_VALID, CHECKSUM_ZERO, CHECKSUM_ZERO, CHECKSUM_WRONG);
    if (host->udp.checksum == CHECKSUM_ZERO &&
        (is_ipv6 || (host->content == CONTENT_RTP && !mixer->bare_calls)))
        host->udp.checksum = CHECKSUM_VALID;
}

static void draw_numbers(struct mixer *mixer, struct host *host)
{
    u64 *random = &mixer->random;
    const u64 start = mixer->same_start ? 0 : random_next(random);

    host->id = host->id_habit == ID_ZERO ? 0 : start >> 48;
    host->ticks = start >> 16;
    host->rtp =
        (struct rtp_fields){.sequence = start, .ssrc = mixer->twins ? 7 : random_next(random)};
    host->tcp = (struct connection){random_next(random), .sequence = start, .ack = start >> 32};
}

static void open_flow(struct mixer *mixer, struct host *host)
{
    u64 *random = &mixer->random;

    *host = (struct host){host->end, host->time, .flow = mixer->flows++};
    host->left = 1 + random_below(random, RANDOM_AMONG(random, 20, 200, 1000, 3000));
    host->content =
        RANDOM_AMONG(random, CONTENT_RTP, CONTENT_RTP, CONTENT_RTP, CONTENT_RTP, CONTENT_RTP,
                     CONTENT_UDP, CONTENT_UDP, CONTENT_TCP_DATA, CONTENT_TCP_ACKS);
    host->id_habit = random_chance(random, 4) ? ID_COUNTS : random_below(random, ID_HABITS);
    host->interval = RANDOM_AMONG(random, 10, 20, 20, 20, 30, 60);
    host->paced = host->content == CONTENT_RTP || random_chance(random, 2);
    host->one_in.reroute = RANDOM_AMONG(random, 0, 0, 50, 500);
    host->one_in.pause = RANDOM_AMONG(random, 0, 40, 200);
    host->one_in.key_press = RANDOM_AMONG(random, 0, 0, 200);
    host->one_in.upstream_loss = RANDOM_AMONG(random, 0, 0, 0, 100);
    draw_addresses(mixer, host);
    draw_numbers(mixer, host);
    host->ip.ttl = 64;
    host->ip.dont_fragment = host->id_habit == ID_ZERO || random_chance(random, 2);
}

/* Returns whether the ID leapt out of a regular run. */
static bool step_id(u64 *random, struct host *host)
{
    const bool leaps = host->id_habit == ID_SOMETIMES_JUMPS && random_chance(random, 60);

    if (leaps)
        host->id += 2 + random_below(random, RANDOM_AMONG(random, 3, 40, 5000));
    else if (host->id_habit <= ID_SOMETIMES_JUMPS)
        host->id++;
    else if (host->id_habit == ID_SMALL_STEPS)
        host->id += 1 + random_below(random, 3);
    else if (host->id_habit == ID_IRREGULAR)
        host->id += 1 + random_below(random, 39);
    else if (host->id_habit == ID_RANDOM)
        host->id = random_next(random);
    host->ip.id = host->id_habit == ID_COUNTS_SWAPPED ? __builtin_bswap16(host->id) : host->id;
    return leaps;
}

static bool reroute(u64 *random, struct host *host)
{
    if (!random_chance(random, host->one_in.reroute))
        return false;
    if (random_chance(random, 8))
        host->ip.dont_fragment ^= true;
    else if (random_chance(random, 2))
        host->ip.ttl = 50 + random_below(random, 15);
    else
        host->ip.tos = random_next(random);
    return true;
}

static void pass_time(struct host *host, u32 intervals)
{
    host->time += intervals * host->interval;
    host->ticks += intervals * host->interval * TICKS_PER_MS;
}

/* Moves on to the flow's next packet. */
static void advance(u64 *random, struct host *host)
{
    const bool pauses = !host->key_left && random_chance(random, host->one_in.pause);
    const u32 lost = random_chance(random, host->one_in.upstream_loss)
                         ? 1 + random_below(random, RANDOM_AMONG(random, 1, 1, 4, 40))
                         : 0;

    pass_time(host, lost + host->paced);
    if (!host->paced)
        host->time += random_below(random, 2 * host->interval);
    if (pauses)
        pass_time(host, 1 + random_below(random, RANDOM_AMONG(random, 8, 40, 40, 100, 100, 700)));
    for (u32 i = 0; i < lost; i++)
        step_id(random, host);
    host->rtp.sequence += 1 + lost;
    host->rtp.marker = pauses;
}

static struct packet voice(u64 *random, struct host *host, const u8 *payload)
{
    const bool presses = !host->key_left && random_chance(random, host->one_in.key_press);

    if (!host->key_left)
        host->rtp.timestamp = host->ticks;
    if (presses)
        host->key_left = DTMF_PACKETS;
    host->rtp.marker |= presses;
    host->rtp.payload_type = host->key_left ? DTMF_TYPE : VOICE_TYPE;

    const u32 size = host->key_left ? DTMF_SIZE : VOICE_SIZE;

    host->key_left -= host->key_left > 0;
    return rtp_packet(&host->ip, &host->udp, &host->rtp, payload, size);
}

static struct packet packet_of(u64 *random, struct host *host)
{
    u8 payload[VOICE_SIZE];

    random_fill(random, payload, sizeof(payload));
    if (host->content == CONTENT_RTP)
        return voice(random, host, payload);
    payload[0] = NOT_RTP;
    if (host->content == CONTENT_UDP)
        return udp_packet(&host->ip, &host->udp, payload, sizeof(payload));
    return next_segment(&host->tcp, host->content, &host->ip, &host->udp);
}

static void send_next(struct mixer *mixer, struct host *host, struct stream *stream, u32 index)
{
    u64 *random = &mixer->random;
    struct sample *sample = &stream->samples[index];

    if (!host->left)
        open_flow(mixer, host);

    const bool rerouted = reroute(random, host);
    const bool leaps = step_id(random, host);
    const struct packet packet = packet_of(random, host);

    *sample = (struct sample){host->time, host->flow, stream->count, host->end,
                              .changes = !host->last || rerouted || leaps || host->rtp.marker};
    sample_fill(sample, host->content, &packet);
    if (host->last)
        host->last->next = index;
    host->last = sample;
    if (--host->left)
        advance(random, host);
    else
        host->time += random_below(random, RANDOM_AMONG(random, 50, 3000, 15000, 15000));
}

struct stream *stream_mixed(u32 count, u64 seed, bool bare_calls)
{
    struct stream *stream = malloc(sizeof(*stream) + count * sizeof(struct sample));
    struct mixer mixer = {
        .random = random_hash(seed),
        .bare_calls = bare_calls,
        .ipv4 = {4, ip_address("198.51.100.2"), .destination = ip_address("203.0.113.2")},
        .ipv6 = {6, ip_address("2001:db8:1::2"), .destination = ip_address("2001:db8:2::2")},
    };
    const u32 host_count = ENDS + random_below(&mixer.random, MAX_HOSTS - 1);
    struct host hosts[MAX_HOSTS] = {};

    if (!stream)
        abort();
    stream->count = count;
    mixer.twins = random_chance(&mixer.random, 2);
    mixer.same_start = mixer.twins && random_chance(&mixer.random, 2);
    for (u32 i = 0; i < host_count; i++)
        hosts[i] = (struct host){i % ENDS, .time = random_below(&mixer.random, 500)};
    for (u32 index = 0; index < count; index++) {
        struct host *first = hosts;

        for (struct host *host = hosts + 1; host < hosts + host_count; host++)
            if (host->time < first->time)
                first = host;
        send_next(&mixer, first, stream, index);
    }
    stream->flows = mixer.flows;
    return stream;
}
