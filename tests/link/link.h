/*
 * A seeded link between two real endpoints. It carries packets and feedback both ways, does the
 * harm that it is told to, and compares each packet that comes out, in every bit, with what went
 * in.
 */
#pragma once

#include <stdio.h>

#include "link/stream.h"
#include "pw/type.h"

#define MAX_FAULTS 16

/* Packets and places are counted within the flow that a fault strikes. */
enum harm {
    HARM_NONE,
    HARM_LOSE,    /* `size` packets in a row */
    HARM_DELAY,   /* a packet arrives `size` places late */
    HARM_COPY,    /* a packet arrives again, `size` places after itself */
    HARM_REPLAY,  /* `size` packets arrive, and then all of them again */
    HARM_FORGET,  /* the receiving end restarts */
    HARM_RESTART, /* the sending end does */
    HARM_FADE,    /* all that either end sends is lost for `size` ms, feedback too */
    HARM_STALL,   /* all that this end sends is held for `size` ms, and then arrives in order */
};

/* It strikes at packet `at` of the stream; or, given `one_in`, at random. */
struct fault {
    enum harm harm;
    u32 size;
    u32 largest; /* if given, each size is drawn from `size` to this */
    u32 at;
    u32 one_in;
    u32 step;   /* if given, drawn sizes lie this far apart */
    u32 run;    /* if given, up to this many packets in a row are delayed or copied */
    bool aimed; /* `one_in` counts only the packets at which a context changes */
};

enum medium {
    LIVE,
    CAPTURE,         /* `hcpw compress`, an edit of the frames, and `hcpw decompress` */
    RETIMED_CAPTURE, /* the same, but the frames are then stamped at even intervals */
    MEDIA
};

struct link { // NOLINT(clang-analyzer-optin.performance.Padding): in the order of reading
    enum pw_kind kind;
    enum medium medium;
    u8 loss_burst;
    bool header_checksum;
    bool tcp_deltas;                 /* reordering = no */
    struct hc_options options[ENDS]; /* with an idle_timeout, they replace an end's own */
    bool bare_calls;                 /* of a scenario: some of its calls have no UDP checksum */
    u32 contexts;                    /* in each direction; 2 if not given */
    u16 refresh_period;              /* if given, this many packets alone bring a refresh */
    u32 round_trip;                  /* ms */
    u32 jitter;                      /* ms; it keeps order */
    u32 bundle_ms;                   /* if given, harm to a packet is done to all its bundle */
    u32 longest_delay;               /* ms; if given, no packet is later than this */
    u32 feedback_loss;               /* percent */
    u32 feedback_delays;             /* percent that are up to a second late */
    u32 feedback_copies;             /* percent that come again, up to a second later */
    u32 calm;                        /* packets of a flow that are spared after a random fault */
    struct fault faults[MAX_FAULTS];
    u64 seed;
    FILE *trace; /* if given, it gets a line for each event */
};

struct outcome {
    u64 tried;     /* they entered the pseudowire */
    u64 passed;    /* they were left to the ordinary path, as when no CID is free */
    u64 arrived;   /* the link did not lose them */
    u64 delivered; /* exactly; a copy does not count again */
    u64 wrong;
    u64 wrong_covered; /* of those, in more than the IP ID, TOS and TTL */
    u64 misdirected;   /* of those, in their ports */
    u64 faults;
    u64 feedback;
    u64 full_headers;
    u64 header_octets; /* what was sent of IP, UDP and RTP, or of IP and TCP */
    u64 outage;        /* the most packets of a flow in a row that arrived and were not delivered */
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
