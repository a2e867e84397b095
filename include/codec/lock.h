/*
 * The lock on a context. The kernel's spin lock forbids calls while it is held and costs several
 * times as much. This one is never waited on for long: who cannot get it gives the packet up.
 */
#pragma once

#include "codec/context.h"
#include "codec/step.h"

#define LOCK_ROUNDS 64 /* of as many attempts: some tens of microseconds in all */

INLINE bool lock_try(struct lock *lock)
{
    return !__atomic_exchange_n(&lock->held, 1, __ATOMIC_SEQ_CST);
}

/* Nothing is read while a lock is being taken, so this asks for both cache lines beforehand. */
INLINE void fetch_context(const struct lock *lock, const struct window *header)
{
    (void)*(const volatile u32 *)&lock->held;
    (void)*(const volatile u8 *)header->octets;
}

STEP bool lock_try_often(struct lock *lock)
{
    REQUIRE(lock);
    NO_UNROLL
    for (u32 attempt = 0; attempt < LOCK_ROUNDS; attempt++)
        if (lock_try(lock))
            return true;
    return false;
}

/* Two short loops cost the verifier far less than one long one. */
STEP bool lock_take(struct lock *lock)
{
    REQUIRE(lock);
    NO_UNROLL
    for (u32 round = 0; round < LOCK_ROUNDS; round++)
        if (lock_try_often(lock))
            return true;
    return false;
}

INLINE void lock_release(struct lock *lock)
{
#ifdef STORES_KEEP_ORDER
    __asm__ volatile("" ::: "memory");
    *(volatile u32 *)&lock->held = 0;
#else
    __atomic_exchange_n(&lock->held, 0, __ATOMIC_SEQ_CST);
#endif
}
