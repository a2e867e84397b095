/* Access to a window of header octets. Offsets are taken modulo its size, so none can escape. */
#pragma once

#include "codec/context.h"
#include "codec/step.h"
#include "wire/bytes.h"
#include "wire/checksum.h"

INLINE u32 window_index(u32 at)
{
    if (!__builtin_constant_p(at))
        FORGET(at);
    return at % WINDOW_SIZE;
}

INLINE const u8 *view(const struct window *window, u32 at)
{
    return &window->octets[window_index(at)];
}

INLINE u8 *place(struct window *window, u32 at)
{
    return &window->octets[window_index(at)];
}

INLINE u8 peek8(const struct window *window, u32 at)
{
    return *view(window, at);
}

INLINE u16 peek16(const struct window *window, u32 at)
{
    return get16(view(window, at));
}

INLINE u32 peek32(const struct window *window, u32 at)
{
    return get32(view(window, at));
}

/* Eight octets as they lie in memory. */
INLINE u64 peek_word(const struct window *window, u32 at)
{
    return *(const raw64 *)view(window, at);
}

INLINE void poke8(struct window *window, u32 at, u8 value)
{
    *place(window, at) = value;
}

INLINE void poke16(struct window *window, u32 at, u16 value)
{
    put16(place(window, at), value);
}

INLINE void poke32(struct window *window, u32 at, u32 value)
{
    put32(place(window, at), value);
}

/* Copies exactly `size` octets, and returns that. */
STEP u32 window_copy(struct window *to, u32 to_at, const struct window *from, u32 from_at, u32 size)
{
    REQUIRE(to && from);
    u32 done = 0;

    NO_UNROLL
    for (; done < WINDOW_SIZE && done + 8 <= size; done += 8)
        *(raw64 *)place(to, to_at + done) = peek_word(from, from_at + done);

    const u64 mask = first_octets(~0ULL, size % 8);
    raw64 *last = (raw64 *)place(to, to_at + (size & ~7U));

    *last = (*last & ~mask) | (peek_word(from, from_at + (size & ~7U)) & mask);
    return size;
}

STEP bool window_equal(const struct window *one, const struct window *other, u32 at, u32 size)
{
    REQUIRE(one && other);
    const u32 last = at + (size & ~7U);

    NO_UNROLL
    for (u32 done = 0; done < WINDOW_SIZE && done + 8 <= size; done += 8)
        if (peek_word(one, at + done) != peek_word(other, at + done))
            return false;
    return !first_octets(peek_word(one, last) ^ peek_word(other, last), size % 8);
}

/* The folded sum of `size` octets, as if they began a packet. */
STEP u16 window_sum(const struct window *window, u32 at, u32 size)
{
    REQUIRE(window);
    u64 sum = sum_halves(first_octets(peek_word(window, at + (size & ~7U)), size % 8));

    NO_UNROLL
    for (u32 done = 0; done < WINDOW_SIZE && done + 8 <= size; done += 8)
        sum += sum_halves(peek_word(window, at + done));
    return fold(sum);
}
