/* Loss and reordering, case by case: repairs (RFC 3095 section 5.3.2.2) and RFC 4224. */
#include "link.h"

/* Of so many UO-0 packets from another compressor, how many are dropped. */
static u32 dropped_of_offered(struct link *link, u32 packets)
{
    const char *const figure = link->flow.udp.checksum == CHECKSUM_ZERO ? "0 s4 c3" : "0 s4 c3 k16";
    u32 dropped = 0;

    while (packets--)
        dropped += link_offer(link, figure) != REASON_NONE;
    return dropped;
}

Test(damage, a_wrapped_sequence_number_is_repaired_by_the_clock)
{
    for (u32 lost = 13; lost < 100; lost++) {
        for (enum udp_checksum checksum = CHECKSUM_VALID; checksum <= CHECKSUM_ZERO; checksum++) {
            struct link link = link_foreign(ROHC_MODE_U, RTP);

            link.one_way = true;
            link.flow.udp.checksum = checksum;
            link_carry(&link, 8 + lost % 7);
            link_lose(&link, lost);
            /* Without a checksum to prove it, a repair waits until the CRC leaves no doubt. */
            cr_assert_eq(dropped_of_offered(&link, 20) == 0,
                         checksum == CHECKSUM_VALID || lost < 14, "%u lost", lost);
            cr_assert_eq(dropped_of_offered(&link, 1), 0);
            link_free(&link);
        }
    }
}

Test(damage, a_wrong_update_is_undone)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link.one_way = true;
    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    link_skip(&link, 9);
    cr_assert_eq(link_offer(&link, "0 s4 c3 k16"), REASON_NONE);
    link_skip(&link, -10);
    cr_assert_eq(link_dropped_of(&link, 20), 0);
    link_free(&link);
}

Test(damage, a_lost_change_is_repaired_by_one_nack)
{
    for (u32 jump = 1; jump < 200; jump++) {
        struct link link = link_new(ROHC_MODE_O, RTP);

        link.flow.udp.checksum = CHECKSUM_VALID;
        link_carry(&link, 8);
        link.flow.rtp.timestamp += 160 * jump;
        link_lose(&link, 12 + jump % 32);
        cr_assert_eq(link_dropped_of(&link, 20), 1, "a jump of %u", jump);
        cr_assert_eq(rohc_tally(link.far).repairs_asked, 1);
        link_free(&link);
    }
}

Test(damage, nacks_are_few_while_the_repair_is_on_its_way)
{
    struct link link = link_foreign(ROHC_MODE_O, RTP);
    struct rohc_flow_report report;

    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    link.one_way = true;
    link.flow.rtp.timestamp += 1600;
    link_lose(&link, 12);
    cr_assert_eq(link_send(&link), REASON_BAD_CHECKSUM);
    cr_assert_eq(rohc_feedback_waiting(link.far), ROHC_FEEDBACK_URGENT);
    link_expect_feedback(&link, "01 10 x06 1011 x11 c8");
    cr_assert_eq(link_dropped_of(&link, 29), 29);
    cr_assert_eq(rohc_tally(link.far).repairs_asked, 3);
    cr_assert(rohc_report_received(link.far, 0, &report) && report.damaged);
    link_free(&link);
}

Test(damage, an_unknown_context_asks_for_an_ir)
{
    struct link link = link_new(ROHC_MODE_O, RTP);

    link.one_way = true;
    link_lose(&link, 3);
    cr_assert_eq(link_send(&link), REASON_NO_CONTEXT);
    link_expect_feedback(&link, "10 10 x00 0000 x30 x11 c8");
    link_free(&link);
}

Test(damage, a_reused_cid_never_delivers_under_the_old_header)
{
    for (u32 run = 0; run < 300; run++) {
        struct link link = link_new(ROHC_MODE_U + run % 3, RTP);

        link.flow.udp.checksum = CHECKSUM_VALID;
        link_carry(&link, 8);
        link.now += 31 * NS_PER_SECOND;
        link.flow.udp.source_port = 12000 + run;
        link_skip(&link, -3);
        link_lose(&link, 3);
        cr_assert_leq(link_dropped_of(&link, 20), 1);
        cr_assert_eq(link_carry(&link, 1).cid, 0);
        link_free(&link);
    }
}

Test(damage, a_call_comes_back_from_a_long_hold)
{
    for (u32 run = 0; run < 3 * 8; run++) {
        struct rohc_settings settings = usual_settings(ROHC_MODE_U + run / 8);

        settings.live = true;

        struct link link = link_with(settings, RTP);

        link.flow.udp.checksum = run & 1 ? CHECKSUM_VALID : CHECKSUM_ZERO;
        link_carry(&link, 16);
        link.now += (run & 2 ? 30 : 35) * NS_PER_SECOND;
        link.flow.rtp.timestamp += run & 4 ? 30 * 8000 : 0;
        cr_assert_eq(link_dropped_of(&link, 20), 0, "run %u", run);
        link_free(&link);
    }
}

Test(damage, so_does_a_slow_flow_whose_usual_gap_is_near_the_idle_timeout)
{
    for (enum rohc_mode mode = ROHC_MODE_U; mode <= ROHC_MODE_R; mode++) {
        struct rohc_settings settings = usual_settings(mode);

        settings.live = true;
        settings.options.idle_timeout = 1;

        struct link link = link_with(settings, RTP);

        for (u32 i = 0; i < 40; i++) {
            const bool delayed = i % 8 == 7;

            link.now += (delayed ? 900 : 40 + i % 2 * 600) * NS_PER_MS;

            const struct packet packet = link_packet(&link);
            const struct wire wire = link_compress(&link, &packet);

            link.now += delayed ? 150 * NS_PER_MS : 0;
            cr_assert_eq(link_deliver(&link, &wire, &packet), REASON_NONE, "packet %u", i);
        }
        link_free(&link);
    }
}

Test(damage, another_compressors_ir_dyn_does_not_revive_an_old_call)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    link.now += 31 * NS_PER_SECOND;
    link.flow.udp.source_port = 12000;
    cr_assert_eq(link_offer(&link, "xf8 x01 c8 x00 x40 r16 x20 x00 k16 x80 x12 s16 u32 x00"),
                 REASON_BAD_CHECKSUM);
    link_free(&link);
}

Test(damage, a_senders_own_wrong_checksum_gets_through)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    link.flow.udp.checksum = CHECKSUM_WRONG;
    cr_assert_eq(link_offer(&link, "0 s4 c3 k16"), REASON_NONE);
    link_free(&link);
}

Test(damage, but_not_if_a_wrap_explains_it)
{
    for (u32 run = 0; run < 64; run++) {
        struct link link = link_foreign(ROHC_MODE_U, RTP);

        link.flow.udp.checksum = CHECKSUM_VALID;
        link_carry(&link, 8 + run);

        const u64 before = link.now;

        link_lose(&link, 48);
        link.now = before;
        cr_assert_eq(link_dropped_of(&link, 1), 1);
        link_free(&link);
    }
}

Test(damage, live_it_takes_a_repair)
{
    struct rohc_settings settings = usual_settings(ROHC_MODE_U);

    settings.live = true;

    struct link link = link_with(settings, RTP);

    link.foreign = true;
    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    link.one_way = true;
    link.flow.udp.checksum = CHECKSUM_WRONG;
    cr_assert_eq(link_offer(&link, "0 s4 c3 k16"), REASON_BAD_CHECKSUM);
    cr_assert_eq(rohc_feedback_waiting(link.far), ROHC_FEEDBACK_URGENT);
    link_free(&link);
}

Test(damage, without_rtp_it_gets_through_after_a_pause_too)
{
    struct link link = link_foreign(ROHC_MODE_U, UDP);

    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    link.now += 30 * PACKET_TIME;
    link.flow.udp.checksum = CHECKSUM_WRONG;
    cr_assert_eq(link_offer(&link, "0 s4 c3 k16"), REASON_NONE);
    link_free(&link);
}

/* Holds one packet back for `places`, with a leap of the timestamp and IP ID just after it. */
static enum reason overtake(struct link *link, u32 places, bool leap)
{
    const struct packet packet = link_packet(link);
    const struct wire wire = link_compress(link, &packet);

    link->flow.rtp.timestamp += leap ? 1600 : 0;
    link->flow.ip.id += leap ? 2 : 0;
    link_carry(link, places);
    return link_deliver(link, &wire, &packet);
}

Test(damage, a_packet_within_the_depth_is_restored)
{
    const u8 depths[] = {1, 2, 5, ROHC_MAX_REORDER_DEPTH};

    for (u32 run = 0; run < 3 * 4 * ARRAY_SIZE(depths); run++) {
        struct rohc_settings settings = usual_settings(ROHC_MODE_U + run % 3);
        const u8 depth = settings.options.reorder_depth = depths[run / 12];
        struct link link = link_with(settings, RTP + run / 3 % 4);

        link_carry(&link, 40);
        for (u32 round = 0; round < 40; round++) {
            cr_assert_eq(overtake(&link, 1 + round % depth, round % 3), REASON_NONE,
                         "run %u, round %u", run, round);
            link_carry(&link, round % 11);
        }
        link_free(&link);
    }
}

Test(damage, a_later_one_is_dropped_alone)
{
    for (enum rohc_mode mode = ROHC_MODE_U; mode <= ROHC_MODE_R; mode++) {
        struct link link = link_new(mode, RTP);

        link.flow.udp.checksum = CHECKSUM_VALID;
        link_carry(&link, 8);
        for (u32 round = 0; round < 200; round++) {
            overtake(&link, 2 + round % 6, round % 2);
            link_carry(&link, 5);
        }
        cr_assert_eq(rohc_tally(link.far).repairs_asked, 0);
        link_free(&link);
    }
}

/* The rest are of disorder before the compressor, on a path that has none. */

Test(damage, a_packet_that_comes_late_to_the_compressor_owes_nothing_to_a_reference)
{
    for (enum rohc_mode mode = ROHC_MODE_U; mode <= ROHC_MODE_R; mode++) {
        struct link link = link_new(mode, RTP);

        link_carry(&link, 520);
        link_skip(&link, 2);
        link_carry(&link, 1);
        link_skip(&link, -3);
        cr_assert_eq(link_carry(&link, 1).packet.bytes[0], 0xf8);
        cr_assert_eq(link_carry(&link, 1).packet.bytes[0], 0xf8);
        link_skip(&link, 1);
        cr_assert_leq(link_carry(&link, 1).header_size, 3);
        link_free(&link);
    }
}

Test(damage, an_ack_of_a_repeated_sequence_number_proves_nothing)
{
    struct link link = link_new(ROHC_MODE_R, RTP);

    link_carry(&link, 10);
    link_skip(&link, -1);
    link.flow.ip.ttl = 9;
    link_lose(&link, 1);
    link_give_feedback(&link, "00 11 x06 1101 x11 c8");
    link_carry(&link, 4);
    link_free(&link);
}

Test(damage, both_ends_agree_on_a_pause_after_the_compressor_forgets_a_flow)
{
    for (u32 run = 0; run < 64; run++) {
        const struct rohc_settings settings = usual_settings(ROHC_MODE_U);
        struct link link = link_with(settings, RTP);

        link_carry(&link, 8 + run);
        cr_assert(rohc_reset_compressor(link.near, &settings));
        for (u32 i = 0; i < 6; i++) {
            link.now += i ? NS_PER_SECOND * 9 / 10 : 31 * NS_PER_SECOND;
            link_carry(&link, 1);
        }
        link_free(&link);
    }
}
