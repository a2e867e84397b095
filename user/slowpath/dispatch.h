/* Carries frames between the programs and the engines, and keeps the engines' time. */
#pragma once

#include "slowpath/timers.h"
#include "slowpath/transmit.h"

/* One worker's. */
struct dispatcher {
    struct channels *channels;
    struct transmitter transmitter;
    struct timers *timers;
    bool met_bundles; /* a packet has gone to a bundler since the worker cleared this */
};

/* Gives each frame to its engine, in order, or hands it back. They may be changed. */
void dispatch_frames(struct dispatcher *dispatcher, const struct frame *frames, u32 count);

/* The same for a line's frames. One that has a reason already is only shown to `hcpw capture`. */
void dispatch_line_frames(struct dispatcher *dispatcher, const struct line_frame *frames,
                          u32 count);

/* Calls the engines whose time has come. */
void dispatch_timers(struct dispatcher *dispatcher);

/* Calls every engine's on_time(), as is owed after channels_update(). */
void dispatch_update(struct dispatcher *dispatcher);

/* Has every engine send what it is holding back. */
void dispatch_drain(struct dispatcher *dispatcher);
