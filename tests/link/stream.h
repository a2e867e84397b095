/* Packets, and when and by which end each is sent. They are made once, to cross many links. */
#pragma once

#include "support/call.h"

#define PACKET_INTERVAL 20 /* ms */
#define SAMPLE_CAPACITY 120

enum content {
    CONTENT_RTP,
    CONTENT_UDP,      /* datagrams that are not RTP */
    CONTENT_TCP_DATA, /* segments of a few sizes, some sent twice */
    CONTENT_TCP_ACKS, /* of a receiver whose window shrinks by what it has yet to read */
};

struct traffic { // NOLINT(clang-analyzer-optin.performance.Padding): in the order of reading
    const char *name;
    enum content content;
    struct call call;
    bool rerouted;   /* the TTL changes at packet 60 of every 500, and the TOS at packet 62 */
    u32 call_length; /* after this many packets and a long silence, a new call takes the CID */
    bool alternates; /* and every other call has no checksum */
};

enum end {
    NEAR,
    FAR,
    ENDS
};

struct sample {
    u32 time; /* ms */
    u32 flow; /* numbered from 0 */
    u32 next; /* the index of its flow's next packet; the stream's count after the last */
    enum end sender;
    bool changes; /* it opens a flow, or a field breaks the flow's pattern */
    u32 payload_size;
    u32 size;
    u8 bytes[SAMPLE_CAPACITY];
};

struct stream {
    u32 count;
    u32 flows;
    struct sample samples[]; /* in order of time */
};

/* One flow at a time, from the near end. The caller frees it. */
struct stream *stream_new(const struct traffic *traffic, u32 count, u32 seed);

/*
 * Flows of every kind, which come and go in both directions; calls with no UDP checksum only if
 * `bare_calls`. The caller frees it.
 */
struct stream *stream_mixed(u32 count, u64 seed, bool bare_calls);

/* The rest is for those two. */

struct connection {
    u64 random;
    u32 sequence;
    u32 ack;
    u32 unread;
    u32 last_size;
};

struct packet next_segment(struct connection *tcp, enum content content, const struct ip_fields *ip,
                           const struct udp_fields *ports);

void sample_fill(struct sample *sample, enum content content, const struct packet *packet);
