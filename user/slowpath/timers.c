#include "slowpath/timers.h"

static void put_at(struct timers *timers, u32 at, struct timer timer)
{
    timers->heap[at] = timer;
    timers->position[timer.id] = at;
}

/* Moves the hole at `at` up or down to where `timer` belongs, and puts it there. */
static void settle(struct timers *timers, u32 at, struct timer timer)
{
    const struct timer *const heap = timers->heap;

    for (; at > 1 && heap[at / 2].when_ns > timer.when_ns; at /= 2)
        put_at(timers, at, heap[at / 2]);
    for (u32 child; (child = 2 * at) <= timers->count; at = child) {
        child += child < timers->count && heap[child + 1].when_ns < heap[child].when_ns;
        if (heap[child].when_ns >= timer.when_ns)
            break;
        put_at(timers, at, heap[child]);
    }
    put_at(timers, at, timer);
}

void timers_set(struct timers *timers, struct timer timer)
{
    settle(timers, timers->position[timer.id] ?: ++timers->count, timer);
}

u64 timers_next(const struct timers *timers)
{
    return timers->count ? timers->heap[1].when_ns : 0;
}

bool timers_take(struct timers *timers, u64 now_ns, struct timer *timer)
{
    if (!timers->count || timers->heap[1].when_ns > now_ns)
        return false;
    *timer = timers->heap[1];
    timers->position[timer->id] = 0;
    if (--timers->count)
        settle(timers, 1, timers->heap[timers->count + 1]);
    return true;
}
