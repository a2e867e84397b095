/* Counting. Each CPU has its own counters, so none of this is atomic. */
#pragma once

#include "codec/step.h"
#include "redirect_log.h"

INLINE struct direction_counters *counters_of(u32 slot, enum direction direction)
{
    struct counters *all = entry(&counters, slot);

    return all ? &all->of[direction & 1] : NULL;
}

INLINE void count_carried(u32 slot, enum direction direction, u32 type, u32 plain, u32 compressed)
{
    struct direction_counters *counted = counters_of(slot, direction);

    if (!counted)
        return;
    /* A restored packet goes to the kernel, and all others are about to be redirected. */
    if (direction == TOWARDS_CORE || type == PACKET_TYPE_FRAME)
        note_carried(slot, direction, type, plain, compressed);
    FORGET(type);
    counted->packets[type % PACKET_TYPE_SLOTS]++;
    counted->plain_octets += plain;
    counted->compressed_octets += compressed;
}

INLINE void count_repair(u32 slot, enum direction direction)
{
    struct direction_counters *counted = counters_of(slot, direction);

    if (counted)
        counted->repairs++;
}

_Static_assert(REASON_COUNT <= 64, "count_reason() keeps one bit for each reason");

/* Counts why a packet was not carried, and says whether it goes on to the kernel. */
STEP bool count_reason(u32 slot, enum direction direction, enum reason reason)
{
#define X(identifier, name, fate, meaning) \
    | (u64)(FATE_##fate == FATE_PASSED) << REASON_##identifier
    const u64 passed = 0 REASONS(X);
#undef X
    struct direction_counters *counted = counters_of(slot, direction);
    u64 index = reason;

    FORGET(index);
    if (counted && index < REASON_COUNT)
        counted->reasons[index]++;
    return passed >> (index % 64) & 1;
}
