/* Repeatable pseudo-random numbers for tests. The caller owns the state, which is its seed. */
#pragma once

#include "base.h"

/* A well-mixed function of `value`: the output stage of SplitMix64. */
static inline u64 random_hash(u64 value)
{
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

static inline u64 random_next(u64 *state)
{
    return random_hash(*state += 0x9e3779b97f4a7c15);
}

static inline u32 random_below(u64 *state, u32 limit)
{
    return random_next(state) % limit;
}

/* True one time in `one_in`; never, if that is 0. */
static inline bool random_chance(u64 *state, u32 one_in)
{
    return one_in && !random_below(state, one_in);
}

/* One of the constants given, each as likely as the next. */
#define RANDOM_AMONG(state, ...) \
    ((const u32[]){__VA_ARGS__}[random_below(state, ARRAY_SIZE(((const u32[]){__VA_ARGS__})))])

static inline void random_fill(u64 *state, u8 *bytes, u32 size)
{
    u64 word = 0;

    for (u32 i = 0; i < size; i++) {
        word = i % sizeof(word) ? word >> 8 : random_next(state);
        bytes[i] = word;
    }
}
