/* What governs one direction of one CRTP, ECRTP or IPHC pseudowire. Times are in milliseconds. */
#pragma once

#include "base.h"

#define MAX_HEADER     168  /* the longest chain of headers that a context can hold */
#define MAX_LOSS_BURST 6    /* a four-bit link sequence must still tell lost from late */
#define MIN_WRAP       3000 /* RFC 2507 section 14 */
#define RESTART_TIME   600  /* from a compressor's last packet to its successor's first short one */

enum scheme {
    SCHEME_CRTP,
    SCHEME_ECRTP,
    SCHEME_IPHC,
};

struct codec_settings {
    u32 first_context; /* where this direction's slice of the context array starts */
    u32 contexts;      /* non-TCP contexts; they come first in the slice */
    u32 f_max_time;    /* 0 is no limit */
    u16 f_max_period;  /* 0 is no limit */
    u8 scheme;
    u8 loss_burst; /* N of RFC 3545; 0 in the other schemes */
    u32 tcp_contexts;
    u32 idle_timeout;
    u32 started; /* when the slice was emptied: IPHC waits MIN_WRAP from then */
    u8 max_header;
    bool header_checksum;
    bool reordering;
    bool restarted; /* the slice took the place of one that was in use just before `started` */
    bool live;      /* the clock is real and feedback has a way back, so doubt can be repaired */
};

/*
 * The time since `then` on a clock that wraps. Another CPU may have stamped `then` just after
 * this one read `now`, which counts as no time at all.
 */
INLINE u32 elapsed(u32 now, u32 then)
{
    const u32 span = now - then;

    return span > (u32)-1024 ? 0 : span;
}
