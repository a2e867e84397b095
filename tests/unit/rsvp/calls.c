/* Admission between two speakers, through loss, death and restarts. */
#include "network.h"

TestSuite(calls, .init = network_open, .fini = network_close);

static struct test_end *const head = &ends[0], *const tail = &ends[1];

static void start_both(void)
{
    end_start(head);
    end_start(tail);
    network_run(200);
    cr_assert(head->status.hears_peer && head->status.next_hop && tail->status.next_hop);
}

static void expect_room_for_ten(const char *cause)
{
    start_both();
    end_want(head, 0, 10, true);
    network_run(100);
    end_want(head, 10, 1, true);
    network_run(100);
    cr_expect(head->status.calls[10] == CALL_REFUSED && strstr(head->status.cause, cause), "%s",
              head->status.cause);
    for (u32 ms = 0; ms < 20000; ms += 5) {
        network_run(5);
        for (u32 id = 0; id < 10; id++)
            if (head->status.calls[id] != id + 1)
                cr_assert_fail("call %u was touched", id);
    }
    end_want(head, 3, 1, false);
    network_run(100);
    cr_expect(end_admitted(head) == 10 && head->status.calls[10] != CALL_REFUSED);
    cr_expect_eq(head->status.bandwidth, 800000);
    cr_expect_eq(end_summary(tail)->tails[0].bandwidth, 800000);
    cr_expect_eq(head->downs, 0);
}

Test(calls, the_eleventh_is_refused_by_our_own_interface)
{
    head->settings.bandwidth = 800000;
    expect_room_for_ten("rsvp-bandwidth here");
}

Test(calls, or_by_the_peers)
{
    tail->settings.bandwidth = 800000;
    expect_room_for_ten("PathErr 1/2 from 192.0.2.2: the bandwidth is not available");
}

Test(calls, or_for_want_of_a_context)
{
    tail->plan.contexts = 10;
    expect_room_for_ten("no context free");
    cr_expect_eq(head->status.calls[10], 3 + 1);
}

Test(calls, of_a_thousand_at_once_as_many_as_fit_are_admitted)
{
    tail->settings.bandwidth = 613 * 80000ULL;
    start_both();
    end_want(head, 0, 1000, true);
    network_run(1000);
    cr_expect_eq(end_admitted(head), 613);
    cr_expect_eq(end_summary(tail)->tails[0].calls, 613);
    for (u32 id = 0; id < 1000; id++)
        cr_assert_eq(head->status.calls[id], id < 613 ? id + 1 : CALL_REFUSED);
}

Test(calls, lost_messages_only_delay_them)
{
    loss_percent = 25;
    end_start(head);
    end_start(tail);
    for (u32 round = 1; round <= 40; round++) {
        end_want(head, 10 * round, 10, true);
        end_want(head, 10 * round - 10, 2, false);
        for (u32 tries = 0; end_admitted(head) != 8 * round + 2; tries++) {
            cr_assert_lt(tries, 400, "round %u has %u", round, end_admitted(head));
            network_run(50);
        }
    }
    loss_percent = 0;
    network_run(6000);
    cr_expect_eq(end_summary(tail)->tails[0].calls, 322);
    cr_expect_eq(end_summary(tail)->tails[0].bandwidth, 322 * 80000ULL);
}

Test(calls, refreshes_are_jittered_and_a_dead_peer_times_out)
{
    u32 shortest = ~0U, longest = 0;

    start_both();
    end_want(head, 0, 5, true);
    network_run(2000);
    for (u32 ms = 0, last_ms = 0, seen = head->sent[RSVP_PATH]; ms < 200000; ms += 5) {
        network_run(5);
        if (head->sent[RSVP_PATH] == seen)
            continue;
        shortest = last_ms && ms - last_ms < shortest ? ms - last_ms : shortest;
        longest = ms - last_ms > longest ? ms - last_ms : longest;
        last_ms = ms;
        seen = head->sent[RSVP_PATH];
    }
    cr_expect(shortest >= 500 && shortest < 600 && longest > 1400 && longest <= 1505);
    end_kill(tail);
    network_run(3700);
    cr_expect_eq(end_admitted(head), 5);
    network_run(1600);
    cr_expect(!head->status.next_hop && !head->status.hears_peer && !end_admitted(head));
    cr_expect_str_eq(head->status.cause, "the reservation has timed out");
    network_run(10000);
    end_start(tail);
    network_run(1600);
    cr_expect_eq(end_admitted(head), 5);
}

Test(calls, either_end_may_restart_on_a_full_link)
{
    tail->settings.bandwidth = 800000;
    start_both();
    end_want(head, 0, 10, true);
    network_run(100);
    for (struct test_end *end = ends; end < ends + 2; end++) {
        end_kill(end);
        end_start(end);
        network_run(1600);
        for (u32 id = 0; id < 10; id++)
            cr_assert_eq(head->status.calls[id], id + 1);
        network_run(6000);
        cr_expect_eq(end_summary(tail)->tail_count, 1);
        cr_expect_eq(end_summary(tail)->tails[0].calls, 10);
    }
}

Test(calls, a_tunnel_that_cannot_grow_keeps_what_it_has)
{
    head->plan.contexts = 0;
    head->plan.bandwidth = 500000;
    tail->settings.bandwidth = 700000;
    end_start(head);
    end_start(tail);
    network_run(100);

    const u32 first = head->status.lsp_id;

    head->plan.bandwidth = 700000;
    end_configure(head);
    cr_expect_eq(head->sent[RSVP_PATH_TEAR], 0);
    network_run(100);
    cr_expect(head->status.lsp_id != first && head->sent[RSVP_PATH_TEAR] == 1);
    head->plan.bandwidth = 700008;
    end_configure(head);
    network_run(20000);
    cr_expect(head->status.bandwidth == 700000 && !head->downs && *head->status.cause);
    cr_expect_leq(head->sent[RSVP_PATH_TEAR], 6, "it asks again every five seconds");
}
