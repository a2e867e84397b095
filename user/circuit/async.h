/* HDLC-like framing on an asynchronous line, with the 16-bit FCS (RFC 1662 sections 3 and 4). */
#pragma once

#include "pw/line.h"

#define ASYNC_FCS_SIZE 2

/* Room for a frame of `size` octets, every one escaped, and its flags. */
#define ASYNC_ENCODED_MAX(size) (2 * ((size) + ASYNC_FCS_SIZE) + 2)

/* Returns the size. Every control character is escaped, since the far end's ACCM is not known. */
size_t async_encode(struct octets frame, u8 *out);

/* It starts as zeros. */
struct async_decoder {
    u32 size;
    bool is_escaped;
    bool is_too_long;
    u8 octets[LINE_FRAME_MAX + 16];
};

/*
 * Takes octets from `input` until a frame ends, and then returns true, with the reason if it is
 * bad. The frame has no FCS, and lasts until the next call.
 */
bool async_decode(struct async_decoder *decoder, struct octets *input, struct octets *frame,
                  enum reason *reason);
