/*
 * Pads a frame of the least size, and takes the padding off again, by moving its last five words.
 * That is cheaper than moving its tail, and a buffer made from an skb has no room behind it.
 */
#pragma once

#include "codec/step.h"
#include "wire/bytes.h"
#include "wire/mpls.h"

#define MOVED_WORDS  5
#define MOST_PADDING (ETHERNET_MIN_FRAME - 8 * MOVED_WORDS)

/*
 * Where the moved words lie in a frame with `padding` octets after them; NULL if not before `end`.
 */
INLINE raw64 *words_before_padding(u8 *start, const u8 *end, u64 padding)
{
    u64 at = MOST_PADDING - padding;

    FORGET(at);
    if (at > MOST_PADDING)
        return NULL;

    u8 *words = OFFSET_BY(start, at);

    return lies_before(words, 8 * MOVED_WORDS, end) ? (raw64 *)words : NULL;
}

/* Both take a frame that is known to have ETHERNET_MIN_FRAME octets. */
INLINE bool pad_in_place(u8 *start, const u8 *end, u64 padding)
{
    raw64 *last = (raw64 *)(start + MOST_PADDING);
    raw64 *moved = words_before_padding(start, end, padding);

    if (!moved)
        return false;
    UNROLL
    for (u32 i = 0; i < MOVED_WORDS; i++) {
        const u64 word = last[i];

        if (8 * (MOVED_WORDS - i - 1) < MOST_PADDING)
            last[i] = 0;
        moved[i] = word;
    }
    return true;
}

INLINE bool unpad_in_place(u8 *start, const u8 *end, u64 padding)
{
    raw64 *last = (raw64 *)(start + MOST_PADDING);
    const raw64 *moved = words_before_padding(start, end, padding);

    if (!moved)
        return false;
    UNROLL
    for (u32 i = MOVED_WORDS; i > 0; i--)
        last[i - 1] = moved[i - 1];
    return true;
}
