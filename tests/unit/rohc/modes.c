/* Feedback and the transitions between modes (RFC 3095 sections 5.4 to 5.6 and 5.7.6). */
#include "link.h"

static u8 sending_mode(const struct link *link)
{
    struct rohc_flow_report report;

    cr_assert(rohc_report_sent(link->near, 0, &report));
    return report.mode;
}

static void ask_for(struct link *link, enum rohc_mode mode)
{
    const struct rohc_settings settings = usual_settings(mode);

    rohc_set_options(link->far, &settings.options);
}

Test(modes, unidirectional_mode_says_nothing_while_all_is_well)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link.one_way = true;
    link_carry(&link, 600);
    link_expect_feedback(&link, NULL);
    link_free(&link);
}

Test(modes, optimistic_mode_acknowledges_only_irs)
{
    struct link link = link_checked(ROHC_MODE_O);

    link.one_way = true;
    link_carry(&link, 1);
    link_expect_feedback(&link, "00 10 x06 0100 x11 c8");
    link_carry(&link, 1);
    link_expect_feedback(&link, "00 10 x06 0101 x11 c8");
    link_give_feedback(&link, "00 10 x06 0100 x11 c8");
    cr_assert_eq(sending_mode(&link), ROHC_MODE_O);
    link_expect(&link, "0 s4 c3 k16");
    link.flow.rtp.timestamp += 16000;
    link_carry(&link, 100);
    link_expect_feedback(&link, NULL);
    link_free(&link);
}

Test(modes, the_handshake_to_reliable_mode)
{
    struct link link = link_checked(ROHC_MODE_U);

    link_carry(&link, 8);
    link.one_way = true;
    ask_for(&link, ROHC_MODE_R);
    link_expect(&link, "0 s4 c3 k16");
    link_expect_feedback(&link, "00 11 x06 1100 x11 c8");
    /* Without a CRC it starts nothing, and ends nothing (RFC 4815 section 3.2). */
    link_give_feedback(&link, "00 11 x06 1100");
    link_expect(&link, "0 s4 c3 k16");
    link_expect_feedback(&link, "00 11 x06 1101 x11 c8");
    link_give_feedback(&link, "00 11 x06 1101 x11 c8");
    for (u32 i = 0; i < 6; i++)
        link_expect(&link, "110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 11 000000 k16");
    link_give_feedback(&link, "x73");
    /* Nor is another request heard meanwhile, or an ACK of a packet that had the old mode. */
    link_give_feedback(&link, "00 10 x06 1101 x11 c8");
    link_expect(&link, "110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 11 000000 k16");
    link_give_feedback(&link, "00 11 x07 0100 x11 c8");
    link_expect(&link, "00 s6 k16");
    link_free(&link);
}

Test(modes, every_transition_completes_despite_lost_feedback)
{
    const enum rohc_mode tour[] = {ROHC_MODE_O, ROHC_MODE_R, ROHC_MODE_O,
                                   ROHC_MODE_U, ROHC_MODE_R, ROHC_MODE_U};

    for (enum profile profile = RTP; profile <= IP; profile++) {
        struct link link = link_new(ROHC_MODE_U, profile);
        struct rohc_compressed lost;

        link_carry(&link, 8);
        for (u32 i = 0; i < ARRAY_SIZE(tour); i++) {
            ask_for(&link, tour[i]);
            for (u32 packet = 0; packet < 24; packet++) {
                link.one_way = packet % 3 != 0;
                link_carry(&link, 1);
                rohc_take_feedback(link.far, &lost);
            }
            cr_assert_eq(sending_mode(&link), tour[i], "profile %d, step %u", profile, i);
            cr_assert_eq(link_carry(&link, 1).header_size, tour[i] == ROHC_MODE_R ? 1 : 3);
            cr_assert_eq(rohc_feedback_waiting(link.far), ROHC_NO_FEEDBACK);
        }
        link_free(&link);
    }
}

Test(modes, reliable_mode_updates_once_in_32_packets)
{
    struct link link = link_new(ROHC_MODE_R, RTP);
    u32 octets = 0;

    link_carry(&link, 8);
    for (u32 i = 0; i < 320; i++)
        octets += link_carry(&link, 1).header_size;
    cr_assert_eq(octets, 330);
    link_free(&link);
}

/* Section 5.5.2.2, and RFC 4815 section 8.5. */
Test(modes, reliable_mode_acknowledges_with_every_bit_that_it_was_sent)
{
    struct link link = link_new(ROHC_MODE_R, ESP);

    link_carry(&link, 8);
    link.one_way = true;
    link.flow.rtp.sequence = 0xabcd;
    link_carry(&link, 1);
    link_expect_feedback(&link, "00 11 x00 0000 x41 x01 x41 xab x41 xcd x11 c8");
    link_give_feedback(&link, "00 11 x00 0000 x41 x01 x41 xab x41 xcd x11 c8");
    link.one_way = false;
    cr_assert_eq(link_carry(&link, 3).header_size, 1);
    link_free(&link);
}

Test(modes, reliable_mode_outlasts_a_silent_reverse_leg)
{
    struct link link = link_new(ROHC_MODE_R, RTP);
    struct rohc_compressed lost;

    link_carry(&link, 8);
    link.one_way = true;
    for (u32 i = 0; i < 1500; i++) {
        link.flow.rtp.timestamp += i % 50 ? 0 : 3200;
        link_lose(&link, i % 100 ? 0 : 70);
        link_carry(&link, 1);
        rohc_take_feedback(link.far, &lost);
    }
    link.one_way = false;
    link_carry(&link, 110);
    cr_assert_leq(link_carry(&link, 1).header_size, 2);
    link_free(&link);
}

Test(modes, a_nack_brings_an_ir_dyn_and_a_static_nack_an_ir)
{
    struct link link = link_new(ROHC_MODE_O, RTP);

    link_carry(&link, 160);
    link_give_feedback(&link, "01 10 x06 1011 x11 c8");
    cr_assert_eq(first_octet(link_carry(&link, 1)), 0xf8);
    link_carry(&link, 8);
    link_give_feedback(&link, "10 10 x00 0000 x30 x11 c8");
    cr_assert_eq(first_octet(link_carry(&link, 1)), 0xfd);
    cr_assert_eq(rohc_tally(link.near).repairs_heard, 2);
    link_free(&link);
}

Test(modes, options_are_checked_and_unknown_ones_skipped)
{
    const struct {
        const char *figure;
        bool heard;
    } rows[] = {
        {"01 01 x06 1011 x51 x14 x61 x02 x71 x03 xe3 xaabbcc x11 c8",
         true}, /* CLOCK, JITTER, LOSS */
        {"01 01 x06 1011", true},
        {"01 01 x06 1011 x11 x00", false},        /* a wrong CRC */
        {"01 01 x06 1011 x11 x00 x11 c8", false}, /* two that differ */
        {"01 01 x06 1011 x42 x00", false},        /* an option that overruns */
        {"xe1 01 01 x06 1011 x11 c8", false},     /* another CID */
    };

    for (u32 i = 0; i < ARRAY_SIZE(rows); i++) {
        struct link link = link_new(ROHC_MODE_U, RTP);

        link_carry(&link, 8);
        link_give_feedback(&link, rows[i].figure);
        cr_assert_eq(link_carry(&link, 1).header_size > 3, rows[i].heard, "%s", rows[i].figure);
        link_free(&link);
    }
}

Test(modes, a_rejected_flow_takes_the_ordinary_path)
{
    struct link link = link_new(ROHC_MODE_O, RTP);
    struct rohc_compressed out;

    link_carry(&link, 4);
    link_give_feedback(&link, "00 10 x06 0111 x20");
    link_carry(&link, 1);
    link_give_feedback(&link, "00 10 x06 0111 x20 x11 c8");

    const struct packet packet = link_packet(&link);

    cr_assert_eq(rohc_compress(link.near, packet.bytes, packet.size, ANY_ROOM, link.now, &out),
                 REASON_NOT_COMPRESSIBLE);
    link_free(&link);
}

/* RFC 3843 section 3.4. */
Test(modes, the_ip_profile_may_decline_a_mode)
{
    struct link link = link_foreign(ROHC_MODE_U, IP);
    struct rohc_compressed out;

    link_carry(&link, 8);
    link.one_way = true;
    ask_for(&link, ROHC_MODE_R);
    cr_assert_eq(link_offer(&link, "110 s5 1 c7 11 0 00 0 0 0"), REASON_NONE);
    cr_assert(rohc_take_feedback(link.far, &out));
    cr_assert_eq(out.packet.header[1] >> 4, ROHC_MODE_U);
    cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE);
    link_expect_feedback(&link, NULL);
    link_free(&link);
}

Test(modes, either_end_may_restart)
{
    for (u32 run = 0; run < 3 * 4 * 2; run++) {
        struct rohc_settings settings = usual_settings(ROHC_MODE_U + run % 3);

        settings.remote.contexts = 1; /* so that every profile has CID 0, also after the restart */

        struct link link = link_with(settings, RTP + run / 3 % 4);

        link_carry(&link, 20);
        if (run < 3 * 4) {
            cr_assert(rohc_reset_decompressor(link.far, &settings));

            const struct packet packet = link_packet(&link);
            const struct wire wire = link_compress(&link, &packet);

            cr_assert_eq(link_deliver(&link, &wire, &packet), REASON_NO_CONTEXT);
        } else {
            /* The far end may be in R-mode, and its feedback takes a while. */
            cr_assert(rohc_reset_compressor(link.near, &settings));
            link.one_way = true;
            link_carry(&link, 20);
            link.one_way = false;
        }
        cr_assert_eq(link_carry(&link, 20).header_size, run % 3 == 2 ? 1 : 3, "run %u", run);
        cr_assert_eq(sending_mode(&link), settings.options.rohc_mode, "run %u", run);
        link_free(&link);
    }
}
