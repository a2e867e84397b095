/* CIDs, padding, piggybacking, segments and profile 0 (RFC 5795 section 5), and context policy. */
#include "link.h"
#include "support/random.h"

static enum reason try_compress(struct link *link, const struct packet *packet, u32 room,
                                struct rohc_compressed *out)
{
    return rohc_compress(link->near, packet->bytes, packet->size, room, link->now, out);
}

static struct link link_of_contexts(enum rohc_mode mode, u32 contexts)
{
    struct rohc_settings settings = usual_settings(mode);

    settings.local.contexts = settings.remote.contexts = contexts;
    return link_with(settings, RTP);
}

/* Sends one packet of the call with this number, at once. Returns its CID, or -1 if it has none. */
static int cid_of_call(struct link *link, u16 number)
{
    struct rohc_compressed out;

    link->flow.udp.source_port = 1 + number;

    const struct packet packet = link_packet(link);
    const enum reason reason = try_compress(link, &packet, ANY_ROOM, &out);

    if (reason == REASON_NO_FREE_CONTEXT)
        return -1;
    cr_assert_eq(reason, REASON_NONE);

    const struct wire wire = joined(&out);

    cr_assert_eq(link_deliver(link, &wire, &packet), REASON_NONE);
    return wire.cid;
}

Test(framework, each_cid_takes_its_shortest_form)
{
    const struct {
        u16 cid;
        const char *packet;
        const char *ack;
    } rows[] = {
        {1, "xe1 0 s4 c3 k16", "xe1 00 10 x0e 1111 x11 c8"},
        {15, "xef 0 s4 c3 k16", "xef 00 10 x0e 1111 x11 c8"},
        {16, "0 s4 c3 x10 k16", "x10 00 10 x0e 1111 x11 c8"},
        {128, "0 s4 c3 x8080 k16", "x8080 00 10 x0e 1111 x11 c8"},
        {16383, "0 s4 c3 xbfff k16", "xbfff 00 10 x0e 1111 x11 c8"},
    };

    for (u32 i = 0; i < ARRAY_SIZE(rows); i++) {
        struct link link = link_of_contexts(ROHC_MODE_O, ROHC_CONTEXTS_MAX);

        for (u16 number = 0; number < rows[i].cid; number++)
            cr_assert_eq(cid_of_call(&link, number), number);
        link.flow.udp.source_port = 60000;
        link.flow.rtp.sequence = 0xef;
        link.flow.udp.checksum = CHECKSUM_VALID;
        link.one_way = true;
        cr_assert_eq(link_carry(&link, 1).large_cids, rows[i].cid > 15);
        link_expect_feedback(&link, rows[i].ack);
        link_carry(&link, 2);
        link_expect(&link, rows[i].packet);
        link_free(&link);
    }
}

Test(framework, one_context_answers_to_both_sizes_of_cid)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link_carry(&link, 4);

    const struct packet packet = link_packet(&link);
    const struct wire wire = {
        draw_packet("xe0e0 0 s4 c3 x8000", &(struct subject){&packet, RTP, 0}), .large_cids = true};

    cr_assert_eq(link_deliver(&link, &wire, &packet), REASON_NONE);
    cr_assert_eq(link_offer(&link, "xe0 xf1 x11 xf0 x02 xe811 0 s4 c3"), REASON_NONE);
    /* RFC 3095 section 5.2.6: after feedback, it reads as an Add-CID octet. */
    cr_assert_eq(link_offer(&link, "xf1 x11 xe0 0 s4 c3"), REASON_NONE);
    link_free(&link);
}

Test(framework, malformed_packets_have_a_reason)
{
    const struct {
        const char *hex;
        bool large_cids;
        enum reason reason;
    } rows[] = {
        {"", false, REASON_MALFORMED},
        {"e0e0", false, REASON_MALFORMED},
        {"e1", false, REASON_MALFORMED},
        {"e1 f111", false, REASON_MALFORMED}, /* an Add-CID before feedback */
        {"f411", false, REASON_MALFORMED},
        {"e1 00 01", true, REASON_MALFORMED},
        {"00 c00000", true, REASON_MALFORMED},
        {"f9 0000", false, REASON_MALFORMED},
        {"fd 06 00", false, REASON_MALFORMED}, /* a profile that was not advertised */
        {"fe 00", false, REASON_MALFORMED},    /* a segment, with an MRRU of 0 */
        {"00 10", true, REASON_CID_OUT_OF_RANGE},
        {"e5 00", false, REASON_NO_CONTEXT},
        {"e0 f111", false, REASON_FEEDBACK},
    };
    struct link link = link_new(ROHC_MODE_U, RTP);

    link_carry(&link, 4);
    for (u32 i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct packet packet = hex_packet(rows[i].hex);

        cr_assert_eq(feed(link.far, &packet, rows[i].large_cids, link.now), rows[i].reason, "%s",
                     rows[i].hex);
    }
    link_carry(&link, 1);
    link_free(&link);
}

Test(framework, feedback_rides_on_the_next_packet_that_has_room)
{
    struct link link = link_new(ROHC_MODE_O, RTP);
    struct link back = link;
    struct rohc_flow_report report;
    struct rohc_compressed out;

    back.near = link.far;
    back.far = link.near;
    link_carry(&back, 4);
    link.one_way = true;
    link_carry(&link, 1);
    cr_assert_eq(rohc_feedback_waiting(link.far), ROHC_FEEDBACK_MAY_WAIT);

    const struct packet packet = link_packet(&back);
    const struct packet ack = draw_header("00 10 x06 0100 x11 c8", NULL);

    cr_assert_eq(try_compress(&back, &packet, ANY_ROOM, &out), REASON_NONE);

    const struct wire wire = joined(&out);

    cr_assert(wire.header_size == 8 && wire.packet.bytes[0] == 0xf4);
    expect_octets(wire.packet.bytes + 1, 4, &ack, "the piggybacked ACK");
    cr_assert_eq(rohc_feedback_waiting(link.far), ROHC_NO_FEEDBACK);
    cr_assert_eq(link_deliver(&back, &wire, &packet), REASON_NONE);
    cr_assert(rohc_report_sent(link.near, 0, &report) && report.mode == ROHC_MODE_O);
    link_free(&link);
}

static struct link link_with_segments(u16 far_mrru, u8 depth)
{
    struct rohc_settings settings = usual_settings(ROHC_MODE_U);

    settings.options.reorder_depth = depth;
    settings.local.mrru = far_mrru;
    settings.remote.mrru = 100;
    return link_with(settings, RTP);
}

/* Sends an IR of 46 octets in segments of 20, but for the one numbered `lost`. */
static enum reason send_in_segments(struct link *link, u32 lost)
{
    const struct packet packet = link_packet(link);
    struct rohc_compressed out;
    struct rohc_segmenter segmenter;
    struct packet unit = {0};
    struct wire segment = {0};
    enum reason reason = REASON_NONE;

    cr_assert_eq(try_compress(link, &packet, 20, &out), REASON_NONE);

    const struct wire whole = joined(&out);

    rohc_segmenter_start(&segmenter, &out.packet);
    for (u32 i = 0; (segment.packet.size = rohc_next_segment(&segmenter, segment.packet.bytes, 20));
         i++) {
        const u32 marks = padding_of(&segment.packet);

        /* A unit holds no padding (RFC 5795 section 5.2.5.2), so it goes before the segments. */
        cr_assert_eq(marks, padding_of(&whole.packet));
        cr_assert_eq(segment.packet.bytes[marks], i < 2 ? 0xfe : 0xff);
        packet_append(&unit, segment.packet.bytes + marks + 1, segment.packet.size - marks - 1);
        if (i != lost)
            reason = link_deliver(link, &segment, &packet);
    }
    /* RFC 1662 appendix C.3: what a unit with a good FCS leaves in the register. */
    cr_assert_eq(unit.size, 50);
    cr_assert_eq(plain_crc(32, unit.bytes, unit.size), 0xdebb20e3);
    return reason;
}

Test(framework, segments_up_to_the_mrru)
{
    struct link link = link_with_segments(50, 0);
    struct link small = link_with_segments(49, 0);

    cr_assert_eq(send_in_segments(&link, 1), REASON_BAD_CHECKSUM);
    cr_assert_eq(send_in_segments(&link, ~0), REASON_NONE);
    cr_assert_eq(send_in_segments(&small, ~0), REASON_MALFORMED);
    link_free(&link);
    link_free(&small);
}

Test(framework, a_whole_packet_ends_a_reassembly)
{
    struct link link = link_with_segments(100, 0);

    cr_assert_eq(send_in_segments(&link, 2), REASON_SEGMENT);
    link_carry(&link, 1);
    cr_assert_eq(send_in_segments(&link, ~0), REASON_NONE);
    link_free(&link);
}

Test(framework, a_reordering_path_gets_no_segments)
{
    struct link link = link_with_segments(100, 1);
    const struct packet packet = link_packet(&link);
    struct rohc_compressed out;
    struct rohc_flow_report report;

    cr_assert_eq(try_compress(&link, &packet, 20, &out), REASON_TOO_BIG);
    cr_assert_not(rohc_report_sent(link.near, 0, &report));
    link_free(&link);
}

Test(framework, the_uncompressed_profile_is_received)
{
    struct link link = link_new(ROHC_MODE_O, IP);
    const struct packet packet = link_packet(&link);
    struct wire ir = {hex_packet("fc 03 00"), .large_cids = true};
    struct wire normal = {hex_packet("45 03"), .large_cids = true};

    link.one_way = true;
    packet_append(&ir.packet, &(u8){plain_crc(8, ir.packet.bytes, 3)}, 1);
    cr_assert_eq(link_deliver(&link, &ir, &packet), REASON_CONTEXT_ONLY);
    link_expect_feedback(&link, "xe3 x00");
    packet_append(&ir.packet, packet.bytes, packet.size);
    packet_append(&normal.packet, packet.bytes + 1, packet.size - 1);
    cr_assert_eq(link_deliver(&link, &ir, &packet), REASON_NONE);
    cr_assert_eq(link_deliver(&link, &normal, &packet), REASON_NONE);
    link_free(&link);
}

Test(framework, only_the_peers_profiles_are_used)
{
    const struct {
        u32 profiles;
        int used;
    } rows[] = {{0x1f, RTP}, {0x1d, UDP}, {0x19, IP}, {0x09, -1}};

    for (u32 i = 0; i < ARRAY_SIZE(rows); i++) {
        struct rohc_settings settings = usual_settings(ROHC_MODE_U);
        struct rohc_compressed out;

        settings.remote.profiles = rows[i].profiles;

        struct link link = link_with(settings, RTP);
        const struct packet packet = link_packet(&link);
        const enum reason reason = try_compress(&link, &packet, ANY_ROOM, &out);

        cr_assert_eq(reason == REASON_NONE ? out.packet.header[3 + out.packet.cid] : -1,
                     rows[i].used);
        link_free(&link);
    }
}

Test(framework, what_cannot_be_restored_is_left_alone)
{
    const struct {
        const char *hex;
        enum reason reason;
    } rows[] = {
        {"", REASON_NOT_IP},
        {"55000015 00000000 40010000 c6336402 cb007102 aa", REASON_NOT_IP},
        {"45000015 00000000 40010000 c6336402 cb007102 aa", REASON_BAD_IP_HEADER},
        {"45000015 14b00000 4001ffff c6336402 cb007102 aa", REASON_BAD_IP_HEADER},
        {"45000016 00000000 400114af c6336402 cb007102 aa", REASON_BAD_LENGTH},
        {"45000015 00002000 4001f4af c6336402 cb007102 aa", REASON_NOT_COMPRESSIBLE},
        {"45000014 00000000 400114b1 c6336402 cb007102", REASON_NOT_COMPRESSIBLE},
        {"46000019 00000000 400111aa c6336402 cb007102 01010101 aa", REASON_NOT_COMPRESSIBLE},
        {"45000015 00000000 400114b0 c6336402 cb007102 aa 0000", REASON_NONE},
    };
    struct link link = link_new(ROHC_MODE_U, IP);
    struct rohc_compressed out;

    for (u32 i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct packet packet = hex_packet(rows[i].hex);

        cr_assert_eq(try_compress(&link, &packet, ANY_ROOM, &out), rows[i].reason, "%s",
                     rows[i].hex);
    }
    cr_assert_eq(out.packet.payload_size, 1, "link padding is not carried");
    link_free(&link);
}

Test(framework, a_flood_evicts_no_call_and_idle_contexts_return)
{
    struct link link = link_of_contexts(ROHC_MODE_O, 64);

    for (u16 number = 0; number < 640; number++)
        cr_assert_eq(cid_of_call(&link, number), number < 64 ? number : -1);
    for (u32 second = 1; second < 30; second++) {
        link.now += NS_PER_SECOND;
        cr_assert_eq(cid_of_call(&link, 1000 + second), -1);
        cr_assert_eq(cid_of_call(&link, 0), 0);
        cr_assert_eq(cid_of_call(&link, 2), 2);
    }
    link.now += NS_PER_SECOND;
    cr_assert_eq(cid_of_call(&link, 2000), 1);
    cr_assert_eq(cid_of_call(&link, 2001), 3);
    cr_assert_eq(cid_of_call(&link, 2), 2);
    link_free(&link);
}

/* A call gains most from the CID that takes no octet, and its signalling comes first. */
Test(framework, other_udp_takes_cid_0_last)
{
    struct link link = link_of_contexts(ROHC_MODE_U, 3);

    link.flow.profile = UDP;
    cr_assert_eq(cid_of_call(&link, 0), 1);
    cr_assert_eq(cid_of_call(&link, 1), 2);
    cr_assert_eq(cid_of_call(&link, 2), 0);
    cr_assert_eq(cid_of_call(&link, 3), -1);
    link_free(&link);
}

Test(framework, udp_that_only_looks_like_rtp_takes_few_contexts)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    u64 seed = 1;

    for (u32 i = 0; i < 200; i++) {
        link.flow.rtp.ssrc = random_next(&seed);
        cr_assert_leq(link_carry(&link, 1).cid, 3);
    }
    link_free(&link);
}

Test(framework, many_sources_may_share_a_port)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    struct rohc_flow_report report;

    for (u32 cid = 0; cid < 16; cid++) {
        link.flow.rtp.ssrc = 0x1000 + cid;
        link_carry(&link, 2);
        cr_assert(rohc_report_received(link.far, cid, &report));
        cr_assert(report.profile == RTP && report.ssrc == 0x1000 + cid &&
                  report.source_port == 10000);
    }
    link_free(&link);
}
