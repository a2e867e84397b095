/* Extension headers that only other compressors put in a list (RFC 3095 section 5.8.4). */
#include "link.h"

#include <stdio.h>

/* A UOR-2-ID whose extension 3 has only an IP extension headers field, inner or outer. */
#define INNER_FIELD "110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 00001100 "
#define OUTER_FIELD "110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 00000101 00001100 "

#define TUNNEL_STATIC "x40 x04 " ADDRESSES RTP_STATIC
#define INNER_DYNAMIC "x00 x40 r16 x20 x00 k16 " RTP_DYNAMIC

static void offer(struct link *link, const char *extensions, const char *figure)
{
    *(link->flow.tunnelled ? &link->flow.outer_extensions : &link->flow.extensions) = extensions;
    cr_assert_eq(link_offer(link, figure), REASON_NONE, "%s", figure);
}

static struct link link_with_ah(const char *mode)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    char ir[300];

    snprintf(ir, sizeof(ir),
             "xfd x01 c8 " RTP_STATIC "x00 x40 r16 x20 00 1 0 0001 x01 1000 0000 "
             "x33020000 x00000abc x0000007d xa0a1a2a3 k16 x90 x12 s16 u32 x00 0000 %s 01 x80a0",
             mode);
    link.flow.first_extension = 51;
    offer(&link, "11020000 00000abc 0000007d a0a1a2a3", ir);
    return link;
}

Test(extensions, ah_sends_its_data_and_counts_with_the_sn)
{
    struct link link = link_with_ah("01");

    offer(&link, "11020000 00000abc 0000007e b0b1b2b3", "0 s4 c3 xb0b1b2b3");
    link_skip(&link, 4);
    offer(&link, "11020000 00000abc 00000083 c0c1c2c3", "0 s4 c3 xc0c1c2c3");
    offer(&link, "11020000 00000abc 000000f0 d0d1d2d3", INNER_FIELD "0100 0000 x70 xd0d1d2d3");
    offer(&link, "11020000 00000abc 12345678 e0e1e2e3",
          INNER_FIELD "0100 0000 x92345678 xe0e1e2e3");
    offer(&link, "11020000 00000abc 12345679 f0f1f2f3", "0 s4 c3 xf0f1f2f3");
    /* By its index it is still compressed; as an item, it has its data inside. */
    offer(&link, "11020000 00000abc 1234567a 01020304",
          INNER_FIELD "x80 00 1 0 0001 x02 0000 0000 x01020304");
    offer(&link, "11010000 00000def 00000001",
          INNER_FIELD "x80 00 1 0 0001 x03 1001 0000 x33010000 x00000def x00000001");
    offer(&link, "11010000 00000def 00000002", "0 s4 c3");
    link_free(&link);
}

Test(extensions, ah_keeps_its_offset_in_reliable_mode_and_across_a_wrap)
{
    struct link link = link_with_ah("11");

    offer(&link, "11020000 00000abc 0000007e b0b1b2b3", "00 s6 xb0b1b2b3");
    offer(&link, "11020000 00000abc 0000007f c0c1c2c3", "01 s7 c7 xc0c1c2c3");
    for (u32 leaps = 1; leaps <= 8; leaps++) {
        char ah[40];

        link_skip(&link, 9999);
        snprintf(ah, sizeof(ah), "11020000 00000abc %08x d0d1d2d3", 0x7f + 10000 * leaps);
        offer(&link, ah, "110 i5 0 0 s6 1 c7 11 1 0 1 0 0 0 s8 xd0d1d2d3");
    }
    link_free(&link);
}

Test(extensions, gre_sends_its_checksum_and_counts_with_the_sn)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link.flow.tunnelled = true;
    link.flow.first_extension = 47;
    link.flow.udp.checksum = CHECKSUM_VALID;
    offer(&link, "b000 0800 1111 0000 0a0b0c0d 00000005",
          "xfd x01 c8 " TUNNEL_STATIC "x00 x40 x7000 x20 00 1 0 0001 x01 1000 0000 "
          "x2f xb0 x1111 x0a0b0c0d x00000005 " INNER_DYNAMIC);
    offer(&link, "b000 0800 2222 0000 0a0b0c0d 00000006", "0 s4 c3 x2222 k16");
    offer(&link, "b000 0800 3333 0000 0a0b0c0d 00000020", OUTER_FIELD "0001 0000 x20 x3333 k16");
    offer(&link, "b000 0800 4444 0000 0a0b0c0d 00000021", "110 t5 1 0 s6 0 c7 x4444 k16");
    /* In a generic list, the item may start with the type that follows it. */
    offer(&link, "0000 0800", OUTER_FIELD "x80 00 1 0 0001 x02 1001 0000 x04 x00 k16");
    offer(&link, "0000 0800", "0 s4 c3 k16");
    link_free(&link);
}

/* Section 5.7: the outer IP ID, AH data and GRE checksum, and then the inner IP ID. */
Test(extensions, whole_fields_come_in_the_order_of_their_headers)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link.flow.tunnelled = true;
    link.flow.first_extension = 51;
    offer(&link, "2f020000 00000abc 00000001 a0a1a2a3  8000 0800 1111 0000",
          "xfd x01 c8 " TUNNEL_STATIC "x00 x40 x7000 x60 00 1 0 0010 x01 1000 1001 "
          "x33020000 x00000abc x00000001 xa0a1a2a3 x2f x80 x1111 x00 x40 r16 x60 x00 "
          "k16 " RTP_DYNAMIC);
    offer(&link, "2f020000 00000abc 00000002 b0b1b2b3  8000 0800 2222 0000",
          "110 t6 0 s6 0 c7 x7001 xb0b1b2b3 x2222 r16");
    link_free(&link);
}

/* RFC 4815 section 5.4. */
Test(extensions, minimal_encapsulation_is_sent_whole_or_not_at_all)
{
    struct link link = link_new(ROHC_MODE_U, RTP);

    link.flow.first_extension = 55;
    offer(&link, "11806a7a c0000201 c0000202",
          "xfd x01 c8 " RTP_STATIC "x00 x40 r16 x20 00 1 0 0001 x01 1000 0000 "
          "x37806a7a xc0000201 xc0000202 k16 " RTP_DYNAMIC);
    offer(&link, "11806a7a c0000201 c0000202", "110 t5 1 0 s6 0 c7");
    offer(&link, "11002cfe c0000201",
          INNER_FIELD "x80 00 1 0 0001 x02 1001 0000 x37002cfe xc0000201");
    offer(&link, "11002cfe c0000201", "0 s4 c3");
    link_free(&link);
}

Test(extensions, the_longest_ipv6_extension_header)
{
    struct link link = link_new(ROHC_MODE_U, RTP);
    char header[2 * 2048 + 1] = "11ff";
    char ir[3 * 2048] = "xfd x01 c8 x600000 x11 " ADDRESSES6 PORTS
                        "x11223344 x00 x40 00 1 0 0001 x01 1000 0000 x00ff ";
    char *end = ir + strlen(ir);

    memset(header + 4, '0', sizeof(header) - 5);
    for (u32 size = 2; size < 2048; size += 6)
        end = stpcpy(end, "x000000000000 ");
    stpcpy(end, "k16 " RTP_DYNAMIC);
    link.flow.ip.version = 6;
    offer(&link, header, ir);
    offer(&link, header, "0 s4 c3");
    link_free(&link);
}

Test(extensions, an_item_that_stands_for_no_header_is_refused)
{
    const char *const figures[] = {
        /* An AH that ends before its sequence number */
        "xfd x04 c8 x40 x01 " ADDRESSES "x00 x40 x0000 x20 x01 x80 x3300000000000001 x0000",
        /* GRE before a protocol that has no EtherType */
        "xfd x04 c8 x40 x01 " ADDRESSES "x00 x40 x0000 x20 x01 x80 x2f00 x0000",
    };

    for (u32 i = 0; i < ARRAY_SIZE(figures); i++) {
        struct link link = link_new(ROHC_MODE_U, IP);
        const struct packet ir = draw_header(figures[i], NULL);

        cr_assert_eq(feed(link.far, &ir, false, link.now), REASON_MALFORMED, "%s", figures[i]);
        link_free(&link);
    }
}
