/* The associated channel's engine, at two ends, on a simulated clock. */
#include <criterion/criterion.h>

#include "oam/bfd.h"
#include "oam/echo.h"
#include "slowpath/engines/engines.h"
#include "support/simulated_io.h"

static struct end {
    struct pw pw;
    struct simulated_io *world;
    u32 delivered; /* of the frames that it has sent */
    bool is_unheard;
} ends[2], *const near = &ends[0], *const far = &ends[1];

static void open_ends(void)
{
    for (u32 i = 0; i < 2; i++) {
        struct pw_config config = {.kind = PW_ECRTP,
                                   .in_label = 2001 + i,
                                   .out_label = 2002 - i,
                                   .bfd = BFD_ALWAYS,
                                   .bfd_interval_us = DEFAULT_BFD_INTERVAL_US,
                                   .control_word = true};

        address_parse(i ? "192.0.2.2" : "192.0.2.1", &config.router_id);
        address_parse(i ? "192.0.2.1" : "192.0.2.2", &config.peer);
        ends[i].pw = pw_from_config(&config);
        ends[i].world = simulated_open(&oam_engine, &ends[i].pw);
        cr_assert(ends[i].world);
    }
}

static void close_ends(void)
{
    simulated_close(near->world);
    simulated_close(far->world);
}

TestSuite(oam, .init = open_ends, .fini = close_ends);

static void run(u32 ms)
{
    for (; ms; ms--) {
        for (u32 i = 0; i < 2; i++) {
            const struct sent_frames *sent = &ends[i].world->to_tunnel;

            for (; ends[i].delivered < sent->count; ends[i].delivered++)
                if (!ends[i].is_unheard)
                    simulated_from_tunnel(ends[!i].world, sent_frame(sent, ends[i].delivered));
        }
        simulated_wait(near->world, NS_PER_MS);
        simulated_wait(far->world, NS_PER_MS);
    }
}

static bool is_up(const struct end *end)
{
    return end->world->io.now_ms < end->world->entry.liveness.until;
}

static u32 ms_until_both(bool up)
{
    u32 ms = 0;

    for (; is_up(near) != up || is_up(far) != up; ms++) {
        cr_assert_lt(ms, 100000);
        run(1);
    }
    return ms;
}

/* Both discriminators are given as zeros. */
static void expect_bfd(const struct packet *frame, const char *hex)
{
    const struct packet wanted = hex_packet(hex);
    struct packet sent = *frame;

    memset(sent.bytes + CHANNEL_HEADER_SIZE + BFD_MINE_AT, 0, 8);
    cr_expect(packet_equals(&wanted, sent.bytes, sent.size), "not %s", hex);
}

Test(oam, a_session_starts_slow_and_polls_its_way_to_the_interval)
{
    expect_bfd(&near->world->to_tunnel.last,
               "10000007 20400518 0000000000000000 000f4240 00030d40 00000000");
    cr_expect_leq(ms_until_both(true), 5);
    run(1000);
    expect_bfd(&near->world->to_tunnel.last,
               "10000007 20c00518 0000000000000000 00030d40 00030d40 00000000");

    const u32 before = near->world->to_tunnel.count;

    /* RFC 5880 section 6.8.7: each interval is cut by up to a quarter, so by an eighth on average.
     */
    run(175000);
    cr_expect(abs((int)(near->world->to_tunnel.count - before) - 1000) < 20);
    cr_expect_eq(near->world->entry.liveness.session.failures, 0);
}

Test(oam, both_ends_learn_of_one_dead_direction)
{
    run(2000);
    near->is_unheard = true;

    const u32 ms = ms_until_both(false);

    cr_expect(ms >= 800 && ms <= 1005, "%u ms", ms);
    cr_expect_eq(far->world->entry.liveness.session.diagnostic, BFD_TIME_EXPIRED);
    cr_expect_eq(near->world->entry.liveness.session.diagnostic, BFD_NEIGHBOUR_DOWN);
}

Test(oam, a_flapping_path_is_held_down_ever_longer_until_it_is_stable)
{
    static const u32 holds[] = {0, 2000, 4000, 8000, 16000, 32000, 64000, 64000, 0};

    run(2000);
    for (size_t i = 0; i < ARRAY_SIZE(holds); i++) {
        run(i + 1 == ARRAY_SIZE(holds) ? 61000 : 1000);
        near->is_unheard = far->is_unheard = true;
        run(7000);
        near->is_unheard = far->is_unheard = false;

        const u32 ms = ms_until_both(true);

        cr_expect(ms >= holds[i] && ms <= holds[i] + 2100, "failure %zu: %u ms", i, ms);
    }
}

Test(oam, a_new_interval_at_one_end_causes_no_failure)
{
    static const u32 intervals[] = {3000, 20, 900, 50};

    run(2000);
    for (size_t i = 0; i < ARRAY_SIZE(intervals); i++) {
        near->pw.config.bfd_interval_us = intervals[i] * US_PER_MS;
        simulated_update(near->world, &near->pw);
        run(20000);
        cr_expect_eq(bfd_detection_ms(&far->world->entry.liveness.session),
                     5 * (intervals[i] > 200 ? intervals[i] : 200));
    }
    cr_expect_eq(near->world->entry.liveness.session.failures +
                     far->world->entry.liveness.session.failures,
                 0);
}

Test(oam, new_labels_must_be_verified_anew)
{
    run(2000);
    near->pw.out_label++;
    near->is_unheard = true;
    simulated_update(near->world, &near->pw);
    cr_expect_not(is_up(near));
}

Test(oam, what_rfc_5880_discards_changes_nothing)
{
    static const char *const discarded[] = {
        "40400518 00000001 00000000", /* version 2 */
        "20400517 00000001 00000000", /* too short, */
        "20400519 00000001 00000000", /* and longer than what carries it */
        "20400018 00000001 00000000", /* no multiplier */
        "20410518 00000001 00000000", /* multipoint */
        "20400518 00000000 00000000", /* no discriminator */
        "20400518 00000001 00000001", /* another session's */
        "20800518 00000001 00000000", /* Init, for no session */
        "20440518 00000001 00000000", /* authenticated */
    };

    run(2000);
    for (size_t i = 0; i <= ARRAY_SIZE(discarded); i++) {
        char hex[80];

        snprintf(hex, sizeof(hex), "10000007 %s 000f4240 000f4240 00000000",
                 i < ARRAY_SIZE(discarded) ? discarded[i] : "20400518 00000001 00000000");

        const struct packet frame = hex_packet(hex);

        simulated_from_tunnel(near->world, &frame);
        cr_expect_eq(is_up(near), i < ARRAY_SIZE(discarded), "%s", hex);
    }
}

#define FEC_128 "0001 0014 000a 000e c0000201 c0000202 00000064 001b 0000"

/* The far end's answer to a request with these TLVs, from its message type on. */
static struct packet answer_to(const char *tlvs)
{
    struct ip_fields ip = {
        .source = ip_address("192.0.2.1"), .destination = ip_address("127.0.0.1"), .ttl = 1};
    struct packet frame = hex_packet("10000021");
    struct packet message =
        hex_packet("0001 0001 0104 0000 0000abcd 00000009 1111111122222222 0000000000000000");
    const struct packet rest = hex_packet(tlvs);
    struct packet answer = {0};

    packet_append(&message, rest.bytes, rest.size);

    const struct packet request =
        udp_packet(&ip, &(struct udp_fields){40000, .destination_port = ECHO_PORT}, message.bytes,
                   message.size);

    packet_append(&frame, request.bytes, request.size);
    far->pw.config.pw_id = 100;
    simulated_update(far->world, &far->pw);
    cr_assert_eq(simulated_from_tunnel(far->world, &frame), REASON_OAM);
    packet_append(&answer, far->world->to_tunnel.last.bytes + 36,
                  far->world->to_tunnel.last.size - 36);
    return answer;
}

Test(oam, a_ping_gets_the_return_code_of_rfc_8029)
{
    static const char *const rows[][3] = {
        {FEC_128, "0301", ""},
        {"0001 0010 0009 000a c0000202 00000064 001b 0000", "0301", ""},
        {"0001 0008 0010 0004 007d2000", "0301", ""},
        {"0001 0008 0010 0004 007d3000", "0a01", ""},
        {"0001 0014 000a 000e c0000201 c0000202 00000065 001b 0000", "0a01", ""},
        {"0001 000c 0001 0005 c0000202 20000000", "0401", ""},
        {"", "0100", ""},
        {"0001 0040 000a", "0100", ""},
        {FEC_128 "0777 0002 abcd 0000", "0200", "0009 0006 0777 0002 abcd 0000"},
        {FEC_128 "8777 0002 abcd 0000", "0301", ""},
        {FEC_128 "0003 0003 02aabb00", "0301", "0003 0003 02aabb00"},
        {FEC_128 "0003 0003 01aabb00", "0301", ""},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct packet answer = answer_to(rows[i][0]);
        char hex[160];

        /* It is received one second after 1970 began. */
        snprintf(hex, sizeof(hex), "0204 %s 0000abcd 00000009 1111111122222222 83aa7e8100000000 %s",
                 rows[i][1], rows[i][2]);

        const struct packet wanted = hex_packet(hex);

        cr_expect(packet_equals(&wanted, answer.bytes, answer.size), "row %zu", i);
    }
}
