/* How often a flow's packets come. Times are in ticks of 1,024 ns, which spares a division. */
#pragma once

#include "base.h"

#define TICK_SHIFT   10
#define MILLISECONDS (1000000 >> TICK_SHIFT)
#define SECONDS      (1000000000 >> TICK_SHIFT)

#define GAP_MAX (1000U * SECONDS)

struct pace {
    u64 last_ns;
    u32 interval; /* a moving average; 0 until it is known */
} __attribute__((packed, aligned(4)));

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

/* A silence counts as only twice the interval, so that it hardly moves the average. */
INLINE void pace_note(struct pace *pace, u64 now_ns, u32 gap)
{
    const s64 interval = pace->interval;
    const s64 sample = gap < 2 * interval + MILLISECONDS ? gap : 2 * interval + MILLISECONDS;

    pace->interval = interval ? interval + ((sample - interval) >> 3) : gap;
    pace->last_ns = now_ns;
}
