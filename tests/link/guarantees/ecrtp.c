/* What ECRTP rides out with no repair: live, and in a capture whose frames have been edited. */
#include "link/guarantees/trial.h"

/* Each test runs for every medium and every loss-burst from 1. */
#define FOR_EACH_LINK(each)                                                                 \
    for (struct link each = {PW_ECRTP, .refresh_period = SWEEP_REFRESH, .round_trip = 100}; \
         next_link(&(each));)

/* `make link` tries the retimed capture with the default loss-burst alone. */
static bool next_link(struct link *link)
{
    do {
        link->medium += link->loss_burst == MAX_LOSS_BURST;
        link->loss_burst = link->loss_burst % MAX_LOSS_BURST + 1;
    } while (link->medium == RETIMED_CAPTURE && link->loss_burst != 2 && effort(true, false));
    return link->medium < MEDIA;
}

static bool unnoticed(const struct link *link, const struct outcome *outcome)
{
    return all_delivered(link, outcome) && !outcome->feedback;
}

static bool dropped_alone(const struct link *link, const struct outcome *outcome)
{
    return extra_loss(outcome) <= outcome->faults && none_wrong(link, outcome);
}

Test(ecrtp, a_burst_of_up_to_n_costs_nothing_wherever_it_falls)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        for (u32 size = link.loss_burst; size; size -= effort(size, 1)) {
            link.faults[0] = (struct fault){HARM_LOSE, .size = size};
            sweep(link, ALL_FLOWS, unnoticed, &sum);
        }
    }
    report("ECRTP, one burst of up to N at every place", &sum);
}

Test(ecrtp, nor_do_bursts_with_one_packet_between_them)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        link.calm = 1;
        link.faults[0] = (struct fault){HARM_LOSE, 1, link.loss_burst, .one_in = 4};
        endure(link, ALL_FLOWS, unnoticed, &sum);
    }
    report("ECRTP, bursts of up to N close together", &sum);
}

Test(ecrtp, n_is_learnt_from_full_headers_of_which_some_are_lost)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        const u32 n = link.loss_burst;

        link.refresh_period = 0;
        for (u32 at = 0; at <= n && link.medium == CAPTURE; at += effort(n, 1)) {
            link.faults[1] = (struct fault){HARM_LOSE, n, .at = at};
            link.faults[0] = (struct fault){HARM_LOSE, n, .at = at + n + 1};
            sweep(link, ALL_FLOWS, unnoticed, &sum);
            link.faults[0] = (struct fault){HARM_LOSE, n + 1, .at = 2 * n + 3};
            sweep(link, ALL_FLOWS, none_wrong, &sum);
        }
    }
    report("ECRTP in a capture, a burst in the first full headers and one of N or N+1 later", &sum);
}

Test(ecrtp, a_packet_one_place_late_is_restored)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        link.faults[0] = (struct fault){HARM_DELAY, .size = 1};
        sweep(link, ALL_FLOWS, unnoticed, &sum);
    }
    report("ECRTP, one swap at every place", &sum);
    FOR_EACH_LINK(link)
    {
        link.calm = 1;
        link.faults[0] = (struct fault){HARM_DELAY, 1, .one_in = 20};
        endure(link, ALL_FLOWS, unnoticed, &sum);
    }
    report("ECRTP, one packet in twenty swapped", &sum);
}

/* Past 14-N places a packet looks early, and only a checksum over its RTP sequence shows it up. */
static void sweep_lateness(enum harm harm, u32 least, verdict *holds, struct outcome *sum)
{
    FOR_EACH_LINK(link)
    {
        for (u32 places = least + effort(link.loss_burst, 0); places <= 34;
             places += effort(11, 1)) {
            /* Only RTP shows the N of a capture whose first compressed header is out of place. */
            const u32 n_of_datagrams = link.medium == LIVE ? link.loss_burst : MAX_LOSS_BURST;

            link.faults[0] = (struct fault){harm, .size = places};
            sweep(link, CHECKED_CALLS, holds, sum);
            if (places + link.loss_burst <= 14)
                sweep(link, UNCHECKED_CALLS, holds, sum);
            if (places + n_of_datagrams <= 14)
                sweep(link, DATAGRAMS, holds, sum);
        }
    }
}

Test(ecrtp, a_later_packet_is_restored_or_dropped_alone)
{
    struct outcome sum = {};

    sweep_lateness(HARM_DELAY, 1, dropped_alone, &sum);
    report("ECRTP, one packet up to 34 places late", &sum);
}

Test(ecrtp, a_copy_does_no_harm)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        link.faults[0] = (struct fault){HARM_COPY, .one_in = 5};
        endure(link, ALL_FLOWS, unnoticed, &sum);
    }
    sweep_lateness(HARM_COPY, 0, all_delivered, &sum);
    report("ECRTP, copies up to 34 places late", &sum);
}

Test(ecrtp, nor_does_a_run_of_copies)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        for (u32 size = 2 + effort(link.loss_burst, 0); size <= 8; size += effort(8, 1)) {
            link.faults[0] = (struct fault){HARM_REPLAY, .size = size};
            sweep(link, CHECKED_CALLS, all_delivered, &sum);
        }
    }
    report("ECRTP, up to 8 packets sent twice over", &sum);
}
