/* The procedures of RFC 8077, and of RFC 4906 for older peers. */
#include <stdio.h>

#include "expect.h"

Test(control_word, preferring_it_we_give_way)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS FORWARDING);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) FIRST BECAUSE("00000025"));
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) SECOND FORWARDING);
    /* Some routers release the label all the same. */
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST);
    expect_silence(lsr);
    expect_up(lsr, 100);
    cr_assert_not(lsr_outcome(lsr, 100).control_word);
    lsr_free(lsr);
}

Test(control_word, a_later_release_is_not_taken_for_the_answer_to_wrong_c_bit)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS FORWARDING);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITHOUT_WORD));
    expect_down(lsr, 100, PW_DOWN_REFUSED, "no reason given");
    lsr_free(lsr);
}

Test(control_word, not_preferring_it_we_wait_for_either_wrong_c_bit_code)
{
    static const char *const withdrawals[] = {
        PW_100(WITH_WORD) THEIRS BECAUSE("00000025"),
        PW_100(WITH_WORD) THEIRS BECAUSE("20000002"),
    };

    for (size_t i = 0; i < ARRAY_SIZE(withdrawals); i++) {
        struct test_lsr *lsr = lsr_new(LDP_LOW);

        lsr_add(lsr, 100, PW_ETHERNET)->config.control_word = false;
        lsr_open_session(lsr);
        expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) FIRST FORWARDING);
        lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THEIRS);
        expect_down(lsr, 100, PW_DOWN_CONTROL_WORD_MISMATCH, "local C = 0, remote C = 1");
        lsr_hear(lsr, LDP_LABEL_WITHDRAW, withdrawals[i]);
        lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS);
        lsr_wait(lsr, 4000);
        expect_silence(lsr);
        expect_up(lsr, 100);
        lsr_free(lsr);
    }
}

Test(control_word, a_peer_that_waits_for_a_release_gets_one)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr_hear(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) THEIRS BECAUSE("00000025"));
    lsr_wait(lsr, 2900);
    expect_silence(lsr);
    lsr_wait(lsr, 2000);
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) THEIRS);
    expect_silence(lsr);
    lsr_free(lsr);
}

Test(control_word, a_mapping_that_came_first_decides_ours)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr_add(lsr, 1, PW_CRTP);
    lsr_open_session(lsr);
    ignore_sent(lsr);
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS);
    lsr_wait(lsr, 1000);
    lsr_add(lsr, 100, PW_ETHERNET);
    lsr_configure(lsr);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) SECOND FORWARDING);
    expect_silence(lsr);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(control_word, a_new_preference_is_renegotiated_as_in_section_7_3)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr->pws[0].config.control_word = false;
    lsr_configure(lsr);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) FIRST);
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) THEIRS);
    expect_silence(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST);
    expect_sent(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_silence(lsr);
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THEIRS FORWARDING);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) SECOND FORWARDING);
    lsr_free(lsr);
}

Test(parameters, an_mtu_mismatch_gives_both_values)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, "0100 0010 80 8005 08 00000000 00000064 0104 0578" THEIRS);
    expect_down(lsr, 100, PW_DOWN_MTU_MISMATCH, "local 1500, remote 1400");
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100(WITH_WORD) THEIRS);
    expect_down(lsr, 100, PW_DOWN_MTU_MISMATCH, "local 1500, remote none");
    lsr_free(lsr);
}

Test(parameters, a_requested_vlan_must_be_ours)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr_add(lsr, 1, PW_ETHERNET_VLAN)->config.vlan = 10;
    lsr_open_session(lsr);
    lsr_hear(lsr, LDP_LABEL_MAPPING,
             "0100 0014 80 8004 0c 00000000 00000001 0104 05dc 0604 0014" THEIRS);
    expect_down(lsr, 1, PW_DOWN_PARAMETER_MISMATCH, "local VLAN 10, remote requests 20");
    lsr_hear(lsr, LDP_LABEL_MAPPING,
             "0100 0014 80 8004 0c 00000000 00000001 0104 05dc 0604 000a" THEIRS);
    expect_up(lsr, 1);
    lsr_free(lsr);
}

Test(status, faults_travel_both_ways_in_notifications)
{
    struct test_lsr *lsr = established(FORWARDING);

    set_faults(lsr, 1, CIRCUIT_FAULT);
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS PW_STATUS("00000006") PW_100(WITH_WORD));
    set_faults(lsr, 1, 0);
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS FORWARDING PW_100(WITH_WORD));
    lsr_hear(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS PW_STATUS("00000001") PW_100(WITHOUT_WORD));
    expect_down(lsr, 100, PW_DOWN_REMOTE_FAULT, "not forwarding, status 0x00000001");
    lsr_hear(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS FORWARDING PW_100(WITH_WORD));
    expect_up(lsr, 100);
    expect_silence(lsr);
    lsr_free(lsr);
}

Test(status, a_peer_without_it_loses_the_label)
{
    struct test_lsr *lsr = established("");

    set_faults(lsr, 1, CIRCUIT_FAULT);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) FIRST);
    set_faults(lsr, 1, 0);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) SECOND);
    /* The answer to the withdrawal crosses the new mapping, and names no label. */
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(group, a_port_fails_in_one_notification)
{
    struct test_lsr *lsr = established_port(true);

    set_faults(lsr, 2, CIRCUIT_FAULT);
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS PW_STATUS("00000006") OUR_PORT);
    expect_silence(lsr);
    set_faults(lsr, 1, 0);
    expect_sent(lsr, LDP_NOTIFICATION,
                STATUS_FOLLOWS FORWARDING "0100 000c 80 8004 04 00000009 00000001");
    lsr_hear(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS PW_STATUS("00000006") THEIR_PORT);
    expect_down(lsr, 1, PW_DOWN_REMOTE_FAULT, "attachment circuit");
    expect_down(lsr, 2, PW_DOWN_REMOTE_FAULT, "attachment circuit");
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(group, or_in_one_withdrawal)
{
    struct test_lsr *lsr = established_port(false);

    set_faults(lsr, 2, CIRCUIT_FAULT);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, OUR_PORT);
    expect_silence(lsr);
    lsr_hear(lsr, LDP_LABEL_RELEASE, OUR_PORT);
    set_faults(lsr, 2, 0);
    expect_sent(lsr, LDP_LABEL_MAPPING, VLAN("9", "1") LABEL("000003eb"));
    expect_sent(lsr, LDP_LABEL_MAPPING, VLAN("9", "2") LABEL("000003ec"));

    lsr_hear(lsr, LDP_LABEL_WITHDRAW, THEIR_PORT);
    expect_sent(lsr, LDP_LABEL_RELEASE, THEIR_PORT);
    expect_down(lsr, 1, PW_DOWN_NO_REMOTE_LABEL, "");
    expect_down(lsr, 2, PW_DOWN_NO_REMOTE_LABEL, "");
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(withdraw, every_kind_is_released)
{
    static const char *const harmless[] = {
        "0100 0007 02 0001 18 c63364" THEIRS,
        PW_100(WITH_WORD) LABEL("00000099"),
        "0100 0001 01" LABEL("00000099"),
    };
    struct test_lsr *lsr = established(FORWARDING);

    for (size_t i = 0; i < ARRAY_SIZE(harmless); i++) {
        lsr_hear(lsr, LDP_LABEL_WITHDRAW, harmless[i]);
        expect_sent(lsr, LDP_LABEL_RELEASE, harmless[i]);
        expect_up(lsr, 100);
    }
    lsr_hear(lsr, LDP_LABEL_WITHDRAW, "0100 0001 01");
    expect_sent(lsr, LDP_LABEL_RELEASE, "0100 0001 01");
    expect_down(lsr, 100, PW_DOWN_NO_REMOTE_LABEL, "PW ID 100");
    lsr_free(lsr);
}

Test(release, an_old_status_code_is_understood)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST BECAUSE("20000001"));
    lsr_wait(lsr, 1000);
    expect_silence(lsr);
    expect_down(lsr, 100, PW_DOWN_REFUSED, "Illegal C-Bit");
    lsr_free(lsr);
}

Test(request, is_always_answered)
{
    struct test_lsr *lsr = established("");

    lsr_hear(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) FIRST "0600 0004 00000007");
    lsr_hear(lsr, LDP_LABEL_REQUEST, "0100 0007 02 0001 18 c63364");
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_ABOUT("0000000d", "0401"));

    set_faults(lsr, 1, CIRCUIT_FAULT);
    ignore_sent(lsr);
    lsr_hear(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_ABOUT("0000000d", "0401"));
    lsr_hear(lsr, LDP_LABEL_ABORT, PW_100(WITH_WORD) "0600 0004 00000007");
    expect_silence(lsr);
    lsr_free(lsr);
}

Test(sequencing, the_peer_restarts_and_gets_a_new_label)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) FIRST);
    lsr_hear(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_LABEL_MAPPING,
                PW_100_MTU(WITH_WORD) SECOND "0600 0004 00000007" FORWARDING);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(sequencing, we_restart_by_release_and_request)
{
    struct test_lsr *lsr = established(FORWARDING);

    lsr->pws[0].config.sequencing = true;
    lsr_configure(lsr);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) FIRST);
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) THEIRS);
    expect_sent(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) SECOND FORWARDING);
    expect_silence(lsr);

    /* FRR's answer has no PW ID. Ours was message 9, after two hellos and six in the session. */
    lsr_hear(lsr, LDP_LABEL_MAPPING, "0100 0008 80 0005 00 00000000" THEIRS "0600 0004 00000001");
    expect_down(lsr, 100, PW_DOWN_NO_REMOTE_LABEL, "");
    lsr_hear(lsr, LDP_LABEL_MAPPING, "0100 0008 80 0005 00 00000000" THEIRS "0600 0004 00000009");
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(labels, a_removed_one_rests_before_another_pseudowire_has_it)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr->settings.last_label = FIRST_TEST_LABEL;
    lsr_add(lsr, 1, PW_ETHERNET);
    lsr_open_session(lsr);
    lsr->pws[0].config.pw_id = 100;
    lsr_configure(lsr);
    ignore_sent(lsr);
    lsr_hear(lsr, LDP_LABEL_REQUEST, PW_100(WITH_WORD));
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_ABOUT("0000000e", "0401"));
    for (int second = 0; second < 59; second++) {
        expect_down(lsr, 100, PW_DOWN_NO_LOCAL_LABEL, "label-range");
        lsr_hear_hello(lsr, "0400 0004 002d c000");
        lsr_hear(lsr, LDP_KEEPALIVE, "");
        lsr_wait(lsr, 1000);
    }
    ignore_sent(lsr);
    lsr_wait(lsr, 900);
    expect_sent(lsr, LDP_NOTIFICATION, STATUS("0000000f"));
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) FIRST FORWARDING);
    lsr_free(lsr);
}

Test(labels, an_adopted_one_receives_for_a_while_and_is_not_advertised_again)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr_add(lsr, 100, PW_ETHERNET)->previous_label = 0x500;
    lsr_configure(lsr);
    cr_assert_eq(lsr_outcome(lsr, 100).in_label, 0x500);
    lsr_wait(lsr, 10000);
    cr_assert_eq(lsr_outcome(lsr, 100).in_label, NO_LABEL);
    lsr_open_session(lsr);
    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) LABEL("00000501") FORWARDING);
    lsr_free(lsr);
}

Test(labels, the_peer_may_not_give_a_reserved_one)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) LABEL("00000003"));
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD) LABEL("00000003") BECAUSE("0000002a"));
    expect_down(lsr, 100, PW_DOWN_NO_REMOTE_LABEL, "reserved label 3");
    lsr_free(lsr);
}

Test(labels, mappings_that_we_have_no_use_for_are_kept_within_a_limit)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);
    char tlvs[128];

    for (u32 i = 1; i <= 2 * MAX_PSEUDOWIRES; i++) {
        expect_silence(lsr);
        snprintf(tlvs, sizeof(tlvs), "0100 000c 80 8005 04 00000000 %08x" THEIRS, 0x10000 + i);
        lsr_hear(lsr, LDP_LABEL_MAPPING, tlvs);
    }
    expect_sent(lsr, LDP_LABEL_RELEASE,
                "0100 000c 80 8005 04 00000000 00012000" THEIRS BECAUSE("0000000e"));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THEIRS);
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(reload, only_the_difference_is_signalled)
{
    struct test_lsr *lsr = established_port(true);

    lsr->pws[0].config.exp = 5;
    lsr_configure(lsr);
    expect_silence(lsr);
    lsr->pw_count--;
    lsr_configure(lsr);
    expect_sent(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) LABEL("000003ea"));
    expect_silence(lsr);
    expect_up(lsr, 1);
    lsr_free(lsr);
}

Test(control_word, a_release_of_the_old_c_bit_spares_the_new_mapping)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITHOUT_WORD) THEIRS FORWARDING);
    lsr_hear(lsr, LDP_LABEL_RELEASE, PW_100(WITH_WORD));
    expect_up(lsr, 100);
    lsr_free(lsr);
}

Test(status, a_peer_that_maps_afresh_may_take_it_up)
{
    struct test_lsr *lsr = established("");

    lsr_hear(lsr, LDP_LABEL_WITHDRAW, PW_100(WITH_WORD) THEIRS);
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) THEIRS FORWARDING);
    ignore_sent(lsr);
    set_faults(lsr, 1, CIRCUIT_FAULT);
    expect_sent(lsr, LDP_NOTIFICATION, STATUS_FOLLOWS PW_STATUS("00000006") PW_100(WITH_WORD));
    lsr_free(lsr);
}
