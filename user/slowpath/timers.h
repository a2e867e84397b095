/* One worker's timers: a heap with at most one entry for each engine. It starts as zeros. */
#pragma once

#include "slowpath/channels.h"

#define TIMER_COUNT (MAX_SLOTS * ROLE_COUNT)

struct timer {
    u64 when_ns;
    u32 id; /* below TIMER_COUNT */
};

struct timers {
    u32 count;
    struct timer heap[TIMER_COUNT + 1]; /* from 1 */
    u32 position[TIMER_COUNT];          /* in the heap; 0 if the timer is not set */
};

/* Sets the timer, or moves it. */
void timers_set(struct timers *timers, struct timer timer);

/* When the first is due, or 0 if none is set. */
u64 timers_next(const struct timers *timers);

/* Takes out the first, if it is due. */
bool timers_take(struct timers *timers, u64 now_ns, struct timer *timer);
