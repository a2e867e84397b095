/* The world of one engine, on a simulated clock. It keeps what the engine sends. */
#pragma once

#include "slowpath/engine.h"
#include "support/packet.h"

#define SIMULATED_FLOWS  16
#define SIMULATED_FRAMES 64

struct sent_frames {
    u32 count;
    struct packet last;
    u32 dscp; /* the last one's */
    struct packet earlier[SIMULATED_FRAMES];
};

/* Frames are numbered from 0, and only the latest are kept. */
const struct packet *sent_frame(const struct sent_frames *sent, u32 number);

struct simulated_io {
    struct engine_io io;
    const struct engine *engine;
    void *state;
    u64 wake_ns; /* 0 unless the engine has asked */
    struct sent_frames to_tunnel;
    struct sent_frames to_attachment;
    struct counters counters;
    struct pseudowire entry;
    struct flow_summary flows[DIRECTIONS][SIMULATED_FLOWS];
};

/* Starts the engine at one second, with room for 1,496 octets. Returns NULL if it refuses. */
struct simulated_io *simulated_open(const struct engine *engine, const struct pw *pw);
void simulated_close(struct simulated_io *world);

bool simulated_update(struct simulated_io *world, const struct pw *pw);

/* Lets time pass, and calls the engine at each moment that it asks for on the way. */
void simulated_wait(struct simulated_io *world, u64 ns);

enum reason simulated_from_attachment(struct simulated_io *world, const struct packet *packet);
enum reason simulated_from_tunnel(struct simulated_io *world, const struct packet *payload);
