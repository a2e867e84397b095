#include "slowpath/timers.h"

#include <criterion/criterion.h>

#include "support/random.h"

#define IDS 100

Test(timers, each_fires_once_in_order_at_its_last_setting)
{
    static struct timers timers;
    u64 due[IDS] = {0};
    u64 random = 1;
    u32 fired = 0;

    for (u64 now = 1; now < 20000; now += random_below(&random, 5)) {
        const u32 id = random_below(&random, IDS);
        struct timer timer;

        due[id] = now + 1 + random_below(&random, 200);
        timers_set(&timers, (struct timer){due[id], id});
        for (u64 last = 0; timers_take(&timers, now, &timer); last = timer.when_ns, fired++) {
            cr_assert(last <= timer.when_ns && timer.when_ns <= now);
            cr_assert_eq(timer.when_ns, due[timer.id]);
            due[timer.id] = 0;
        }
        for (u32 i = 0; i < IDS; i++)
            if (due[i] && due[i] < timers_next(&timers))
                cr_assert_fail("timer %u is due before the first", i);
        cr_assert_gt(timers_next(&timers), now);
    }
    cr_expect_gt(fired, 1000);
}
