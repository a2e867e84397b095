/* Discovery, the session's state machine and its errors, against RFC 5036. */
#include "expect.h"

#define HELLO          "0400 0004 002d c000"
#define INIT(receiver) "0500 000e 0001 001e 0000 1000 " receiver " 0000"
#define INIT_TO_LOW    INIT("c0000201")
#define INIT_TO_HIGH   INIT("c0000202")

static struct test_lsr *lsr_with_a_pw(u32 router_id)
{
    struct test_lsr *lsr = lsr_new(router_id);

    lsr_add(lsr, 100, PW_ETHERNET);
    lsr_configure(lsr);
    return lsr;
}

static void hear_octets(struct test_lsr *lsr, const char *hex)
{
    const struct packet octets = hex_packet(hex);

    ldp_receive(lsr->speaker, lsr->peer, octets.bytes, octets.size, lsr->now);
}

static void expect_closed_with(struct test_lsr *lsr, const char *status)
{
    expect_sent(lsr, LDP_NOTIFICATION, status);
    expect_silence(lsr);
    cr_assert_eq(lsr_peer(lsr).state, LDP_NON_EXISTENT);
    cr_assert_eq(lsr->closes, 1);
    lsr_free(lsr);
}

/* Keeps the adjacency, and returns how many seconds pass before the next connection. */
static u32 seconds_to_next_attempt(struct test_lsr *lsr)
{
    u32 seconds = 0;

    for (lsr->dialled = 0; !lsr->dialled && seconds < 1000; seconds++) {
        lsr_hear_hello(lsr, HELLO);
        lsr_wait(lsr, 1000);
    }
    return seconds;
}

Test(discovery, hellos_are_targeted_and_ask_for_an_answer)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_LOW);

    expect_pdu(lsr, &lsr->hellos, LDP_HELLO, HELLO "0401 0004 c0000201  0402 0004 00000001");
    expect_down(lsr, 100, PW_DOWN_NO_LDP_PEER, "no hello from 192.0.2.2");
    lsr_free(lsr);
}

Test(discovery, only_targeted_hellos_of_configured_peers_are_heard)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_LOW);
    const struct packet hello = ldp_pdu_from(LDP_HIGH, LDP_HELLO, HELLO);

    ldp_receive_hello(lsr->speaker, LDP_HIGH + 1, hello.bytes, hello.size, lsr->now);
    ldp_receive_hello(lsr->speaker, LDP_HIGH, hello.bytes, hello.size - 1, lsr->now);
    lsr_hear_hello(lsr, "0400 0004 000f 0000");
    lsr_hear_hello(lsr, HELLO "0401 0004 e0000002");
    lsr_hear_hello(lsr, HELLO "0777 0000");
    cr_assert_not(lsr_peer(lsr).adjacent);
    cr_assert_eq(ldp_accept(lsr->speaker, LDP_HIGH + 1, lsr->now), 0);
    lsr_hear_hello(lsr, HELLO "8777 0000");
    cr_assert(lsr_peer(lsr).adjacent);
    lsr_free(lsr);
}

Test(discovery, the_transport_address_decides_the_role)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_HIGH);

    lsr_hear_hello(lsr, HELLO "0401 0004 c0000209");
    lsr_wait(lsr, 1000);
    cr_assert_eq(lsr->connects, 0);
    cr_assert_eq(ldp_accept(lsr->speaker, LDP_LOW, lsr->now), 0);
    cr_assert_eq(ldp_accept(lsr->speaker, 0xc0000209, lsr->now), LDP_LOW);
    lsr_free(lsr);
}

Test(discovery, the_shorter_hold_time_ends_the_session)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear_hello(lsr, "0400 0004 0006 8000");
    lsr->hellos.head = lsr->hellos.tail;
    lsr_wait(lsr, 5900);
    expect_silence(lsr);
    cr_assert_geq(lsr->hellos.tail - lsr->hellos.head, 2);
    lsr_wait(lsr, 100);
    expect_closed_with(lsr, STATUS("80000009"));
}

Test(discovery, a_forged_hello_does_not_disturb_a_session)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear_hello(lsr, HELLO "0401 0004 c0000263");
    cr_assert_eq(lsr_peer(lsr).transport, LDP_HIGH);
    cr_assert_eq(lsr_peer(lsr).state, LDP_OPERATIONAL);
    lsr_free(lsr);
}

Test(session, the_active_end_speaks_first)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_HIGH);

    lsr_connect(lsr);
    expect_sent(lsr, LDP_INITIALIZATION, INIT_TO_LOW);
    cr_assert_eq(lsr_peer(lsr).state, LDP_OPENSENT);
    cr_assert_eq(ldp_accept(lsr->speaker, LDP_LOW, lsr->now), 0);
    lsr_hear(lsr, LDP_INITIALIZATION, INIT_TO_HIGH);
    expect_sent(lsr, LDP_KEEPALIVE, "");
    expect_silence(lsr);
    lsr_hear(lsr, LDP_KEEPALIVE, "");
    expect_sent(lsr, LDP_ADDRESS, "0101 0006 0001 c0000202");
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU("8005") LABEL("000003e8") FORWARDING);
    lsr_free(lsr);
}

Test(session, the_passive_end_waits_for_a_hello_that_is_late)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_LOW);

    cr_assert_eq(ldp_accept(lsr->speaker, LDP_HIGH, lsr->now), LDP_HIGH);
    /* It proposes Downstream on Demand and loop detection, and has two capabilities. */
    lsr_hear(lsr, LDP_INITIALIZATION,
             "0500 000e 0001 0009 c020 0000 c0000201 0000  8506 0001 80  c50b 0001 80");
    expect_silence(lsr);
    lsr_hear_hello(lsr, HELLO);
    expect_sent(lsr, LDP_INITIALIZATION, INIT_TO_HIGH);
    expect_sent(lsr, LDP_KEEPALIVE, "");
    cr_assert_eq(lsr_peer(lsr).state, LDP_OPENREC);
    cr_assert_eq(lsr_peer(lsr).keepalive, 9);
    lsr_free(lsr);
}

Test(session, a_late_hello_leaves_the_whole_time_for_the_rest)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_LOW);

    ldp_accept(lsr->speaker, LDP_HIGH, lsr->now);
    lsr_wait(lsr, 2000);
    lsr_hear_hello(lsr, HELLO);
    lsr_hear(lsr, LDP_INITIALIZATION, INIT_TO_LOW);
    lsr_wait(lsr, 5000);
    lsr_hear(lsr, LDP_KEEPALIVE, "");
    cr_assert_eq(lsr_peer(lsr).state, LDP_OPERATIONAL);
    lsr_free(lsr);
}

Test(session, a_connection_with_no_hello_is_rejected)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_LOW);

    ldp_accept(lsr->speaker, LDP_HIGH, lsr->now);
    lsr_hear(lsr, LDP_INITIALIZATION, INIT_TO_LOW);
    lsr_wait(lsr, 3000);
    expect_closed_with(lsr, STATUS("80000010"));
}

Test(session, a_bad_opening_is_rejected)
{
    static const struct {
        u16 type;
        const char *tlvs;
        const char *status;
    } rows[] = {
        {LDP_INITIALIZATION, INIT("c0000209"), STATUS_ABOUT("80000010", "0200")},
        {LDP_INITIALIZATION, "0500 000e 0002 001e 0000 0000 c0000201 0000",
         STATUS_ABOUT("80000002", "0200")},
        {LDP_INITIALIZATION, "0500 000e 0001 0000 0000 0000 c0000201 0000",
         STATUS_ABOUT("80000018", "0200")},
        {LDP_KEEPALIVE, "", STATUS_ABOUT("8000000a", "0201")},
        {LDP_LABEL_MAPPING, PW_100("8005") LABEL("00000010"), STATUS_ABOUT("8000000a", "0400")},
        {0xbe00, "", STATUS_ABOUT("8000000a", "3e00")}, /* section 2.5.3 overrides the U bit */
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct test_lsr *lsr = lsr_with_a_pw(LDP_LOW);

        lsr_connect(lsr);
        lsr_hear(lsr, rows[i].type, rows[i].tlvs);
        expect_closed_with(lsr, rows[i].status);
    }
}

Test(session, rejections_back_off_from_15_seconds_to_2_minutes)
{
    static const u32 delays[] = {15, 30, 60, 120, 120};
    struct test_lsr *lsr = lsr_with_a_pw(LDP_HIGH);

    lsr_connect(lsr);
    for (size_t i = 0; i < ARRAY_SIZE(delays); i++) {
        lsr_hear(lsr, LDP_NOTIFICATION, STATUS("80000011"));
        cr_assert_eq(seconds_to_next_attempt(lsr), delays[i]);
        ldp_connected(lsr->speaker, lsr->peer, lsr->now);
    }
    lsr_hear(lsr, LDP_NOTIFICATION, STATUS("80000011"));
    expect_down(lsr, 100, PW_DOWN_NO_LDP_PEER, "received Session Rejected/Advertisement Mode");

    /* A new configuration sequence number clears the delay. */
    lsr->dialled = 0;
    lsr_hear_hello(lsr, HELLO "0402 0004 00000002");
    lsr_wait(lsr, 100);
    cr_assert_eq(lsr->dialled, LDP_LOW);
    lsr_free(lsr);
}

Test(session, a_lost_connection_is_retried_within_a_second)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_HIGH);

    lsr_open_session(lsr);
    ldp_disconnected(lsr->speaker, lsr->peer, "reset", lsr->now);
    cr_assert_eq(seconds_to_next_attempt(lsr), 1);
    lsr_free(lsr);
}

Test(session, keepalives_go_out_and_a_trickle_of_octets_is_not_one)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    hear_octets(lsr, "0001 0100");
    for (int second = 0; second < 30; second++) {
        hear_octets(lsr, "00");
        lsr_wait(lsr, 1000);
    }
    expect_sent(lsr, LDP_KEEPALIVE, "");
    expect_sent(lsr, LDP_KEEPALIVE, "");
    expect_closed_with(lsr, STATUS("80000014"));
}

Test(session, a_second_connection_probes_the_first)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_wait(lsr, 1000);
    cr_assert_eq(ldp_accept(lsr->speaker, LDP_HIGH, lsr->now), 0);
    expect_sent(lsr, LDP_KEEPALIVE, "");
    cr_assert_eq(lsr_peer(lsr).state, LDP_OPERATIONAL);
    lsr_free(lsr);
}

Test(session, a_shutdown_is_answered)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_NOTIFICATION, STATUS("8000000a"));
    expect_closed_with(lsr, STATUS("8000000a"));
}

Test(stream, pdus_may_be_cut_and_joined_anywhere)
{
    /* A KeepAlive; then a PDU of two messages, another KeepAlive and a Label Mapping. */
    const struct packet octets =
        hex_packet("0001 000e c0000202 0000  0201 0004 00000001"
                   "0001 0032 c0000202 0000  0201 0004 00000002"
                   "0400 0020 00000003" PW_100_MTU("8005") LABEL("00000010"));

    for (size_t piece = 1; piece <= octets.size; piece++) {
        struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

        for (size_t at = 0; at < octets.size; at += piece)
            ldp_receive(lsr->speaker, lsr->peer, octets.bytes + at,
                        octets.size - at < piece ? octets.size - at : piece, lsr->now);
        expect_up(lsr, 100);
        expect_silence(lsr);
        lsr_free(lsr);
    }
}

Test(stream, bad_framing_is_fatal)
{
    static const char *const rows[][2] = {
        {"0002 000e", STATUS("80000002")},
        {"0001 000d", STATUS("80000003")},
        {"0001 1001", STATUS("80000003")},
        {"0001 000e c0000209 0000  0201 0004 00000007", STATUS("80000001")},
        {"0001 000e c0000202 0001  0201 0004 00000007", STATUS("80000001")},
        {"0001 000e c0000202 0000  0201 0005 00000007", "0300 000a 80000005 00000000 0201"},
        {"0001 000e c0000202 0000  0201 0003 00000007", "0300 000a 80000005 00000000 0201"},
        {"0001 0012 c0000202 0000  0201 0008 00000007 8777 0001", STATUS_ABOUT("80000007", "0201")},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

        hear_octets(lsr, rows[i][0]);
        expect_closed_with(lsr, rows[i][1]);
    }
}

Test(stream, a_malformed_value_is_fatal)
{
    static const char *const rows[] = {
        "0100 0000" LABEL("00000010"),
        "0100 0002 0100" LABEL("00000010"),
        "0100 0008 02 0001 21 c0000200" LABEL("00000010"),
        "0100 000c 80 8005 05 00000000 00000064" LABEL("00000010"),
        "0100 000e 80 8005 06 00000000 00000064 0100" LABEL("00000010"),
        "0100 000f 80 8005 07 00000000 00000064 0103 05" LABEL("00000010"),
        PW_100("8005") LABEL("00100000"),
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

        lsr_hear(lsr, LDP_LABEL_MAPPING, rows[i]);
        expect_closed_with(lsr, STATUS_ABOUT("80000008", "0400"));
    }
}

Test(stream, the_negotiated_pdu_length_is_enforced)
{
    struct test_lsr *lsr = lsr_with_a_pw(LDP_LOW);

    lsr_connect(lsr);
    lsr_hear(lsr, LDP_INITIALIZATION, "0500 000e 0001 001e 0000 0100 c0000201 0000");
    ignore_sent(lsr);
    hear_octets(lsr, "0001 0101");
    expect_closed_with(lsr, STATUS("80000003"));
}

Test(stream, what_is_unknown_follows_its_u_bit)
{
    static const struct {
        u16 type;
        const char *tlvs;
        const char *status; /* NULL if it is ignored in silence */
    } rows[] = {
        {0x3e00, "", STATUS_ABOUT("00000004", "3e00")},
        {0xbe00, "0102", NULL},
        {LDP_LABEL_MAPPING, PW_100_MTU("8005") LABEL("00000010") "0777 0000",
         STATUS_ABOUT("00000006", "0400")},
        {LDP_LABEL_MAPPING, PW_100_MTU("8005"), STATUS_ABOUT("00000016", "0400")},
        {LDP_LABEL_MAPPING, "0100 0004 81 0005 00" LABEL("00000010"),
         STATUS_ABOUT("0000000c", "0400")},
        {LDP_LABEL_MAPPING, "0100 0004 02 0063 00" LABEL("00000010"),
         STATUS_ABOUT("00000017", "0400")},
        {LDP_LABEL_MAPPING, "0100 0007 02 0001 18 c63364" LABEL("00000003") "0103 0001 01", NULL},
        {LDP_ADDRESS, "0101 000a 0001 c0000202 cb007101", NULL},
        {LDP_ADDRESS_WITHDRAW, "0101 0002 0001" PW_100("0005") "8404 0000", NULL},
        {LDP_NOTIFICATION, STATUS("4000000b"), NULL},
        {LDP_NOTIFICATION, STATUS("0000000b") "0777 0000", STATUS_ABOUT("00000006", "0001")},
    };
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        lsr_hear(lsr, rows[i].type, rows[i].tlvs);
        if (rows[i].status)
            expect_sent(lsr, LDP_NOTIFICATION, rows[i].status);
        expect_silence(lsr);
        expect_down(lsr, 100, PW_DOWN_NO_REMOTE_LABEL, "");
    }
    lsr_hear(lsr, LDP_LABEL_MAPPING,
             PW_100_MTU("8005") "8777 0001 00" LABEL("00000010") "c778 0000");
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(stream, a_full_routing_table_is_no_flood_but_endless_keepalives_are)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);
    const struct packet prefix =
        ldp_pdu_from(LDP_HIGH, LDP_LABEL_MAPPING, "0100 0007 02 0001 18 c63364" LABEL("00000010"));

    for (int i = 0; i < 200000; i++)
        ldp_receive(lsr->speaker, lsr->peer, prefix.bytes, prefix.size, lsr->now);
    expect_silence(lsr);
    for (int i = 0; i < 3001; i++)
        lsr_hear(lsr, LDP_KEEPALIVE, "");
    expect_down(lsr, 100, PW_DOWN_NO_LDP_PEER, "floods");
    expect_closed_with(lsr, STATUS("8000000a"));
}

Test(stream, refusals_are_a_flood_only_if_we_made_no_requests)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    for (int i = 0; i < 6000; i++) {
        lsr_add(lsr, 101, PW_ETHERNET);
        lsr_configure(lsr);
        lsr_hear(lsr, LDP_NOTIFICATION, STATUS_ABOUT("0000000d", "0401"));
        lsr->pw_count--;
        lsr_configure(lsr);
        lsr_hear(lsr, LDP_LABEL_RELEASE, " 0100 000c 80 8005 04 00000000 00000065");
    }
    cr_assert_eq(lsr_peer(lsr).state, LDP_OPERATIONAL);
    for (int i = 0; i < 5001; i++)
        lsr_hear(lsr, LDP_NOTIFICATION, STATUS_ABOUT("0000000d", "0401"));
    expect_down(lsr, 100, PW_DOWN_NO_LDP_PEER, "floods");
    lsr_free(lsr);
}
