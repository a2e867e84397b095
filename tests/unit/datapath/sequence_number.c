#include "wire/sequence_number.h"

#include <criterion/criterion.h>

Test(sequence_number, runs_from_one_and_skips_zero)
{
    cr_expect_eq(sequence_number_of(0), 1);
    cr_expect_eq(sequence_number_of(65534), 65535);
    cr_expect_eq(sequence_number_of(65535), 1);
    cr_expect_eq(sequence_number_of(1ULL << 32), 2);
}

/* RFC 4385 section 4.2 */
Test(sequence_number, the_window_is_half_the_space)
{
    static const struct {
        u16 last;
        u16 number;
        bool admitted;
    } rows[] = {
        {0, 1, true},          {0, 32768, true},    {0, 32769, false},    {9, 9, false},
        {9, 0, true},          {39999, 7232, true}, {39999, 7233, false}, {65535, 1, true},
        {65535, 65535, false}, {65534, 1, true},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct sequence_receiver receiver = {.last = rows[i].last};

        cr_expect_eq(sequence_admits(&receiver, rows[i].number, 0, false), rows[i].admitted,
                     "%u after %u", rows[i].number, rows[i].last);
        cr_expect_eq(receiver.last,
                     rows[i].admitted && rows[i].number ? rows[i].number : rows[i].last);
    }
}

/* How many of ten frames, numbered `step` apart from `first`, are refused. */
static u32 refused(u16 last, u16 first, u16 step, u32 quiet_ms, bool may_restart)
{
    struct sequence_receiver receiver = {.last = last, .last_at = 5000};
    u32 count = 0;

    for (u32 i = 0; i < 10; i++)
        count += !sequence_admits(&receiver, first + i * step, 5000 + quiet_ms, may_restart);
    return count;
}

Test(sequence_number, a_static_pseudowire_survives_a_restart_of_either_end)
{
    cr_expect_eq(refused(20000, 1, 1, RESTART_QUIET_MS, true), RESTART_FRAMES - 1, "the sender's");
    cr_expect_eq(refused(0, 50000, 1, 0, true), RESTART_FRAMES - 1, "the receiver's");
    cr_expect_eq(refused(20000, 19000, 1, RESTART_QUIET_MS - 1, true), 10, "a late burst");
    cr_expect_eq(refused(20000, 19000, 2, RESTART_QUIET_MS, true), 10, "stragglers");
    cr_expect_eq(refused(20000, 1, 1, RESTART_QUIET_MS, false), 10, "a signalled pseudowire");
}
