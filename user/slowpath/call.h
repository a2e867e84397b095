/* What lies behind an engine's `io`. It is for dispatch.c and output.c alone. */
#pragma once

#include "maps/tap.h"
#include "slowpath/dispatch.h"

/* The channel that is locked, and the frame in hand, if any. */
struct engine_call {
    struct engine_io io;
    struct dispatcher *dispatcher;
    struct pw_channel *channel;
    u32 slot;
    enum engine_role role;
    struct encap encap;
    struct frame_meta meta;
    u8 *frame;
    u32 size;
    bool is_tapped;
    bool owes_tap; /* the frame in hand has yet to be copied for `hcpw capture` */
};

/* Both entries of `io`. What one engine sends may be for another of the same pseudowire. */
enum reason output_to_tunnel(struct engine_io *io, const struct engine_frame *frame);
enum reason output_to_attachment(struct engine_io *io, const struct engine_frame *frame);

/* Gives the frame back at the point where it was taken from the ordinary path. */
enum reason output_hand_back(struct engine_call *call);

/* Copies the frame in hand for `hcpw capture`, unless that has been done. */
void output_tap_input(struct engine_call *call, enum reason reason);
