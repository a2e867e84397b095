/*
 * A jitter buffer (RFC 4553 section 6.2.2, RFC 5143 section 5.4). It plays one packet's worth in
 * each period, whatever has come, so that the stream keeps its alignment through loss and
 * reordering. Its clock follows the sender's, by keeping the buffer at its depth.
 */
#pragma once

#include "base/octets.h"
#include "reasons.h"

struct jitter_settings {
    u32 octets_per_second;
    u32 payload_size;
    u32 sequence_space; /* a power of two */
    u32 depth_us;
};

/* How many packets that depth is. It must be below a quarter of the sequence space. */
u32 jitter_depth(const struct jitter_settings *settings);

struct jitter_packet {
    const u8 *payload; /* NULL if it has none, or is missing */
    u32 header;        /* the caller's own */
    bool is_missing;
};

struct jitter;

/* Returns NULL when memory is short. */
struct jitter *jitter_new(const struct jitter_settings *settings);
void jitter_free(struct jitter *jitter);

/* Sets `slipped` if the packet has made the buffer give up its place in the sequence. */
enum reason jitter_put(struct jitter *jitter, u32 sequence, const struct jitter_packet *packet,
                       bool *slipped);

/* Gives the next packet if its time has come. The payload lasts until the next jitter_put(). */
bool jitter_take(struct jitter *jitter, u64 now_ns, struct jitter_packet *packet);

u64 jitter_next_ns(const struct jitter *jitter);

/* True at first, and from when many in a row are missing until as many have come. */
bool jitter_is_losing(const struct jitter *jitter);
