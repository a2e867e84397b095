/* What lets one source satisfy both the BPF verifier and a host compiler. */
#pragma once

#include "base.h"

#ifdef __bpf__

/*
 * A step is a global BPF function. The verifier checks it once, on its own, and not once for each
 * path that reaches it; that is what keeps the programs far below the instruction limit. In return
 * it must yield a number, and prove its pointers with REQUIRE. `weak` stops clang from passing
 * facts between a step and its callers that the verifier would not know.
 *
 * The kernel allows a call to be 8 frames deep, so what would be a ninth step is INLINE.
 */
#define STEP __attribute__((noinline, weak))

#define REQUIRE(pointers)          \
    do {                           \
        if (UNLIKELY(!(pointers))) \
            return 0;              \
    } while (0)

/* Makes clang forget what it knows of a value, so that it keeps a bound that the verifier needs. */
#define FORGET(value) __asm__("" : "+r"(value))

/* Makes clang read memory again. With ten registers, that is cheaper than keeping what it read. */
#define RELOAD() __asm__ volatile("" ::: "memory")

#define UNROLL    _Pragma("clang loop unroll(full)")
#define NO_UNROLL _Pragma("clang loop unroll(disable)")

#else

#define STEP              static inline
#define REQUIRE(pointers) ((void)0)
#define FORGET(value)     ((void)0)
#define RELOAD()          ((void)0)
#define UNROLL
#define NO_UNROLL

#endif

/* The verifier knows a bound only for the very pointer that was checked, not for an equal one. */
#define OFFSET_BY(pointer, offset)                \
    ({                                            \
        __auto_type moved = (pointer) + (offset); \
        FORGET(moved);                            \
        moved;                                    \
    })

/* Whether `size` octets from `at` lie before `end`, in the one form that the verifier knows. */
INLINE bool lies_before(const void *at, u64 size, const u8 *end)
{
    const u8 *past = (const u8 *)at + size;

    FORGET(past);
    return LIKELY(past <= end);
}
