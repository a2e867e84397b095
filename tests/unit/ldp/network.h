/*
 * Two speakers and the path between them. It delays everything at random, and loses hellos; their
 * connections keep order, as TCP's do. Set TRACE in the environment to see what is said.
 */
#pragma once

#include "dialect.h"

#define NETWORK_TICK_MS 100

enum segment_kind {
    SEGMENT_SYN,
    SEGMENT_SYN_ACK,
    SEGMENT_DATA,
    SEGMENT_CLOSE,
    SEGMENT_HELLO
};

struct segment {
    enum segment_kind kind;
    u32 connection;
    u64 due;
    struct ldp_pdu pdu;
};

struct segment_queue {
    size_t head;
    size_t tail;
    struct segment segments[1024];
};

struct end {
    struct test_lsr *lsr;
    struct dialect dialect;
    u32 connection; /* 0 if it has none */
    bool lost_a_hello;
    u64 stalled_until; /* nothing that it sends over a connection arrives before this */
    struct segment_queue stream;
    struct segment_queue hellos;
};

struct network {
    u64 random;
    u64 now;
    u32 max_delay_ms;
    bool loses_hellos; /* but never two in a row */
    u64 cut_until;     /* no hello gets through */
    u32 connections;
    u64 last_signalled; /* when either last sent anything but a hello or a KeepAlive */
    struct end ends[2];
};

/* The first end is passive. Neither is configured yet. */
struct network *network_new(u64 seed);
void network_free(struct network *network);

/* Has a speaker take its `settings` and `pws`. */
void network_reload(struct network *network, struct end *end);

/* Replaces a speaker, as when its agent is killed and started again. */
void network_restart(struct network *network, struct end *end);

/* One end loses its connection. The other learns of it only when it next sends. */
void network_reset(struct network *network, struct end *end);

/* With 0, only carries what is due. */
void network_run(struct network *network, u32 ms);
