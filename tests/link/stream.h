/* The packets of one flow, and when each is sent. They are made once, to cross many links. */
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

struct traffic {
    const char *name;
    enum content content;
    struct call call;
    bool rerouted;   /* the TTL changes at packet 60 of every 500, and the TOS at packet 62 */
    u32 call_length; /* after this many packets and a long silence, a new call takes the CID */
    bool alternates; /* and every other call has no checksum */
};

struct sample {
    u32 time; /* ms */
    u32 size;
    u8 bytes[SAMPLE_CAPACITY];
};

struct stream {
    const struct traffic *traffic;
    u32 count;
    struct sample samples[];
};

/* The caller frees it. */
struct stream *stream_new(const struct traffic *traffic, u32 count, u32 seed);
