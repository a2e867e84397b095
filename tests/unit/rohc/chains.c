/* IR and IR-DYN packets of each profile (RFC 3095 section 5.7.7, RFC 3843 section 3). */
#include "link.h"

/* The check values of CRC-3/ROHC, CRC-7/ROHC and CRC-8/ROHC, which vouch for the figures. */
Test(chains, the_tests_own_crc)
{
    const u8 *const digits = (const u8 *)"123456789";

    cr_assert_eq(plain_crc(3, digits, 9), 0x6);
    cr_assert_eq(plain_crc(7, digits, 9), 0x53);
    cr_assert_eq(plain_crc(8, digits, 9), 0xd0);
    cr_assert_eq(~plain_crc(32, digits, 9), 0xcbf43926);
}

Test(chains, rtp_starts_with_three_irs)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link_expect(&link, "xe0e0 xfd x01 c8 x4011c6336402cb007102 x27104e20 x11223344 "
                       "x004020002000 x0000 x9012006400003e80000580a0");
    link_expect(&link, "xe0 xfd x01 c8 " RTP_STATIC IPV4_DYNAMIC "k16 " RTP_DYNAMIC);
    link_expect(&link, "xe0 xfd x01 c8 " RTP_STATIC IPV4_DYNAMIC "k16 " RTP_DYNAMIC);
    link_expect(&link, "110 t5 1 0 s6 0 c7");
    link_free(&link);
}

Test(chains, ipv6_inside_ipv4)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link.flow.tunnelled = true;
    link.flow.outer.dont_fragment = true;
    link.flow.ip = (struct ip_fields){.version = 6, .tos = 0xb8, .ttl = 9, .flow_label = 0xabcde};
    link.flow.udp.checksum = CHECKSUM_VALID;
    link.flow.rtp.marker = link.flow.rtp.padding = link.flow.rtp.extension = true;
    link_expect(&link,
                "xe0e0 xfd x01 c8 x40 x29 " ADDRESSES "x6abcde x11 " ADDRESSES6 PORTS "x11223344 "
                "x00 x40 x7000 10100000 x00 xb8 x09 x00 k16 "
                "xb0 x92 s16 u32 x00 00010101 x80a0");
    link_carry(&link, 4);
    /* The base header's IP-ID is the outer header's, there being no other. */
    link.flow.outer.id += 2;
    link_expect(&link, "10 0 i5 0 s4 c3 k16");
    link_free(&link);
}

Test(chains, udp_esp_and_ip)
{
    const char *const figures[] = {
        [UDP] = "xe0e0 xfd x02 c8 x40 x11 " ADDRESSES PORTS IPV4_DYNAMIC "k16 s16",
        [ESP] = "xe0e0 xfd x03 c8 x40 x32 " ADDRESSES "x11223344 " IPV4_DYNAMIC "s32",
        [IP] = "xe0e0 xfd x04 c8 x40 x01 " ADDRESSES IPV4_DYNAMIC "s16",
    };

    for (enum profile profile = UDP; profile <= IP; profile++) {
        struct rohc_settings settings = usual_settings(ROHC_MODE_U);

        settings.options.reorder_depth = 0;

        struct link link = link_with(settings, profile);

        link_expect(&link, figures[profile]);
        link_carry(&link, 2);
        /* These IRs have no mode field, so the mode follows them. */
        link_expect(&link, "110 s5 1 c7 11 1 01 0 0 0 s8");
        link_carry(&link, 3);
        link_expect(&link, "110 s5 1 c7 00 s3 i3");
        link_free(&link);
    }
}

Test(chains, a_checksum_that_appears_takes_an_ir_dyn)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link_carry(&link, 520);
    link.flow.udp.checksum = CHECKSUM_VALID;
    link_expect(&link, "xf8 x01 c8 " IPV4_DYNAMIC "k16 " RTP_DYNAMIC);
    cr_assert_eq(first_octet(link_carry(&link, 11)), 0xf8);
    link_expect(&link, "0 s4 c3 k16");
    /* One that turns wrong is carried as it is. */
    link.flow.udp.checksum = CHECKSUM_WRONG;
    link_expect(&link, "xe0 xfd x01 c8 " RTP_STATIC IPV4_DYNAMIC "k16 " RTP_DYNAMIC);
    link_carry(&link, 2);
    link_expect(&link, "110 t5 1 0 s6 0 c7 k16");
    link_free(&link);
}

Test(chains, the_ip_profile_sends_a_constant_id_as_such)
{
    struct link link = link_new(ROHC_MODE_U, IP);

    link.flow.ip.id = link.flow.id_step = 0;
    link_expect(&link, "xe0e0 xfd x04 c8 x40 x01 " ADDRESSES "x00 x40 x0000 00110000 x00 s16");
    link_carry(&link, 520);
    link_expect(&link, "110 s5 1 c7 00 s3 000");
    link.flow.ip.id = 0x5555;
    link_expect(&link, "xf8 x04 c8 x00 x40 x5555 01100000 x00 s16");
    link_free(&link);
}

Test(chains, so_does_a_call_in_a_capture)
{
    struct link link = link_checked(ROHC_MODE_U);

    link.flow.ip.id = link.flow.id_step = 0;
    link_expect(&link,
                "xe0e0 xfd x01 c8 " RTP_STATIC "x00 x40 x0000 00110000 x00 k16 " RTP_DYNAMIC);
    link_carry(&link, 2);
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

/* RFC 4815 section 11 does not define SID for RTP. */
Test(chains, and_a_live_one_once_its_peer_shows_that_it_knows_the_flag)
{
    enum {
        SILENT_PEER,
        MARKING_PEER,
        PEER_WITH_SID,
        PEERS
    };
    struct rohc_settings settings = usual_settings(ROHC_MODE_O);

    settings.live = true;
    for (u32 peer = 0; peer < PEERS; peer++) {
        struct link link = link_with(settings, RTP);
        struct link back = {link.far, link.near, link.flow, .now = link.now};

        link.flow.udp.checksum = CHECKSUM_VALID;
        link.flow.ip.id = link.flow.id_step = 0;
        link.foreign = peer != MARKING_PEER;
        link_expect(&link, "xe0e0e0e0 xfd x01 c8 " RTP_STATIC
                           "x00 x40 x0000 01100000 x00 k16 " RTP_DYNAMIC);
        if (peer == PEER_WITH_SID)
            cr_assert_eq(link_offer(&back, "xfd x01 c8 " RTP_STATIC
                                           "x00 x40 r16 00110000 x00 k16 " RTP_DYNAMIC),
                         REASON_NONE);
        link_carry(&link, 40);
        link_expect(&link, peer == SILENT_PEER ? "0 s4 c3 x0000 k16" : "0 s4 c3 k16");
        link_free(&link);
    }
}

Test(chains, a_third_ip_header_is_payload)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link.flow.tunnelled = true;

    const struct packet inner = link_packet(&link);
    const struct packet packet =
        ip_packet(&(struct ip_fields){.id = 1}, 4, inner.bytes, inner.size);
    const struct wire wire = link_compress(&link, &packet);
    const struct packet chain = draw_header("x40 x04 " ADDRESSES "xc0 x04 " ADDRESSES, NULL);

    cr_assert_eq(wire.packet.bytes[3], IP);
    expect_octets(wire.packet.bytes + 5, chain.size, &chain, "the static chain");
    cr_assert_eq(link_deliver(&link, &wire, &packet), REASON_NONE);
    link_free(&link);
}

Test(chains, the_static_chain_may_come_alone)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    const struct packet alone = draw_header("xfc x01 c8 " RTP_STATIC, NULL);

    cr_assert_eq(link_offer(&link, "xf8 x01 c8 " IPV4_DYNAMIC "k16 " RTP_DYNAMIC),
                 REASON_NO_CONTEXT);
    cr_assert_eq(feed(link.far, &alone, false, link.now), REASON_CONTEXT_ONLY);
    cr_assert_eq(link_offer(&link, "110 t6 0 s6 0 c7"), REASON_NO_CONTEXT);
    cr_assert_eq(link_offer(&link, "xf8 x01 c8 " IPV4_DYNAMIC "k16 " RTP_DYNAMIC), REASON_NONE);
    cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE);
    link_free(&link);
}

/* RFC 4815 section 6.3. */
Test(chains, a_new_static_chain_alone_leaves_the_dynamic_part)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);
    const struct packet ssrc = draw_header("xfc x01 c8 x40 x11 " ADDRESSES PORTS "x55667788", NULL);
    const struct packet ipv6 =
        draw_header("xfc x01 c8 x600000 x11 " ADDRESSES6 PORTS "x55667788", NULL);

    link_carry(&link, 8);
    link.flow.rtp.ssrc = 0x55667788;
    cr_assert_eq(feed(link.far, &ssrc, false, link.now), REASON_CONTEXT_ONLY);
    cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE);
    cr_assert_eq(link_offer(&link, "110 t5 1 0 s6 0 c7"), REASON_NONE);
    link.flow.ip.version = 6;
    cr_assert_eq(feed(link.far, &ipv6, false, link.now), REASON_CONTEXT_ONLY);
    cr_assert_eq(link_offer(&link, "110 t6 0 s6 0 c7"), REASON_NO_CONTEXT);
    link_free(&link);
}

/* RFC 3095 section 5.11.1 and RFC 3843 section 3.5. */
Test(chains, an_ir_dyn_may_shorten_the_chain_but_not_lengthen_it)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link_carry(&link, 4);
    link.flow.profile = UDP;
    cr_assert_eq(link_offer(&link, "xf8 x02 c8 " IPV4_DYNAMIC "k16 s16"), REASON_NONE);
    cr_assert_eq(link_offer(&link, "10 i6 s5 c3"), REASON_NONE);
    link.flow.profile = RTP;
    cr_assert_eq(link_offer(&link, "xf8 x01 c8 " IPV4_DYNAMIC "k16 " RTP_DYNAMIC),
                 REASON_MALFORMED);
    link_free(&link);
}

Test(chains, a_damaged_or_short_ir_changes_nothing)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    const struct packet packet = link_packet(&link);
    const struct wire wire = link_compress(&link, &packet);
    struct rohc_flow_report report;

    for (u32 at = padding_of(&wire.packet) + 1; at < wire.header_size; at++) {
        struct packet damaged = wire.packet;

        damaged.bytes[at] ^= 0x04;
        cr_assert_neq(feed(link.far, &damaged, false, link.now), REASON_NONE, "octet %u", at);
        damaged = wire.packet;
        damaged.size = at;
        cr_assert_eq(feed(link.far, &damaged, false, link.now), REASON_MALFORMED, "%u octets", at);
    }
    cr_assert_not(rohc_report_received(link.far, 0, &report));
    link_free(&link);
}

Test(chains, unidirectional_mode_refreshes)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    u32 irs = 0;
    u32 ir_dyns = 0;

    link_carry(&link, 3);
    for (u32 i = 0; i < 1050; i++) {
        const u8 first = first_octet(link_carry(&link, 1));

        irs += first == 0xfd;
        ir_dyns += first == 0xf8;
    }
    cr_assert(irs == 2 && ir_dyns == 2, "%u IRs and %u IR-DYNs in 21 s", irs, ir_dyns);
    link_free(&link);
}

Test(chains, a_flow_that_is_beyond_us_is_rejected)
{
    const char *const figures[] = {
        /* Three IP headers */
        "xfd x04 c8 x40 x04 " ADDRESSES "x40 x04 " ADDRESSES "x40 x01 " ADDRESSES,
        /* An ESP header in the list */
        "xfd x04 c8 x40 x01 " ADDRESSES "x00 x40 x0000 x20 x01 x80 x320000000100000001 x0000",
        /* Two GRE headers */
        "xfd x04 c8 x40 x01 " ADDRESSES "x00 x40 x0000 x20 x02 x89 x2f00 x2f00 x0000",
    };

    for (u32 i = 0; i < ARRAY_SIZE(figures); i++) {
        struct link link = link_new(ROHC_MODE_O, IP);
        const struct packet ir = draw_header(figures[i], NULL);

        cr_assert_eq(feed(link.far, &ir, false, link.now), REASON_MALFORMED);
        link_expect_feedback(&link, "10 01 x00 0000 x30 x20 x11 c8");
        link_free(&link);
    }
}

/* What follows is from a widespread compressor that departs from the RFCs. */

Test(chains, an_ir_without_a_payload_is_still_a_packet)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    const struct flow *const flow = &link.flow;
    const struct packet packet = rtp_packet(&flow->ip, &flow->udp, &flow->rtp, (const u8 *)"", 0);
    const struct wire wire = {.packet = draw_packet("xfd x01 c8 " RTP_STATIC IPV4_DYNAMIC
                                                    "k16 " RTP_DYNAMIC,
                                                    &(struct subject){&packet, RTP, 0})};

    cr_assert_eq(link_deliver(&link, &wire, &packet), REASON_NONE);
    /* Ours keeps to section 5.7.7, by way of a profile for which the RTP header is payload. */
    cr_assert_eq(link_compress(&link, &packet).packet.bytes[4], UDP);
    link_free(&link);
}

Test(chains, a_bare_empty_list_in_an_ir_dyn_keeps_one_that_had_a_generation)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link.flow.ip.version = 6;
    link.flow.extensions = "1100 010400000000";
    link_carry(&link, 4);
    cr_assert_eq(link_offer(&link, "xf8 x01 c8 x00 x40 x00 k16 " RTP_DYNAMIC), REASON_NONE);
    link.flow.extensions = NULL;
    cr_assert_eq(link_offer(&link, "xf8 x01 c8 x00 x40 x20 x09 k16 " RTP_DYNAMIC), REASON_NONE);
    link_free(&link);
}

Test(chains, what_a_uo_1_id_told_is_tried_when_the_context_fails)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    link.flow.rtp.payload_type = 8;
    cr_assert_eq(link_offer(&link, "10 0 i5 1 s4 c3 11 0 0 1 0 0 1 01 100000 x08 k16"),
                 REASON_NONE);
    cr_assert_eq(link_offer(&link, "0 s4 c3 k16"), REASON_NONE);
    cr_assert_eq(link_offer(&link, "0 s4 c3 k16"), REASON_NONE);
    link_free(&link);
}

Test(chains, what_a_uo_1_id_told_outlasts_packets_that_do_not_need_it)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link.flow.udp.checksum = CHECKSUM_VALID;
    link_carry(&link, 8);
    /* A stride of 80, then a payload type, and then neither. */
    cr_assert_eq(link_offer(&link, "10 0 i5 1 s4 c3 11 0 1 0 0 0 1 10 u14 01 000010 x50 k16"),
                 REASON_NONE);
    link.flow.rtp.payload_type = 8;
    for (u32 i = 0; i < 2; i++)
        cr_assert_eq(link_offer(&link, "10 0 i5 1 s4 c3 11 0 1 0 0 0 1 10 u14 01 100000 x08 k16"),
                     REASON_NONE);
    link.flow.rtp.timestamp -= 80;
    cr_assert_eq(link_offer(&link, "0 s4 c3 k16"), REASON_NONE);
    link_free(&link);
}

/* One time in eight, the CRC passes by the old stride too. */
Test(chains, a_stride_that_a_uo_1_id_told_wins_a_tie)
{
    for (u32 run = 0; run < 64; run++) {
        struct link link = link_foreign(ROHC_MODE_U, RTP);

        link_carry(&link, 8 + run);
        cr_assert_eq(link_offer(&link, "10 0 i5 1 s4 c3 11 0 1 0 0 0 1 10 u14 01 000010 x50"),
                     REASON_NONE);
        for (u32 i = 0; i < 3; i++) {
            link.flow.rtp.timestamp -= 80;
            cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE, "run %u", run);
        }
        link_free(&link);
    }
}
