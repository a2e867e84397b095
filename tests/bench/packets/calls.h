/*
 * Interleaved calls with UDP checksums. Each round gives one packet of every call and takes 20 ms.
 * The calls start at different times, so their periodic full headers are spread over the rounds, as
 * on a real link. docs/performance.md describes the three kinds of traffic.
 */
#pragma once

#include "bench/packets/bench.h"
#include "codec/endpoint.h"

#define CALL_PACKET_CAPACITY 1240

struct bench_call {
    u8 ip[CALL_PACKET_CAPACITY];
    u32 first_round; /* in which it next sends */
    u32 silence;     /* the rounds that it skips until then */
    bool irregular;
};

struct calls {
    struct bench_call *each;
    u32 *order; /* of this round */
    enum traffic traffic;
    u32 count;
    u32 version;
    u32 packet_size;
    u32 round;
    u32 position;
    u64 random;
};

struct calls calls_new(const struct workload *workload);
void calls_free(struct calls *calls);

/* The next packet, which lasts until its call's next. */
struct octets calls_next(struct calls *calls);

u64 calls_now_ns(const struct calls *calls);

/* Whether every call has started, and has since sent at least `packets`. */
bool calls_have_sent(const struct calls *calls, u32 packets);
