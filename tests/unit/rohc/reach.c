/* Between two of our own ends, a packet is delivered only if it is certain (user/rohc/reach.h). */
#include "link.h"

#define IR  "xfd x01 c8 " RTP_STATIC IPV4_DYNAMIC "k16 " RTP_DYNAMIC
#define TTL "110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 01000100 x3f k16"

struct held {
    struct packet packet;
    struct wire wire;
};

static struct held hold_back(struct link *link)
{
    const struct packet packet = link_packet(link);

    return (struct held){packet, link_compress(link, &packet)};
}

static enum reason let_go(struct link *link, const struct held *held)
{
    return link_deliver(link, &held->wire, &held->packet);
}

static struct link live_link(enum rohc_mode mode)
{
    struct rohc_settings settings = usual_settings(mode);

    settings.live = true;

    struct link link = link_with(settings, RTP);

    link.flow.udp.checksum = CHECKSUM_VALID;
    return link;
}

static void restart_near_end(struct link *link)
{
    const struct rohc_settings settings = usual_settings(ROHC_MODE_O);

    cr_assert(rohc_reset_compressor(link->near, &settings));
}

/* A call with the same sum of ports and the same numbers, so that no checksum tells them apart. */
static void start_twin(struct link *link)
{
    link->flow.udp.source_port = 10002;
    link->flow.udp.destination_port = 19998;
}

Test(reach, a_change_that_no_checksum_covers_is_sent_twelve_times)
{
    struct link link = link_checked(ROHC_MODE_U);

    link_carry(&link, 16);
    link.flow.ip.ttl = 63;
    for (u32 i = 0; i < 12; i++)
        link_expect(&link, TTL);
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

Test(reach, a_burst_that_could_hide_one_takes_a_repair)
{
    for (u32 run = 0; run < 3 * 80; run++) {
        struct link link = link_checked(ROHC_MODE_O);
        const u32 lost = 1 + run / 3;

        link_carry(&link, 16);
        link.flow.ip.ttl = run % 3 == 0 ? 1 + run / 3 : 0;
        link.flow.ip.tos = run % 3 == 1 ? run : 0;
        link.flow.ip.id += run % 3 == 2 ? run : 0;
        link_lose(&link, lost);
        cr_assert_eq(link_dropped_of(&link, 20), lost > 11, "run %u", run);
        link_free(&link);
    }
}

Test(reach, an_ip_id_whose_bits_have_wrapped_in_a_burst_is_found)
{
    for (u32 run = 0; run < 64; run++) {
        struct link link = link_checked(ROHC_MODE_U);

        link.one_way = true;
        link.flow.id_step = 7;
        link_carry(&link, 20 + run);
        link_lose(&link, 5 + run % 7);
        link_carry(&link, 4);
        link_free(&link);
    }
}

Test(reach, a_leap_before_the_compressor_owes_nothing_to_a_reference)
{
    struct link link = link_checked(ROHC_MODE_U);

    link_carry(&link, 520);
    link_skip(&link, 9);
    link_expect(&link, "xf8 x01 c8 " IPV4_DYNAMIC "k16 " RTP_DYNAMIC);
    link_free(&link);
}

Test(reach, a_3_bit_crc_alone_is_not_believed)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link_carry(&link, 8);
    cr_assert_neq(link_offer(&link, "0 s4 c3"), REASON_NONE);
    cr_assert_eq(link_offer(&link, "110 t5 1 0 s6 0 c7"), REASON_NONE);
    /* But it is from a compressor that pads any packet, and so means nothing by it. */
    cr_assert_eq(link_offer(&link, "xe0 0 s4 c3"), REASON_NONE);
    cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE);
    link_free(&link);
}

Test(reach, a_header_has_more_bits_if_its_crc_recurs_64_packets_away)
{
    enum {
        LAP = 64,
        COUNT = 2000
    };
    struct link link = link_new(ROHC_MODE_O, RTP);
    struct link ahead = link;
    u8 crcs[COUNT + LAP];
    u32 longer = 0;

    for (u32 i = 0; i < COUNT + LAP; i++) {
        const struct packet packet = link_packet(&ahead);

        crcs[i] = draw_header("0 c7", &(struct subject){&packet, RTP, 0}).bytes[0];
    }
    link_carry(&link, LAP);
    for (u32 i = LAP; i < COUNT; i++) {
        const bool recurs = crcs[i] == crcs[i - LAP] || crcs[i] == crcs[i + LAP];

        link_expect(&link, recurs ? "110 i5 0 0 s6 1 c7 00 s3 i3" : "110 t5 1 0 s6 0 c7");
        longer += recurs;
    }
    cr_assert_gt(longer, 0);
    link_free(&link);
}

Test(reach, a_path_that_stalls_costs_a_call_with_checksums_nothing)
{
    struct link link = link_checked(ROHC_MODE_U);

    link_carry(&link, 16);

    const struct held stalled = hold_back(&link);

    link.now += 2 * NS_PER_SECOND;
    cr_assert_eq(let_go(&link, &stalled), REASON_NONE);
    link_free(&link);
}

/* It looks just like the loss of 64 packets. */
Test(reach, and_one_with_none_a_repair)
{
    struct link link = link_new(ROHC_MODE_O, RTP);

    link_carry(&link, 40);

    const struct held stalled = hold_back(&link);

    cr_assert_eq(stalled.wire.header_size, 3, "it must have just six bits of SN");
    link.now += 400 * NS_PER_MS;
    cr_assert_eq(let_go(&link, &stalled), REASON_SEQUENCE_GAP);
    link_carry(&link, 8);
    link_free(&link);
}

Test(reach, a_late_ir_is_delivered_and_changes_nothing)
{
    struct link link = link_checked(ROHC_MODE_U);

    link_carry(&link, 1);

    const struct held ir = hold_back(&link);

    link_carry(&link, 30);
    cr_assert_eq(let_go(&link, &ir), REASON_NONE);
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

Test(reach, a_context_goes_stale_in_eight_seconds_and_an_ir_follows_seven)
{
    struct link link = link_checked(ROHC_MODE_O);

    link_carry(&link, 16);
    link.now += 7 * NS_PER_SECOND;
    cr_assert_eq(first_octet(link_carry(&link, 1)), 0xfd);
    link.now += 8 * NS_PER_SECOND;
    link.one_way = true;
    cr_assert_eq(link_offer(&link, "110 t5 1 0 s6 0 c7 k16"), REASON_NO_CONTEXT);
    link_expect_feedback(&link, "10 10 x07 0100 x11 c8");
    link_free(&link);
}

Test(reach, after_a_start_only_irs_go_until_one_is_acknowledged)
{
    struct link link = live_link(ROHC_MODE_U);

    link.one_way = true;
    link_expect(&link, "xe0e0e0e0 " IR);
    link_expect(&link, "xe0e0e0 " IR);
    link_lose(&link, 110);
    link.one_way = false;
    link_expect(&link, "xe0 " IR);
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

Test(reach, or_until_no_earlier_context_can_be_left)
{
    struct link link = live_link(ROHC_MODE_U);

    link.one_way = true;
    cr_assert_eq(first_octet(link_carry(&link, 495)), 0xfd);
    link_carry(&link, 10);
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

Test(reach, a_restart_sends_no_call_to_the_one_before)
{
    for (u32 lost = 0; lost < 40; lost++) {
        struct link link = live_link(ROHC_MODE_O);

        link_carry(&link, 16);
        restart_near_end(&link);
        start_twin(&link);
        link_lose(&link, lost);
        cr_assert_eq(link_carry(&link, 150).header_size, 3, "%u lost", lost);
        link_free(&link);
    }
}

/* However long the far end has heard nothing of the old call. */
Test(reach, nor_a_late_packet_to_the_one_after)
{
    for (u32 lost = 0; lost <= 600; lost += 300) {
        struct link link = live_link(ROHC_MODE_O);

        link_carry(&link, 16);
        link_lose(&link, lost);

        const struct held late = hold_back(&link);

        restart_near_end(&link);
        start_twin(&link);
        link_skip(&link, -9);
        link_carry(&link, 8);
        cr_assert_eq(let_go(&link, &late), REASON_NO_CONTEXT, "%u lost", lost);
        link_carry(&link, 150);
        link_free(&link);
    }
}

/* Its CRC leaves out the static chain, and this far end has never known the old call. */
Test(reach, a_young_context_takes_no_ir_dyn)
{
    struct link link = live_link(ROHC_MODE_O);
    const char *const ir_dyn = "xf8 x01 c8 " IPV4_DYNAMIC "k16 " RTP_DYNAMIC;

    link_carry(&link, 8);
    cr_assert_eq(link_offer(&link, ir_dyn), REASON_LATE);
    link_carry(&link, 100);
    cr_assert_eq(link_offer(&link, ir_dyn), REASON_NONE);
    link_free(&link);
}
