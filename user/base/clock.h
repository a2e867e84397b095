/* The clock for intervals. */
#pragma once

#include <errno.h>
#include <time.h>

#include "base.h"

#define MS_PER_SECOND 1000ULL
#define US_PER_MS     1000ULL
#define US_PER_SECOND 1000000ULL
#define NS_PER_US     1000ULL
#define NS_PER_MS     1000000ULL
#define NS_PER_SECOND 1000000000ULL

static inline u64 monotonic_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

static inline u64 time_of_day_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

static inline u64 monotonic_ms(void)
{
    return monotonic_ns() / NS_PER_MS;
}

static inline void sleep_until_ms(u64 end_ms)
{
    const struct timespec end = {end_ms / MS_PER_SECOND, end_ms % MS_PER_SECOND * NS_PER_MS};

    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == EINTR)
        continue;
}
