/*
 * A seeded link between two real endpoints. It carries a stream one way and feedback the other,
 * does the harm that it is told to, and compares each packet that comes out with what went in.
 */
#pragma once

#include "link/stream.h"
#include "pw/type.h"

#define MAX_FAULTS 3

enum harm {
    HARM_NONE,
    HARM_LOSE,    /* `size` packets in a row */
    HARM_DELAY,   /* one packet arrives `size` places late */
    HARM_COPY,    /* one packet arrives again, `size` places after itself */
    HARM_REPLAY,  /* `size` packets arrive, and then all of them again */
    HARM_FORGET,  /* the far end loses its state */
    HARM_RESTART, /* the near end does */
};

/* It strikes at packet `at`; or, given `one_in`, at random. */
struct fault {
    enum harm harm;
    u32 size;
    u32 largest; /* if given, each size is drawn from `size` to this */
    u32 at;
    u32 one_in;
};

enum medium {
    LIVE,
    CAPTURE,         /* `hcpw compress`, an edit of the frames, and `hcpw decompress` */
    RETIMED_CAPTURE, /* the same, but the frames are then stamped at even intervals */
    MEDIA
};

struct link {
    enum pw_kind kind;
    enum medium medium;
    u8 loss_burst;
    bool header_checksum;
    bool tcp_deltas;    /* reordering = no */
    u16 refresh_period; /* if given, this many packets alone bring a refresh */
    u32 round_trip;     /* ms */
    u32 feedback_loss;  /* percent */
    u32 calm;           /* packets that are spared after each random fault */
    struct fault faults[MAX_FAULTS];
    u64 seed;
};

struct outcome {
    u64 tried;
    u64 arrived;   /* the link did not lose them */
    u64 delivered; /* exactly; a copy does not count again */
    u64 wrong;
    u64 wrong_covered; /* of those, in more than the IP ID, TOS and TTL */
    u64 misdirected;   /* of those, in their ports */
    u64 faults;
    u64 feedback;
    u64 full_headers;
    u64 header_octets; /* what was sent of IP, UDP and RTP, or of IP and TCP */
    u64 outage;        /* the most packets in a row that arrived and were not delivered */
};

struct outcome simulate(const struct link *link, const struct stream *stream);

/* Calls of two minutes each, with seeds of their own, until `packets` have been tried. */
struct outcome simulate_calls(const struct link *link, const struct traffic *traffic, u64 packets);

void outcome_add(struct outcome *sum, const struct outcome *outcome);

/* Packets that crossed the link and were then dropped, or restored wrongly. */
static inline u64 extra_loss(const struct outcome *outcome)
{
    return outcome->arrived - outcome->delivered;
}
