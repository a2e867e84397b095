/* HDLC, PPP and Frame Relay, against bytes worked out from RFC 4618, 4619, 4905 and 1662. */
#include "circuit/async.h"
#include "expect.h"

TestSuite(frames, .fini = close_end);

Test(frames, hdlc_crosses_whole_and_its_length_counts_the_control_word)
{
    open_end("type = hdlc");
    expect_sent(HEX("8f008035 0102"), HEX("000a0000 8f008035 0102"));
    expect_sent(FILLED("0f000800", 55, 7), FILLED("003f0000 0f000800", 55, 7));
    expect_sent(FILLED("0f000800", 56, 7), FILLED("00000000 0f000800", 56, 7));
    expect_delivered(FILLED("000a0000 8f008035 0102", 30, 0), HEX("8f008035 0102"));
    open_end("type = hdlc\ncontrol-word = no");
    expect_sent(HEX("8f008035 0102"), HEX("8f008035 0102"));
    expect_delivered(HEX("8f008035 0102"), HEX("8f008035 0102"));
}

Test(frames, ppp_crosses_without_its_address_and_control)
{
    open_end("type = ppp");
    expect_sent(HEX("ff03 c021 09010004"), HEX("000a0000 c021 09010004"));
    expect_sent(HEX("21 4500"), HEX("00070000 21 4500"));
    expect_delivered(HEX("000a0000 c021 09010004 0000"), HEX("ff03 c021 09010004"));
    cr_expect_eq(simulated_from_attachment(world, HEX("ff03")), REASON_BAD_FRAME);
}

/* DLCI 102 is 18 61. C/R is 02 00, FECN 00 08, BECN 00 04 and DE 00 02. */
Test(frames, each_address_bit_of_frame_relay_has_its_flag)
{
    static const char *const cases[][3] = {
        {"1861 03cc", "00020000 03cc", "00020000 03cc"},
        {"1a61 03cc", "01020000 03cc", "01020000 03cc"},
        {"1863 03cc", "02020000 03cc", "02020000 03cc"},
        {"1865 03cc", "04020000 03cc", "08020000 03cc"},
        {"1869 03cc", "08020000 03cc", "04020000 03cc"},
    };

    for (u32 martini = 0; martini < 2; martini++) {
        open_end(martini ? "type = frame-relay-martini\ndlci = 102"
                         : "type = frame-relay\ndlci = 102");
        for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
            expect_sent(HEX(cases[i][0]), HEX(cases[i][1 + martini]));
            expect_delivered(FILLED(cases[i][1 + martini], 32, 0), HEX(cases[i][0]));
        }
    }
    open_end("type = frame-relay\ndlci = 1007");
    expect_delivered(HEX("0f020000 03cc"), HEX("faff 03cc"));
}

Test(frames, bad_ones_have_a_reason)
{
    open_end("type = frame-relay\ndlci = 102\nmtu = 1000");
    cr_expect_eq(simulated_from_attachment(world, HEX("1861")), REASON_BAD_FRAME);
    cr_expect_eq(simulated_from_attachment(world, HEX("186001 03cc")), REASON_BAD_FRAME);
    cr_expect_eq(simulated_from_attachment(world, FILLED("1861", 1008, 0)), REASON_NONE);
    cr_expect_eq(simulated_from_attachment(world, FILLED("1861", 1009, 0)), REASON_FRAME_TOO_BIG);
    cr_expect_eq(simulated_from_tunnel(world, FILLED("00000000", 1009, 0)), REASON_FRAME_TOO_BIG);
    cr_expect_eq(simulated_from_tunnel(world, HEX("000000")), REASON_BAD_CONTROL);
    cr_expect_eq(simulated_from_tunnel(world, HEX("00030000 03cc")), REASON_BAD_CONTROL);
    cr_expect_eq(simulated_from_tunnel(world, HEX("00420000 03cc")), REASON_BAD_CONTROL);
    cr_expect_eq(simulated_from_tunnel(world, HEX("40020000 03cc")), REASON_BAD_CONTROL);
    world->io.room = 100;
    cr_expect_eq(simulated_from_attachment(world, FILLED("1861", 97, 0)), REASON_FRAME_TOO_BIG);
    world->io.path_works = false;
    cr_expect_eq(simulated_from_attachment(world, HEX("1861 03cc")), REASON_NO_PATH);
    cr_expect_eq(world->to_tunnel.count, 1);
    cr_expect_eq(world->to_attachment.count, 0);
}

Test(frames, sequence_numbers_skip_zero_and_keep_the_order)
{
    open_end("type = hdlc\nsequencing = yes");
    expect_sent(HEX("aa"), HEX("00050001 aa"));
    for (u32 i = 2; i < 0xffff; i++)
        simulated_from_attachment(world, HEX("aa"));
    expect_sent(HEX("aa"), HEX("0005ffff aa"));
    expect_sent(HEX("aa"), HEX("00050001 aa"));
    expect_delivered(HEX("00050001 aa"), HEX("aa"));
    expect_delivered(HEX("00050003 cc"), HEX("cc"));
    cr_expect_eq(simulated_from_tunnel(world, HEX("00050002 bb")), REASON_OUT_OF_ORDER);
    expect_delivered(HEX("00050000 dd"), HEX("dd"));
}

/* The FCS of these nine digits is the check value of CRC-16/X-25, 906e. */
Test(frames, an_asynchronous_frame_has_its_fcs_and_escapes)
{
    struct packet out;

    out.size = async_encode((struct octets){(const u8 *)"123456789", 9}, out.bytes);
    expect_packet(&out, HEX("7e 313233343536373839 6e90 7e"));
    out.size = async_encode((struct octets){HEX("ff03 7e7d 1f20")->bytes, 6}, out.bytes);
    cr_expect_arr_eq(out.bytes, HEX("7e ff7d23 7d5e7d5d 7d3f20")->bytes, 11);
}

Test(frames, an_asynchronous_line_recovers_after_each_bad_frame)
{
    static const enum reason wanted[] = {REASON_FRAME_TOO_BIG, REASON_BAD_FCS, REASON_BAD_FRAME,
                                         REASON_NONE};
    static struct async_decoder decoder;
    struct packet line = filled("7e7e", 4000, 0x41);
    const struct packet rest = hex_packet("7e 313233343536373839 6e91 7e 31323334357d 7e"
                                          "31 7d12 33343536373839 6e90 7e");
    struct octets frame;
    enum reason reason;
    size_t count = 0;

    packet_append(&line, rest.bytes, rest.size);
    for (u32 i = 0; i < line.size; i++) {
        if (async_decode(&decoder, &(struct octets){line.bytes + i, 1}, &frame, &reason)) {
            cr_assert_lt(count, ARRAY_SIZE(wanted));
            cr_expect_eq(reason, wanted[count], "frame %zu: %d", count, reason);
            count++;
        }
    }
    cr_assert_eq(count, ARRAY_SIZE(wanted));
    cr_expect(frame.size == 9 && !memcmp(frame.data, "123456789", 9));
}
