/* How often a flow's packets come. Times are in ticks of 1,024 ns, which spares a division. */
#pragma once

#include "base.h"

#define TICK_SHIFT   10
#define MILLISECONDS (1000000 >> TICK_SHIFT)
#define SECONDS      (1000000000 >> TICK_SHIFT)

#define GAP_MAX (1000U * SECONDS)

/* No compressor here gives a CID to another flow after less idleness than this. */
#define REUSE_GAP SECONDS

struct pace {
    u64 last_ns;
    u32 interval; /* a moving average; 0 until it is known */
} __attribute__((packed, aligned(4)));

INLINE u64 ticks_after(u64 time_ns, u32 ticks)
{
    return time_ns + ((u64)ticks << TICK_SHIFT);
}

/* Since the last packet. A clock that goes back counts as standing still. */
INLINE u32 pace_gap(const struct pace *pace, u64 now_ns)
{
    const s64 gap = (s64)(now_ns - pace->last_ns) >> TICK_SHIFT;

    return gap < 0 ? 0 : gap < GAP_MAX ? gap : GAP_MAX;
}

/* Whether `gap` is longer than so many of the flow's usual intervals. */
INLINE bool pace_exceeds(const struct pace *pace, u32 gap, u32 intervals)
{
    return gap > (u64)pace->interval * intervals;
}

/*
 * After such a gap, an IR may come from a compressor that has forgotten the flow. Both ends then
 * start afresh, so that they go on agreeing about what counts as a pause.
 */
INLINE u32 pace_gap_at_ir(struct pace *pace, u32 gap)
{
    if (gap < REUSE_GAP)
        return gap;
    pace->interval = 0;
    return 0;
}

/* A silence counts as only twice the interval, so that it hardly moves the average. */
INLINE void pace_note(struct pace *pace, u64 now_ns, u32 gap)
{
    const s64 interval = pace->interval;
    const s64 sample = gap < 2 * interval + MILLISECONDS ? gap : 2 * interval + MILLISECONDS;

    pace->interval = interval ? interval + ((sample - interval) >> 3) : gap;
    pace->last_ns = now_ns;
}
