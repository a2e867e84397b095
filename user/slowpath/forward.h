/* What a worker does with each frame that the programs steer to it. The worker owns this state. */
#pragma once

#include "slowpath/channels.h"
#include "slowpath/outlet.h"

#define HELD_MAX 64

struct forwarder {
    struct channels *channels;
    struct outlet outlet;
    u64 now_ns;
    u32 now_ms;
    u32 held_count;
    u16 held[HELD_MAX]; /* slots whose acknowledgements wait for a packet to ride on */
};

/* Compresses, restores or hands back each frame, in order. They may be changed. */
void forward_frames(struct forwarder *forwarder, const struct frame *frames, u32 count);

/* Sends the held acknowledgements that have found no packet. */
void forward_held_feedback(struct forwarder *forwarder);
