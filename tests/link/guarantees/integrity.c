/* What is never delivered wrong, and how often the rest is. */
#include <stdlib.h>

#include "link/guarantees/trial.h"

#define CALL_LENGTH 50

static const struct link links[] = {
    {PW_CRTP, .round_trip = 100},
    {PW_ECRTP, .loss_burst = 2, .round_trip = 100},
    {PW_IPHC, .round_trip = 100},
};

#define FOR_EACH_LINK(each) for (struct link each = {}; next_link(&(each));)

static bool next_link(struct link *link)
{
    const u64 turn = link->seed;

    *link = links[turn % ARRAY_SIZE(links)];
    link->medium = turn / ARRAY_SIZE(links);
    link->seed = turn + 1;
    return link->medium < MEDIA;
}

Test(integrity, none_is_wrong_when_the_link_sequence_wraps)
{
    struct outcome calls = {};
    struct outcome datagrams = {};

    FOR_EACH_LINK(link)
    {
        link.refresh_period = SWEEP_REFRESH;
        for (u32 size = 16; size <= effort(32, 66); size += effort(16, 1)) {
            link.faults[0] = (struct fault){HARM_LOSE, .size = size};
            sweep(link, CHECKED_CALLS, none_wrong, &calls);
            sweep(link, DATAGRAMS, none_wrong, &datagrams);
        }
    }
    report("Calls with a checksum, one burst of 16 to 66 at every place", &calls);
    report("Other UDP, with a checksum or none, the same", &datagrams);
}

Test(integrity, nor_under_every_harm_at_once)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        link.feedback_loss = 20;
        link.faults[0] = (struct fault){HARM_LOSE, 1, 40, .one_in = 100};
        link.faults[1] = (struct fault){HARM_DELAY, 1, 20, .one_in = 50};
        link.faults[2] = (struct fault){HARM_COPY, 0, 20, .one_in = 50};
        endure(link, CHECKED_CALLS_AND_DATAGRAMS, none_wrong, &sum);
    }
    report("Calls with a checksum and other UDP, under loss, reordering and copies together", &sum);
}

Test(integrity, without_a_checksum_a_pause_gives_a_wrap_away)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        if (link.medium == RETIMED_CAPTURE)
            continue;
        link.calm = 100;
        link.faults[0] = (struct fault){HARM_LOSE, 16, 64, .step = 16, .one_in = 50};
        endure(link, UNCHECKED_CALLS, none_wrong, &sum);
    }
    report("Calls with no usable checksum, bursts of 16, 32, 48 and 64", &sum);
}

/* The new call's first packets are lost, or its first is late. */
static void reuse_cid(struct link link, const struct traffic *traffic, verdict *holds,
                      struct outcome *sum)
{
    for (u32 seed = 0; seed < effort(2, 50); seed++) {
        struct stream *stream = stream_new(traffic, 2 * CALL_LENGTH, seed);

        for (u32 turn = 0; turn < 3 * 40; turn++) {
            const u32 size = 1 + turn / 3;
            const struct fault faults[] = {{HARM_LOSE, size, .at = CALL_LENGTH},
                                           {HARM_DELAY, size, .at = CALL_LENGTH},
                                           {HARM_DELAY, size, .at = CALL_LENGTH - 1}};

            link.faults[0] = faults[turn % 3];

            const struct outcome outcome = simulate(&link, stream);

            insist(&link, traffic, &outcome, holds, sum);
        }
        free(stream);
    }
}

static const struct traffic checked[] = {
    {"calls", .call_length = CALL_LENGTH},
    {"IPv6 calls", .call.ip.version = 6, .call_length = CALL_LENGTH},
    {"UDP", CONTENT_UDP, .call_length = CALL_LENGTH},
};

static const struct traffic unchecked[] = {
    {"calls with no checksum", .call.udp.checksum = CHECKSUM_ZERO, .call_length = CALL_LENGTH},
    {"calls with wrong checksums", .call.udp.checksum = CHECKSUM_WRONG, .call_length = CALL_LENGTH},
    {"a call with a checksum after one without", .call_length = CALL_LENGTH, .alternates = true},
};

Test(integrity, a_reused_cid_does_not_mix_calls_up)
{
    struct outcome sum = {};

    FOR_EACH_LINK(link)
    {
        for (size_t i = 0; i < ARRAY_SIZE(checked); i++)
            reuse_cid(link, &checked[i], none_wrong, &sum);
    }
    report("A reused CID, with checksums", &sum);
}

Test(integrity, nor_without_a_checksum)
{
    struct outcome sums[MEDIA] = {};

    FOR_EACH_LINK(link)
    {
        for (size_t i = 0; i < ARRAY_SIZE(unchecked) && link.medium != RETIMED_CAPTURE; i++)
            reuse_cid(link, &unchecked[i], none_wrong, &sums[link.medium]);
    }
    report("A reused CID, with no usable checksum, live", &sums[LIVE]);
    report("The same in a capture", &sums[CAPTURE]);
}

/*
 * The old call's last packet is 11 seconds late here, and ROHC's rules assume at most 2. With no
 * checksum, only its CRC then keeps it out of the new call.
 */
static bool mixes_only_a_straggler(const struct link *link, const struct outcome *outcome)
{
    return outcome->wrong <= (link->faults[0].at < CALL_LENGTH);
}

Test(integrity, nor_under_rohc)
{
    const struct link link = {PW_ROHC, .round_trip = 100};
    struct outcome sum = {};

    for (size_t i = 0; i < ARRAY_SIZE(checked); i++)
        reuse_cid(link, &checked[i], none_wrong, &sum);
    report("ROHC, a reused CID, with checksums", &sum);
    for (size_t i = 0; i < ARRAY_SIZE(unchecked); i++)
        reuse_cid(link, &unchecked[i], mixes_only_a_straggler, &sum);
    cr_expect_leq(1000 * sum.wrong, sum.faults);
    report("ROHC, a reused CID, with no usable checksum", &sum);
}

Test(integrity, iphc_carries_tcp_through_loss_and_reordering)
{
    const struct traffic connections[] = {
        {"TCP data", .content = CONTENT_TCP_DATA},
        {"TCP ACKs", CONTENT_TCP_ACKS, .call.ip_id = IP_ID_IRREGULAR},
        {"IPv6 TCP data", CONTENT_TCP_DATA, .call.ip.version = 6},
    };
    struct link link = {PW_IPHC, .round_trip = 100,
                        .faults = {{HARM_LOSE, 1, 3, .one_in = 50},
                                   {HARM_DELAY, 1, 5, .one_in = 50},
                                   {HARM_COPY, 0, 5, .one_in = 100}}};

    for (u32 deltas = 0; deltas < 2; deltas++) {
        struct outcome sum = {};

        link.tcp_deltas = deltas;
        for (size_t i = 0; i < ARRAY_SIZE(connections); i++) {
            const struct outcome outcome =
                simulate_calls(&link, &connections[i], effort(30000, 1200000));

            insist(&link, &connections[i], &outcome, deltas ? covered_fields_right : loses_little,
                   &sum);
        }
        report(deltas ? "IPHC TCP with reordering = no, on a link that loses and reorders"
                      : "IPHC TCP on a link that loses and reorders",
               &sum);
    }
}

Test(integrity, none_is_wrong_in_the_first_scenarios_of_crtp)
{
    expect_none_wrong_in_scenarios(PW_CRTP, 85);
}

Test(integrity, nor_of_ecrtp)
{
    expect_none_wrong_in_scenarios(PW_ECRTP, 90);
}

Test(integrity, nor_of_iphc)
{
    expect_none_wrong_in_scenarios(PW_IPHC, 95);
}
