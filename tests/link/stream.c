#include "link/stream.h"

#include <stdlib.h>
#include <string.h>

#include "support/random.h"
#include "wire/bytes.h"
#include "wire/ip.h"

enum {
    ROUTE_LENGTH = 500,
    TTL_CHANGE_AT = 60,
    TOS_CHANGE_AT = 62,
    BETWEEN_CALLS = 11000, /* ms; longer than the default idle-timeout */
    FULL_WINDOW = 30000,
};

/* The fields of the IP header that a call's packet has. */
static struct ip_fields ip_fields_of(const struct call *call, const struct packet *packet)
{
    struct ip_fields ip = call->ip;

    ip.id = get16(packet->bytes + IPV4_ID_AT);
    return ip;
}

static struct packet datagram(const struct call *call, const struct packet *voice)
{
    const struct ip_fields ip = ip_fields_of(call, voice);
    const struct udp_fields udp = call_udp(call);
    const u32 at = packet_ip_header_size(voice->bytes) + UDP_SIZE;
    u8 data[SAMPLE_CAPACITY];

    memcpy(data, voice->bytes + at, voice->size - at);
    data[0] = 0x17; /* no RTP version */
    return udp_packet(&ip, &udp, data, voice->size - at);
}

/* Returns the size of the segment's data. */
static u32 advance_connection(struct connection *tcp, enum content content)
{
    const u32 size = random_below(&tcp->random, 4) ? 40 : 1 + random_below(&tcp->random, 40);

    if (content == CONTENT_TCP_ACKS) {
        tcp->ack += size;
        tcp->unread = random_below(&tcp->random, 4) ? tcp->unread + size : 0;
        return 0;
    }
    if (!tcp->last_size || random_below(&tcp->random, 50)) {
        tcp->sequence += tcp->last_size;
        tcp->last_size = size;
    }
    return tcp->last_size;
}

struct packet next_segment(struct connection *tcp, enum content content, const struct ip_fields *ip,
                           const struct udp_fields *ports)
{
    const u32 size = TCP_SIZE + advance_connection(tcp, content);
    u8 bytes[SAMPLE_CAPACITY] = {};

    put16(bytes, ports->source_port);
    put16(bytes + 2, ports->destination_port);
    put32(bytes + TCP_SEQUENCE_AT, tcp->sequence);
    put32(bytes + TCP_ACK_AT, tcp->ack);
    put16(bytes + TCP_OFFSET_AT, TCP_SIZE / 4 << 12 | TCP_ACK);
    put16(bytes + TCP_WINDOW_AT, FULL_WINDOW - tcp->unread);
    random_fill(&tcp->random, bytes + TCP_SIZE, size - TCP_SIZE);

    struct packet packet = ip_packet(ip, PROTOCOL_TCP, bytes, size);

    packet_mend_checksum(&packet);
    return packet;
}

static struct packet segment(const struct call *call, const struct packet *voice,
                             struct connection *tcp, enum content content)
{
    const struct ip_fields ip = ip_fields_of(call, voice);
    const struct udp_fields ports = call_udp(call);

    return next_segment(tcp, content, &ip, &ports);
}

void sample_fill(struct sample *sample, enum content content, const struct packet *packet)
{
    const u32 transport = content == CONTENT_RTP   ? UDP_SIZE + RTP_SIZE
                          : content == CONTENT_UDP ? UDP_SIZE
                                                   : TCP_SIZE;

    if (packet->size > sizeof(sample->bytes))
        abort();
    sample->size = packet->size;
    sample->payload_size = packet->size - packet_ip_header_size(packet->bytes) - transport;
    memcpy(sample->bytes, packet->bytes, packet->size);
}

static struct call call_at(const struct traffic *traffic, u32 index, u32 seed)
{
    struct call call = traffic->call;

    call.seed = seed;
    call.number = traffic->call_length ? index / traffic->call_length : 0;
    if (traffic->alternates && call.number % 2 == 0)
        call.udp.checksum = CHECKSUM_ZERO;
    if (traffic->rerouted) {
        call.ip.ttl = 64 - (index + ROUTE_LENGTH - TTL_CHANGE_AT) / ROUTE_LENGTH % 8;
        call.ip.tos = (index + ROUTE_LENGTH - TOS_CHANGE_AT) / ROUTE_LENGTH % 8 << 5;
    }
    return call;
}

struct stream *stream_new(const struct traffic *traffic, u32 count, u32 seed)
{
    struct stream *stream = malloc(sizeof(*stream) + count * sizeof(struct sample));
    struct connection tcp = {.random = seed, .sequence = random_hash(seed), .ack = ~seed};

    if (!stream)
        abort();
    *stream = (struct stream){count, .flows = 1};
    for (u32 index = 0; index < count; index++) {
        const struct call call = call_at(traffic, index, seed);
        struct sample *sample = &stream->samples[index];
        struct packet packet = call_packet(&call, index);

        if (traffic->content == CONTENT_UDP)
            packet = datagram(&call, &packet);
        else if (traffic->content != CONTENT_RTP)
            packet = segment(&call, &packet, &tcp, traffic->content);
        *sample = (struct sample){
            .time = call_time(&call, index) * PACKET_INTERVAL + call.number * BETWEEN_CALLS,
            .next = index + 1,
        };
        sample_fill(sample, traffic->content, &packet);
    }
    return stream;
}
