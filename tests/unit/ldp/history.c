/* Messages whose meaning depends on what went before them, or on what they crossed on the wire. */
#include <stdio.h>

#include "expect.h"
#include "wire/bytes.h"

#define THIRD                     LABEL("000003ea")
#define EVERY_FEC                 "0100 0001 01"
#define GROUP_0                   "0100 0008 80 8005 00 00000000"
#define AS_VLAN                   "8004"
#define HELLO(hold)               "0400 0004 " hold " c000"
#define OUR_HELLO(hold, sequence) HELLO(hold) "0401 0004 c0000201  0402 0004 " sequence
#define TYPE_AT                   10
#define MESSAGE_ID_AT             14

/* A reload that makes it withdraw its label and map another. */
static void rename_pw(struct test_lsr *lsr)
{
    lsr->pws[0].config.name[0] = lsr->pws[0].config.name[0] == 'a' ? 'b' : 'a';
    lsr_configure(lsr);
    ignore_sent(lsr);
}

/* Lets time pass, with a peer that keeps the session and says nothing else. */
static void idle(struct test_lsr *lsr, u32 seconds)
{
    while (seconds--) {
        lsr_hear_hello(lsr, HELLO("002d"));
        lsr_hear(lsr, LDP_KEEPALIVE, "");
        lsr_wait(lsr, 1000);
    }
}

/* Reads up to the next message of this type, and returns its ID, or 0 if there is none. */
static u32 skip_to(struct test_lsr *lsr, u16 type)
{
    for (const struct ldp_pdu *pdu; (pdu = pdu_queue_take(&lsr->sent));)
        if (get16(pdu->data + TYPE_AT) == type)
            return get32(pdu->data + MESSAGE_ID_AT);
    return 0;
}

Test(release, each_withdrawal_may_have_an_answer_without_a_label)
{
    for (u32 count = 1; count <= 20; count++) {
        struct test_lsr *lsr = established(FORWARDING);

        for (u32 i = 0; i < count; i++)
            rename_pw(lsr);
        for (u32 i = 0; i < count; i++) {
            lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
            expect_up(lsr, 100);
        }
        cr_assert_eq(lsr_outcome(lsr, 100).in_label, FIRST_TEST_LABEL + count);
        lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
        expect_down(lsr, 100, PW_DOWN_REFUSED, "no reason given");
        lsr_free(lsr);
    }
}

Test(release, an_answer_is_awaited_across_a_removal)
{
    struct test_lsr *lsr = established_port(true);

    lsr_hear(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD));
    lsr->pw_count--;
    lsr_configure(lsr);
    lsr->pw_count++;
    lsr_configure(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) LABEL("00000012") FORWARDING);
    expect_up(lsr, 100);
    cr_assert_eq(lsr_outcome(lsr, 100).in_label, FIRST_TEST_LABEL + 3);
    lsr_free(lsr);
}

Test(release, one_without_a_label_may_mean_the_new_one_so_that_is_repeated)
{
    struct test_lsr *lsr = established(FORWARDING);

    rename_pw(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) SECOND FORWARDING);
    expect_silence(lsr);
    lsr_free(lsr);
}

Test(release, a_wildcard_or_a_refusal_is_no_answer_to_a_withdrawal)
{
    static const char *const releases[] = {EVERY_FEC, GROUP_0,
                                           PW_100(WITH_WORD) BECAUSE("0000002a")};

    for (size_t i = 0; i < ARRAY_SIZE(releases); i++) {
        struct test_lsr *lsr = established(FORWARDING);

        idle(lsr, 10);
        rename_pw(lsr);
        lsr_hear(lsr, LDP_LABEL_RELEASE, releases[i]);
        expect_down(lsr, 100, PW_DOWN_REFUSED, "released");
        lsr_free(lsr);
    }
}

Test(release, an_unanswered_wrong_c_bit_is_forgotten)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS FORWARDING);
    idle(lsr, 60);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    idle(lsr, 60);
    expect_down(lsr, 100, PW_DOWN_REFUSED, "no reason given");
    lsr_free(lsr);
}

/* The peer's own release of the first label is taken for its answer, and its answer for a release.
 */
Test(release, a_label_lost_to_one_that_crossed_is_withdrawn_and_another_offered)
{
    struct test_lsr *lsr = established(FORWARDING);

    rename_pw(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    ignore_sent(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) SECOND);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    idle(lsr, 5);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THIRD FORWARDING);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(release, a_peer_that_means_it_is_left_in_peace)
{
    struct test_lsr *lsr = established(FORWARDING);
    u32 last_offer = 0;

    rename_pw(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    for (u32 second = 0; second < 200; second++) {
        for (const struct ldp_pdu *pdu; (pdu = pdu_queue_take(&lsr->sent));) {
            if (get16(pdu->data + TYPE_AT) == LDP_KEEPALIVE)
                continue;
            lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
            last_offer = second;
        }
        expect_down(lsr, 100, PW_DOWN_REFUSED, "no reason given");
        idle(lsr, 1);
    }
    cr_assert_leq(last_offer, 65);
    lsr_free(lsr);
}

Test(release, the_answer_to_a_group_withdrawal_spares_a_new_member)
{
    struct test_lsr *lsr = established_port(false);

    set_faults(lsr, 2, CIRCUIT_FAULT);
    lsr->pws[2].config.group_id = 9;
    lsr_configure(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) THIRD);
    lsr_hear(lsr, LDP_LABEL_RELEASE, OUR_PORT);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(refusal, its_reason_goes_when_the_mapping_is_withdrawn)
{
    static const char *const withdrawals[] = {PW_100(AS_VLAN) THEIRS, PW_100(AS_VLAN), GROUP_0,
                                              EVERY_FEC};

    for (size_t i = 0; i < ARRAY_SIZE(withdrawals); i++) {
        struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

        lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(AS_VLAN) THEIRS FORWARDING);
        lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST BECAUSE("0000002a"));
        lsr_hear(lsr, LDP_LABEL_WITHDRAW, PW_100(AS_VLAN) LABEL("00000099"));
        expect_down(lsr, 100, PW_DOWN_TYPE_MISMATCH, "remote ethernet-vlan");
        lsr_hear(lsr, LDP_LABEL_WITHDRAW, withdrawals[i]);
        expect_down(lsr, 100, PW_DOWN_NO_REMOTE_LABEL, "PW ID 100");
        lsr_free(lsr);
    }
}

Test(refusal, the_peers_goes_when_it_replaces_its_mapping)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST BECAUSE("0000002a"));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) LABEL("00000011") FORWARDING);
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) THEIRS);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) SECOND FORWARDING);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(refusal, its_reason_outlasts_a_reload_that_does_not_mend_it)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(AS_VLAN) THEIRS FORWARDING);
    lsr->pws[0].config.kind = PW_CRTP;
    lsr_configure(lsr);
    expect_down(lsr, 100, PW_DOWN_TYPE_MISMATCH, "local crtp, remote ethernet-vlan");
    lsr_free(lsr);
}

Test(refusal, a_refused_mapping_of_ours_is_still_withdrawn)
{
    struct test_lsr *lsr = established_port(true);

    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) THIRD BECAUSE("0000002a"));
    lsr->pw_count--;
    lsr_configure(lsr);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) THIRD);
    lsr_free(lsr);
}

Test(refusal, ours_is_taken_back_when_the_pseudowire_is_removed)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(AS_VLAN) THEIRS FORWARDING);
    ignore_sent(lsr);
    lsr->pws[0].config.pw_id = 1;
    lsr_configure(lsr);
    cr_assert(skip_to(lsr, LDP_LABEL_WITHDRAW));
    expect_sent(lsr, LDP_LABEL_REQUEST, PW_100(AS_VLAN));
    lsr_free(lsr);
}

Test(refusal, a_request_for_another_type_draws_our_mapping_again)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST);
    lsr_hear(lsr, LDP_LABEL_REQUEST, PW_100(AS_VLAN));
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_ABOUT("0000000d", "0401"));
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) SECOND FORWARDING);
    lsr_free(lsr);
}

/* How many hellos it sends in this time, while the peer's come each second. */
static size_t hellos_in(struct test_lsr *lsr, u32 seconds, const char *theirs)
{
    lsr->hellos.head = lsr->hellos.tail;
    while (seconds--) {
        lsr_hear_hello(lsr, theirs);
        lsr_hear(lsr, LDP_KEEPALIVE, "");
        lsr_wait(lsr, 1000);
    }
    return lsr->hellos.tail - lsr->hellos.head;
}

Test(hold_time, a_longer_one_is_announced_before_hellos_slow_down)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr->settings.hello_hold = 9;
    lsr_add(lsr, 100, PW_ETHERNET);
    lsr_open_session(lsr);
    lsr->hellos.head = lsr->hellos.tail;
    lsr->settings.hello_hold = 45;
    lsr_configure(lsr);
    expect_pdu(lsr, &lsr->hellos, LDP_HELLO, OUR_HELLO("002d", "00000002"));
    cr_assert_eq(hellos_in(lsr, 8, HELLO("002d")), 2, "the first may have been lost");
    cr_assert_leq(hellos_in(lsr, 45, HELLO("002d")), 4);
    lsr_free(lsr);
}

Test(hold_time, the_peers_longer_one_does_not_extend_its_running_timer)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    hellos_in(lsr, 10, HELLO("0009"));
    cr_assert_geq(hellos_in(lsr, 8, HELLO("002d")), 2);
    lsr_free(lsr);
}

Test(hold_time, a_shorter_one_binds_us_at_once_and_the_peer_when_it_can_know)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr->settings.hello_hold = 3;
    lsr_configure(lsr);
    lsr->hellos.head = lsr->hellos.tail;
    lsr_wait(lsr, 2000);
    cr_assert_eq(lsr->hellos.tail - lsr->hellos.head, 2);
    lsr_hear_hello(lsr, HELLO("002d"));
    lsr_wait(lsr, 15000);
    cr_assert_eq(lsr_peer(lsr).state, LDP_OPERATIONAL);
    hellos_in(lsr, 30, HELLO("002d"));
    lsr_wait(lsr, 2000);
    cr_assert_eq(lsr_peer(lsr).state, LDP_NON_EXISTENT);
    lsr_free(lsr);
}

Test(status, a_fault_outlasts_a_repeated_mapping_without_it)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr_hear(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS PW_STATUS("00000006") PW_100(WITH_WORD));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THEIRS);
    expect_down(lsr, 100, PW_DOWN_REMOTE_FAULT, "status 0x00000006");
    lsr_hear(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) THEIRS);
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THEIRS);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(status, we_map_again_for_a_peer_that_takes_it_up)
{
    struct test_lsr *lsr = established("");

    rename_pw(lsr);
    lsr_hear(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) THEIRS);
    ignore_sent(lsr);
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THEIRS FORWARDING);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) SECOND);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THIRD FORWARDING);
    expect_silence(lsr);
    lsr_free(lsr);
}

Test(status, that_of_a_refused_mapping_is_followed)
{
    for (int faulty = 0; faulty < 2; faulty++) {
        struct test_lsr *lsr = lsr_signalling(PW_ETHERNET_VLAN);
        char tlvs[128];

        snprintf(tlvs, sizeof(tlvs), PW_100_MTU(WITH_WORD) THEIRS PW_STATUS("%08x"), !faulty);
        lsr_hear(lsr, LDP_LABEL_MAPPING, tlvs);
        snprintf(tlvs, sizeof(tlvs), STATUS_FOLLOWS PW_STATUS("%08x") PW_100(WITHOUT_WORD), faulty);
        lsr_hear(lsr, LDP_NOTIFICATION, tlvs);
        lsr->pws[0].config.kind = PW_ETHERNET;
        lsr_configure(lsr);
        /* FRR's answer has neither a PW ID nor a status. */
        snprintf(tlvs, sizeof(tlvs), "0100 0008 80 0005 00 00000000" THEIRS "0600 0004 %08x",
                 skip_to(lsr, LDP_LABEL_REQUEST));
        lsr_hear(lsr, LDP_LABEL_MAPPING, tlvs);
        expect_down(lsr, 100, faulty ? PW_DOWN_REMOTE_FAULT : PW_DOWN_NONE, "");
        lsr_free(lsr);
    }
}

Test(control_word, the_peers_request_does_not_cancel_ours)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr->pws[0].config.control_word = false;
    lsr_configure(lsr);
    ignore_sent(lsr);
    lsr_hear(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_LABEL_MAPPING,
                PW_100_MTU(WITHOUT_WORD) SECOND "0600 0004 00000007" FORWARDING);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST);
    expect_sent(lsr, LDP_LABEL_REQUEST, PW_100(WITHOUT_WORD));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS FORWARDING);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

/* Up without a control word, because we did not want one. */
static struct test_lsr *established_without_word(void)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr_add(lsr, 100, PW_ETHERNET)->config.control_word = false;
    lsr_open_session(lsr);
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS FORWARDING);
    ignore_sent(lsr);
    return lsr;
}

Test(control_word, a_new_preference_is_renegotiated_across_a_removal)
{
    struct test_lsr *lsr = established_without_word();

    lsr->pws[0].config.pw_id = 1;
    lsr_configure(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITHOUT_WORD) FIRST);
    ignore_sent(lsr);
    lsr_add(lsr, 100, PW_ETHERNET);
    lsr_configure(lsr);
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100(WITHOUT_WORD) THEIRS);
    expect_sent(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_silence(lsr);
    lsr_free(lsr);
}

Test(control_word, having_given_way_before_the_peers_answer_we_start_again)
{
    struct test_lsr *lsr = established_without_word();
    char answer[128];

    lsr->pws[0].config.control_word = true;
    lsr_configure(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITHOUT_WORD) FIRST);
    snprintf(answer, sizeof(answer), PW_100_MTU(WITH_WORD) THEIRS "0600 0004 %08x" FORWARDING,
             skip_to(lsr, LDP_LABEL_REQUEST));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS FORWARDING);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) SECOND FORWARDING);
    lsr_hear(lsr, LDP_LABEL_MAPPING, answer);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITHOUT_WORD) SECOND);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITHOUT_WORD) SECOND);
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) THEIRS);
    expect_sent(lsr, LDP_LABEL_REQUEST, PW_100(WITHOUT_WORD));
    lsr_free(lsr);
}
