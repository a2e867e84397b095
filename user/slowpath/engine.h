/*
 * An engine serves one pseudowire in user space. It has three entries: from the attachment, from
 * the tunnel, and time. It touches no socket and reads no clock, so it is tested on a simulated
 * one. Labels, link headers and padding are not its business. One thread at a time is in an engine.
 */
#pragma once

#include "base/clock.h"
#include "base/octets.h"
#include "datapath/state/record.h"

#define ENGINE_FRAME_PARTS 3

/* What an engine sends: the parts in turn, any of which may be empty. They are copied at once. */
struct engine_frame {
    struct octets parts[ENGINE_FRAME_PARTS];
    u32 dscp;     /* which the labels' EXP bits follow */
    u32 priority; /* for the core's qdisc */
    u32 flow;     /* any number but 0 that a flow's packets share; 0 if it may not be bundled */
    u32 unit;     /* for a line: if it is not 0, these are several frames of this size */
    bool at_once; /* it leaves before any other thread can send for this pseudowire */
};

/* Where `show`, the metrics and the programs read. The pointers last for one call. */
struct engine_stats {
    struct counters *counters; /* add with engine_count() */
    struct flow_summary *flows[DIRECTIONS];
    u32 flow_count[DIRECTIONS];
    struct pseudowire *entry; /* the programs', in which an engine renews its own leases */
};

/* The world outside, for the length of one call. A reason other than REASON_NONE is a loss. */
struct engine_io {
    u64 now_ns;
    u64 now_ms;        /* by maps_clock_ms() */
    u64 day_offset_ns; /* the time of day, less `now_ns` */
    u32 room;        /* the most that may follow the labels; 0 while there is no way to the peer */
    bool path_works; /* the pseudowire is up, or would be but for its own line */
    bool line_works;
    struct engine_frame offered; /* the class of the packet from the attachment, with no parts */
    struct engine_stats stats;
    enum reason (*to_tunnel)(struct engine_io *io, const struct engine_frame *frame);
    /* An IP packet can be delivered only in answer to a frame from the tunnel. */
    enum reason (*to_attachment)(struct engine_io *io, const struct engine_frame *frame);
    /* Asks for a call of on_time(). Of the requests since its last call, the earliest counts. */
    void (*wake_at)(struct engine_io *io, u64 when_ns);
};

/*
 * The caller counts the reasons that are returned, and gives a packet that was passed back to the
 * kernel. The engine counts what it carries.
 */
struct engine {
    size_t state_size; /* the state starts as zeros */
    /* Takes the pseudowire as it now stands. False if memory is short: close() then follows. */
    bool (*update)(void *state, const struct pw *pw, const struct engine_stats *stats);
    void (*close)(void *state);

    enum reason (*from_attachment)(void *state, struct engine_io *io, struct octets packet);
    /* `payload` follows the labels, and may end in link padding. */
    enum reason (*from_tunnel)(void *state, struct engine_io *io, struct octets payload);
    /* Also called after each update(), and so must bear being called early. */
    void (*on_time)(void *state, struct engine_io *io);
    /* Sends whatever it is holding back, for its worker is about to stop. */
    void (*drain)(void *state, struct engine_io *io);
};

static inline size_t engine_frame_size(const struct engine_frame *frame)
{
    size_t size = 0;

    for (size_t i = 0; i < ENGINE_FRAME_PARTS; i++)
        size += frame->parts[i].size;
    return size;
}

/* The same as wake_at(), by the programs' clock. */
static inline void engine_wake_at_ms(struct engine_io *io, u64 when_ms)
{
    io->wake_at(io, io->now_ns + (when_ms > io->now_ms ? when_ms - io->now_ms : 1) * NS_PER_MS);
}

/* NOLINTNEXTLINE(readability-non-const-parameter) */
static inline void engine_count(u64 *counter, u64 amount)
{
    __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
}

/* `plain` octets have crossed as `compressed`, in a packet of this slot of `packets`. */
static inline void engine_count_carried(const struct engine_io *io, enum direction direction,
                                        u32 type, u32 plain, u32 compressed)
{
    struct direction_counters *const counters = &io->stats.counters->of[direction];

    engine_count(&counters->packets[type], 1);
    engine_count(&counters->plain_octets, plain);
    engine_count(&counters->compressed_octets, compressed);
}

/* For what the engine does on its own account, such as feedback. */
static inline void engine_count_reason(const struct engine_io *io, enum direction direction,
                                       enum reason reason)
{
    engine_count(&io->stats.counters->of[direction].reasons[reason], 1);
}
