/* List compression (RFC 3095 section 5.8). */
#include "link.h"

/* A UOR-2-ID whose extension 3 has only a CSRC list, in U-mode and in R-mode. */
#define WITH_CSRCS   "110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 01 000100 "
#define WITH_CSRCS_R "110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 11 000100 "
/* A UOR-2 whose extension 3 has only an extension header list. */
#define WITH_HEADERS "110 t6 0 s6 1 c7 11 0 0 1 0 1 0 00001000 x80 "

/* Each digit is one CSRC: "12" is 0xc1 and 0xc2. */
static void set_csrcs(struct link *link, const char *digits)
{
    link->flow.rtp.csrc_count = strlen(digits);
    for (u32 i = 0; digits[i]; i++)
        link->flow.rtp.csrc[i] = 0xc0 + digits[i] - '0';
}

static void offer(struct link *link, const char *csrcs, const char *figure)
{
    set_csrcs(link, csrcs);
    cr_assert_eq(link_offer(link, figure), REASON_NONE, "%s", figure);
}

Test(lists, csrcs_go_whole_once_and_then_by_index)
{
    struct link link = link_checked(ROHC_MODE_U);

    set_csrcs(&link, "12");
    link_expect(&link, "xe0e0 xfd x01 c8 " RTP_STATIC "x00 x40 r16 x20 x00 k16 x92 x12 s16 u32 "
                       "00 1 0 0010 x01 1000 1001 x000000c1 x000000c2 x05 x80a0");
    link_carry(&link, 7);
    link_expect(&link, "0 s4 c3 k16");
    set_csrcs(&link, "231");
    link_expect(&link, WITH_CSRCS "00 1 0 0011 x02 0001 1010 0000 0000 x000000c3 k16");
    link_carry(&link, 11);
    link_expect(&link, "0 s4 c3 k16");
    set_csrcs(&link, "");
    link_expect(&link, WITH_CSRCS "00 1 0 0000 x03 k16");
    link_carry(&link, 12);
    set_csrcs(&link, "3");
    link_expect(&link, WITH_CSRCS "00 1 0 0001 x04 0010 0000 k16");
    link_free(&link);
}

Test(lists, more_than_eight_items_take_wide_indexes)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    set_csrcs(&link, "12345678");
    link_carry(&link, 8);
    set_csrcs(&link, "123456789");
    link_expect(&link, WITH_CSRCS "00 1 1 1001 x02 x0001020304050607 x88 x000000c9");
    link_free(&link);
}

Test(lists, reliable_mode_has_no_generations_and_waits_for_its_ack)
{
    struct link link = link_new(ROHC_MODE_R, RTP);

    link_carry(&link, 8);
    link.one_way = true;
    set_csrcs(&link, "1");
    for (u32 i = 0; i < 8; i++)
        link_expect(&link, WITH_CSRCS_R "00 0 0 0001 1000 0000 x000000c1");
    link.one_way = false;
    link_carry(&link, 1);
    link_expect(&link, "00 s6");
    /* Another compressor refers to the list by the SN of an acknowledged packet: 110. */
    offer(&link, "21", WITH_CSRCS_R "01 0 0 1101 x6e 0 1000000 x000000c2");
    link_free(&link);
}

Test(lists, insertion_and_removal)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link_carry(&link, 8);
    offer(&link, "123",
          WITH_CSRCS "00 1 0 0011 x07 1000 1001 1010 0000 x000000c1 x000000c2 x000000c3");
    offer(&link, "14253", WITH_CSRCS "01 1 0 1011 x08 x07 0 0101000 1100 0000 x000000c4 x000000c5");
    offer(&link, "423", WITH_CSRCS "10 1 0 0101 x09 x08 0 1001011");
    offer(&link, "136", WITH_CSRCS "11 1 1 0000 x0a x09 0 1100000 0 1010000 x00 xff x000000c6");
    offer(&link, "136", "0 s4 c3");
    /* An older reference, a long mask, and then a short one that leaves the tail alone. */
    offer(&link, "111111142536",
          WITH_CSRCS "01 1 1 0000 x0b x08 1 111111000001000 x000000000000 x7f");
    offer(&link, "142536", WITH_CSRCS "10 1 0 1100 x0c x0b 0 1111110");
    link_free(&link);
}

Test(lists, a_list_without_a_generation_is_for_one_packet)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    set_csrcs(&link, "1");
    link_carry(&link, 8);
    offer(&link, "2", WITH_CSRCS "00 0 0 0001 1000 0000 x000000c2");
    offer(&link, "1", "0 s4 c3");
    /* Its item has still entered the table (RFC 4815 section 6.2). */
    offer(&link, "2", WITH_CSRCS "00 1 0 0001 x05 0000 0000");
    link_free(&link);
}

Test(lists, an_unknown_index_or_reference_asks_for_repair)
{
    const char *const figures[] = {WITH_CSRCS "00 1 0 0001 x05 0011 0000",
                                   WITH_CSRCS "10 1 0 0001 x05 x44 0 1000000"};

    for (u32 i = 0; i < ARRAY_SIZE(figures); i++) {
        struct link link = link_foreign(ROHC_MODE_U, RTP);

        set_csrcs(&link, "1");
        link_carry(&link, 8);
        link.one_way = true;
        cr_assert_eq(link_offer(&link, figures[i]), REASON_MALFORMED);
        link_expect_feedback(&link, "01 01 x06 1011 x11 c8");
        link_free(&link);
    }
}

Test(lists, an_extension_header_item_names_its_own_type)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link.flow.ip.version = 6;
    link.flow.udp.checksum = CHECKSUM_VALID;
    link.flow.extensions = "3c00 010400000000  1100 1e04aabbccdd";
    link_expect(&link, "xe0e0 xfd x01 c8 x600000 x11 " ADDRESSES6 PORTS "x11223344 x00 x40 "
                       "00 1 0 0010 x01 1000 1001 x0000010400000000 x3c001e04aabbccdd "
                       "k16 x90 x12 s16 u32 x00 x05 x80a0");
    link_carry(&link, 7);
    link_expect(&link, "0 s4 c3 k16");
    /* Only the first header's Next Header changes, so it is the same item. */
    link.flow.extensions = "2b00 010400000000  3c00 fd0000000000  1100 1e04aabbccdd";
    link_expect(&link, WITH_HEADERS "00 1 0 0011 x02 0000 1010 0001 0000 x2b00fd0000000000 k16");
    link_carry(&link, 12);
    link.flow.extensions = NULL;
    link_expect(&link, WITH_HEADERS "00 1 0 0000 x03 k16");
    link_carry(&link, 11);
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

Test(lists, ever_new_lists_survive_loss)
{
    for (enum rohc_mode mode = ROHC_MODE_U; mode <= ROHC_MODE_R; mode++) {
        struct link link = link_new(mode, RTP);

        link_carry(&link, 8);
        for (u32 round = 0; round < 400; round++) {
            link.flow.rtp.csrc_count = round * 7 % 16;
            for (u32 i = 0; i < link.flow.rtp.csrc_count; i++)
                link.flow.rtp.csrc[i] = (round / 3 + i * 5) % 41;
            link_lose(&link, round % 4);
            link_carry(&link, 1 + round % 5);
        }
        link_free(&link);
    }
}
