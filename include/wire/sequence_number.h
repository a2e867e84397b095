/* The control word's sequence numbers (RFC 4385 section 4), which run from 1 to 65535. */
#pragma once

#include "base.h"

#define SEQUENCE_NUMBERS 65535
#define SEQUENCE_WINDOW  32768

/* What it takes to conclude that the far end has started again. */
#define RESTART_FRAMES   4
#define RESTART_QUIET_MS 1000

/* It starts as all zeros. */
struct sequence_receiver {
    u32 last_at; /* when the last frame in order came */
    u16 last;
    u16 last_late;
    u16 late_run; /* late frames since then that have followed one another */
};

/* The number of the frame that has `sent` frames before it. */
INLINE u16 sequence_number_of(u64 sent)
{
    return sent % SEQUENCE_NUMBERS + 1;
}

INLINE bool is_in_order(u16 number, u16 expected)
{
    return number >= expected ? number - expected < SEQUENCE_WINDOW
                              : expected - number >= SEQUENCE_WINDOW;
}

/*
 * Whether to deliver the frame. With no signalling to say that one end has restarted, up to half
 * the number space would be dropped; `may_restart` takes a lasting run of late frames as that sign.
 */
INLINE bool sequence_admits(struct sequence_receiver *receiver, u16 number, u32 now_ms,
                            bool may_restart)
{
    if (!number)
        return true;
    if (!is_in_order(number, sequence_number_of(receiver->last))) {
        if (number != sequence_number_of(receiver->last_late))
            receiver->late_run = 0;
        if (receiver->late_run < RESTART_FRAMES)
            receiver->late_run++;
        receiver->last_late = number;
        if (!may_restart || receiver->late_run < RESTART_FRAMES ||
            (receiver->last && now_ms - receiver->last_at < RESTART_QUIET_MS))
            return false;
    }
    *receiver = (struct sequence_receiver){.last_at = now_ms, .last = number};
    return true;
}
