/* Every packet type and extension, bit by bit (RFC 3095 sections 5.7.1 to 5.7.5 and 5.11.3). */
#include "link.h"

/* What happens to a flow that has settled, and the header that must follow. */
struct row {
    const char *figure;
    int lost;    /* before the compressor */
    int pause;   /* in packet times */
    int strides; /* the rest are beyond the usual step */
    int ticks;
    int id;
    int outer_id;
    bool marker;
    u8 ttl;
    u8 outer_ttl;
    u8 tos;
    u8 payload_type;
    bool dont_fragment;
    bool padding;
    bool extension;
};

static void check_row(enum rohc_mode mode, struct flow flow, u8 depth, const struct row *row)
{
    struct rohc_settings settings = usual_settings(mode);

    settings.options.reorder_depth = depth;

    struct link link = link_with(settings, flow.profile);
    struct flow *const next = &link.flow;

    next->ip.version = flow.ip.version;
    next->udp.checksum = flow.udp.checksum;
    next->id_step = flow.id_step;
    next->tunnelled = flow.tunnelled;
    link_carry(&link, mode == ROHC_MODE_R ? 12 : 28);
    link_skip(&link, row->lost);
    link.now += row->pause * PACKET_TIME;
    next->rtp.timestamp += 160 * row->strides + row->ticks;
    next->ip.id += row->id;
    next->outer.id += row->outer_id;
    next->rtp.marker = row->marker;
    next->ip.ttl = row->ttl;
    next->outer.ttl = row->outer_ttl;
    next->ip.tos = row->tos;
    next->ip.dont_fragment = row->dont_fragment;
    next->rtp.payload_type = row->payload_type ? row->payload_type : 18;
    next->rtp.padding = row->padding;
    next->rtp.extension = row->extension;
    link_expect(&link, row->figure);
    cr_assert_leq(link_carry(&link, 40).header_size, 7);
    link_free(&link);
}

#define CHECK_ROWS(mode, flow, depth, ...)          \
    do {                                            \
        const struct row rows[] = {__VA_ARGS__};    \
        for (u32 i = 0; i < ARRAY_SIZE(rows); i++)  \
            check_row(mode, flow, depth, &rows[i]); \
    } while (0)

static const struct flow call = {RTP, .id_step = 1};
static const struct flow bare_call = {RTP, .udp.checksum = CHECKSUM_ZERO, .id_step = 1};
static const struct flow call6 = {RTP, .ip.version = 6};
static const struct flow random_call = {RTP, .udp.checksum = CHECKSUM_ZERO, .id_step = 12345};
static const struct flow checked_random_call = {RTP, .id_step = 12345};
static const struct flow tunnelled_call = {RTP, .id_step = 1, .tunnelled = true};
static const struct flow udp = {UDP, .id_step = 1};
static const struct flow tunnelled_udp = {UDP, .id_step = 1, .tunnelled = true};
static const struct flow esp = {ESP, .id_step = 1};
static const struct flow icmp = {IP, .id_step = 1};

Test(formats, rtp_with_an_ip_id)
{
    CHECK_ROWS(ROHC_MODE_O, call, 1, {.figure = "0 s4 c3 k16"},                /* UO-0 */
               {"0 s4 c3 k16", .lost = 8},                                     /* its furthest */
               {"10 0 i5 0 s4 c3 k16", .id = 3},                               /* UO-1-ID */
               {"10 1 t5 0 s4 c3 k16", .strides = 10},                         /* UO-1-TS */
               {"10 1 t5 1 s4 c3 k16", .marker = true},                        /* UO-1-TS */
               {"110 t5 1 0 s6 0 c7 k16", .pause = 9},                         /* UOR-2-TS */
               {"110 i5 0 1 s6 0 c7 k16", .id = 3, .marker = true},            /* UOR-2-ID */
               {"10 0 i5 1 s4 c3 00 s3 i3 k16", .id = 101},                    /* extension 0 */
               {"110 t5 1 0 s6 1 c7 00 s3 t3 k16", .strides = 100},            /* extension 0 */
               {"10 0 i5 1 s4 c3 01 s3 i3 t8 k16", .id = 101, .strides = 100}, /* extension 1 */
               {"110 i5 0 1 s6 1 c7 01 s3 i3 t8 k16", .id = 101, .strides = 100, .marker = true},
               {"10 0 i5 1 s4 c3 10 s3 i11 t8 k16", .id = -5, .strides = 100}, /* extension 2 */
               {"110 t5 1 0 s6 1 c7 10 s3 t11 i8 k16", .id = 101, .strides = 1000});
}

Test(formats, rtp_without_an_ip_id_to_compress)
{
    CHECK_ROWS(ROHC_MODE_O, call6, 1, {.figure = "0 s4 c3 k16"},                   /* UO-0 */
               {"10 t6 1 s4 c3 k16", .strides = 30, .marker = true},               /* UO-1 */
               {"110 t6 0 s6 0 c7 k16", .pause = 9},                               /* UOR-2 */
               {"110 t6 0 s6 1 c7 00 s3 t3 k16", .strides = 300},                  /* extension 0 */
               {"110 t6 0 s6 1 c7 01 s3 t3 t8 k16", .strides = 30000},             /* extension 1 */
               {"110 t6 0 s6 1 c7 10 s3 t11 t8 k16", .strides = 3000000});         /* extension 2 */
    CHECK_ROWS(ROHC_MODE_O, checked_random_call, 1, {.figure = "0 s4 c3 r16 k16"}, /* UO-0 */
               {"10 t6 0 s4 c3 r16 k16", .strides = 30});                          /* UO-1 */
}

/* Its first octet is 11 S R-TS Tsc I ip rtp. */
Test(formats, rtp_extension_3)
{
    CHECK_ROWS(ROHC_MODE_O, call, 1, {"110 u5 1 0 s6 1 c7 11 0 1 0 0 0 0 0 u7 k16", .ticks = 7},
               {"110 t5 1 0 s6 1 c7 11 0 1 1 0 0 0 110 t21 k16", .strides = 3000000},
               {"110 u5 1 0 s6 1 c7 11 0 1 0 0 0 0 111 u29 k16", .ticks = 0x7000001f},

               {"110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 01000100 x3f k16", .ttl = 63},
               {"110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 11100100 xb8 x09 k16", .tos = 0xb8, .ttl = 9,
                .dont_fragment = true},
               {"110 i5 0 1 s6 1 c7 11 0 0 1 0 0 1 10 110000 x65 k16", .payload_type = 101,
                .marker = true},
               {"110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 10 100000 x92 k16", .padding = true},
               {"110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 10 001000 k16", .extension = true});
    CHECK_ROWS(ROHC_MODE_O, tunnelled_call, 1, {"10 0 i5 0 s4 c3 k16", .id = 3},
               {"110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 00000101 00000101 o16 k16", .outer_id = 3},
               {"110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 01000101 01000100 x05 x06 k16", .ttl = 5,
                .outer_ttl = 6});
}

Test(formats, rtp_in_reliable_mode)
{
    CHECK_ROWS(ROHC_MODE_R, bare_call, 1, {.figure = "00 s6"}, /* */
               {"01 s7 c7", .lost = 53},                       /* R-0-CRC */
               {"10 s6 1 0 0 i5", .marker = true},             /* R-1-ID */
               {"110 t5 1 0 s6 0 c7", .strides = 5},           /* UOR-2-TS */
               {"110 i5 0 0 s6 1 c7 11 1 0 1 0 0 0 s8", .lost = 5000},
               {"110 i5 0 0 s6 1 c7 11 1 0 1 1 0 0 s8 i16", .lost = 5000, .id = 999},
               {"110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 11 100000 x08", .payload_type = 8});
    CHECK_ROWS(ROHC_MODE_R, call6, 1, {"10 s6 1 0 t6 k16", .marker = true}); /* */
}

/* Until an update is acknowledged, the packets between updates repeat it without a CRC. */
Test(formats, reliable_mode_between_updates)
{
    const struct {
        int strides;
        int id;
        int ticks;
        const char *figure;
    } rows[] = {
        {5, 0, 0, "10 s6 0 0 1 t5"},                     /* R-1-TS */
        {100, 0, 0, "10 s6 0 1 1 t5 00 s3 t3"},          /* with extension 0 */
        {100, 50, 0, "10 s6 0 1 1 t5 01 s3 t3 i8"},      /* 1 */
        {9000, 50, 0, "10 s6 0 1 1 t5 10 s3 t11 i8"},    /* 2 */
        {0, 0, 7, "10 s6 0 1 1 u5 11 0 1 0 0 0 0 0 u7"}, /* 3 */
    };

    for (u32 i = 0; i < ARRAY_SIZE(rows); i++) {
        struct link link = link_new(ROHC_MODE_R, RTP);

        link_carry(&link, 8);
        link.one_way = true;
        link.flow.rtp.timestamp += 160 * rows[i].strides + rows[i].ticks;
        link.flow.ip.id += rows[i].id;
        link_carry(&link, 1);
        link_expect(&link, rows[i].figure);
        link_free(&link);
    }
}

/* Extension 3's first octet is 11 S Mode I ip ip2. */
Test(formats, without_rtp)
{
    CHECK_ROWS(ROHC_MODE_O, udp, 1, {.figure = "110 s5 1 c7 00 s3 i3 k16"}, /* extension 0 */
               {"110 s5 1 c7 01 s3 i11 k16", .id = 2000},                   /* extension 1 */
               {"110 s5 1 c7 11 1 10 1 0 0 s8 i16 k16", .id = -3},          /* extension 3 */
               {"110 s5 1 c7 11 1 10 0 1 0 01000100 s8 x3f k16", .ttl = 63});
    CHECK_ROWS(
        ROHC_MODE_O, tunnelled_udp, 1,
        {"110 s5 1 c7 10 s3 o11 i8 k16", .outer_id = 2000, .id = 200}, /* extension 2 */
        {"110 s5 1 c7 11 1 10 0 0 1 01000101 s8 x06 o16 k16", .outer_id = 1, .outer_ttl = 6});
    CHECK_ROWS(ROHC_MODE_U, esp, 0, {"110 s5 1 c7 00 s3 i3", .lost = 8, .id = 5});
    CHECK_ROWS(ROHC_MODE_R, esp, 0, {"110 s5 1 c7 11 1 11 0 0 0 s8", .lost = 5000});
    CHECK_ROWS(ROHC_MODE_R, icmp, 1, {.figure = "00 s6"}, /* */
               {"110 s5 1 c7 11 0 11 0 1 0 10000100 x20", .tos = 0x20});
}

Test(formats, reliable_type_1_without_rtp)
{
    struct link link = link_new(ROHC_MODE_R, IP);

    link_carry(&link, 6);
    link.flow.ip.id += 100;
    link_expect(&link, "10 s6 0 i7");
    link.flow.ip.id += 500;
    link_expect(&link, "10 s6 1 i7 00 s3 i3");
    link_free(&link);
}

/* With no checksum to prove it, a header has a 7-bit CRC. */
Test(formats, a_call_with_no_checksum)
{
    CHECK_ROWS(ROHC_MODE_O, bare_call, 1, {.figure = "110 t5 1 0 s6 0 c7"},
               {"110 i5 0 0 s6 0 c7", .id = 3},
               {"110 t5 1 0 s6 1 c7 00 s3 t3", .pause = 10, .strides = 100});
    CHECK_ROWS(ROHC_MODE_O, random_call, 1, {.figure = "110 t6 0 s6 0 c7 r16"});
}

/* RFC 4224 section 6.1.1.3: only formats whose interval reaches back far enough. */
Test(formats, deeper_reordering_takes_more_sequence_bits)
{
    CHECK_ROWS(ROHC_MODE_O, call, 3, {.figure = "10 0 i5 1 s4 c3 00 s3 i3 k16"});
    CHECK_ROWS(ROHC_MODE_O, call, 7, {.figure = "110 i5 0 0 s6 1 c7 00 s3 i3 k16"});
    CHECK_ROWS(ROHC_MODE_R, call6, 7, {.figure = "10 s6 0 1 t6 00 s3 t3 k16"});
}

Test(formats, a_talkspurt_is_announced_twelve_times)
{
    struct link link = link_checked(ROHC_MODE_U);

    link_carry(&link, 16);
    link.flow.rtp.timestamp += 1600;
    for (u32 i = 0; i < 12; i++)
        link_expect(&link, "10 1 t5 0 s4 c3 k16");
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

/* RFC 4815 sections 4.4.2 and 4.6. */
Test(formats, a_new_stride_and_a_wrap_go_with_an_unscaled_timestamp)
{
    struct link link = link_checked(ROHC_MODE_U);

    link.flow.rtp.timestamp = -8 * 160;
    link_carry(&link, 8);
    link_expect(&link, "110 u5 1 0 s6 1 c7 11 0 1 0 0 0 0 0 u7 k16");
    link_carry(&link, 16);
    link.flow.rtp.timestamp += 80;
    link_carry(&link, 1);
    link.flow.rtp.timestamp += 80;
    link_expect(&link, "110 u5 1 0 s6 1 c7 11 0 1 0 0 0 1 0 u7 01 000010 x80f0 k16");
    link_free(&link);
}

/* RFC 4815 section 8.3: RND in the extension decides whether the base header has a T bit. */
Test(formats, the_ip_id_turns_random_and_back)
{
    struct link link = link_checked(ROHC_MODE_U);

    link_carry(&link, 8);
    link.flow.id_step = 12345;
    link_carry(&link, 3);
    link_expect(&link, "110 t6 0 s6 1 c7 11 0 0 1 0 1 0 00000110 r16 k16");
    link.flow.id_step = 1;
    link_carry(&link, 16);
    link_expect(&link, "110 i5 0 0 s6 1 c7 11 0 0 1 1 1 0 00000100 i16 k16");
    link_carry(&link, 11);
    link_expect(&link, "0 s4 c3 k16");
    link_free(&link);
}

Test(formats, a_byte_swapped_ip_id_costs_nothing)
{
    struct link link = link_checked(ROHC_MODE_U);

    for (u16 counter = 0x12f0; counter < 0x1310; counter++) {
        link.flow.ip.id = __builtin_bswap16(counter);
        if (counter < 0x12f8)
            link_carry(&link, 1);
        else
            link_expect(&link, "0 s4 c3 k16");
    }
    /* The offset is now 0x1312 - 132 = 0x128e. */
    link.flow.ip.id = 0x1213;
    link_expect(&link, "10 0 01110 0 s4 c3 k16");
    link_free(&link);
}

/* The headers from here on are ones that only other compressors send. */

Test(formats, the_short_headers_without_rtp)
{
    struct link link = link_foreign(ROHC_MODE_U, UDP);

    link_carry(&link, 8);
    cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE); /* UO-0 */
    link.flow.ip.id += 50;
    cr_assert_eq(link_offer(&link, "10 i6 s5 c3"), REASON_NONE); /* UO-1 */
    cr_assert_eq(link_offer(&link, "110 s5 0 c7"), REASON_NONE); /* UOR-2 */
    link_free(&link);
}

Test(formats, a_uo_1_id_extension_lasts_for_one_packet)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link_carry(&link, 8);
    link.flow.rtp.marker = true;
    link.flow.ip.ttl = 7;
    cr_assert_eq(link_offer(&link, "10 0 i5 1 s4 c3 11 0 0 1 0 1 1 01000100 x07 01 010000"),
                 REASON_NONE);
    link.flow.ip.ttl = 64;
    cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE);
    link_free(&link);
}

Test(formats, a_timer_based_timestamp_follows_the_clock)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link_carry(&link, 8);
    cr_assert_eq(link_offer(&link, "110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 01 000001 x14"), REASON_NONE);
    link.now += 500 * PACKET_TIME;
    link.flow.rtp.timestamp += 503 * 160;
    cr_assert_eq(link_offer(&link, "10 1 t5 0 s4 c3"), REASON_NONE);
    link_free(&link);
}

/* Section 4.5.4 counts from the reference's arrival, and an R-0 is no reference. */
Test(formats, a_timer_runs_from_the_last_update)
{
    struct link link = link_foreign(ROHC_MODE_R, RTP);

    link_carry(&link, 8);
    cr_assert_eq(link_offer(&link, "110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 11 000001 x14"), REASON_NONE);
    for (u32 i = 0; i < 40; i++)
        cr_assert_eq(link_offer(&link, "00 s6"), REASON_NONE);
    /* Half an hour on hold. */
    link.now += 90000 * PACKET_TIME;
    link.flow.rtp.timestamp += 90000 * 160;
    cr_assert_eq(link_offer(&link, "10 s6 0 0 1 t5"), REASON_NONE);
    cr_assert_eq(link_offer(&link, "110 t5 1 0 s6 0 c7"), REASON_NONE);
    link_free(&link);
}

Test(formats, what_rfc_4815_forbids_is_refused)
{
    const char *const figures[] = {
        "110 i5 0 0 s6 1 c7 11 0 0 0 0 0 0",              /* 4.2: unscaled, with no bits */
        "110 i5 0 0 s6 1 c7 11 0 0 1 0 0 1 01 010000",    /* 8.4: marker bits that differ */
        "110 i5 0 0 s6 1 c7 11 0 0 1 0 1 0 00000101 x04", /* an outer header that is not there */
    };

    for (u32 i = 0; i < ARRAY_SIZE(figures); i++) {
        struct link link = link_foreign(ROHC_MODE_U, RTP);

        link_carry(&link, 8);
        cr_assert_eq(link_offer(&link, figures[i]), REASON_MALFORMED, "%s", figures[i]);
        link_carry(&link, 1);
        link_free(&link);
    }
}

/* RFC 4815 section 4.6. */
Test(formats, a_stride_beside_a_scaled_timestamp_is_ignored)
{
    struct link link = link_foreign(ROHC_MODE_U, RTP);

    link_carry(&link, 8);
    cr_assert_eq(link_offer(&link, "110 t5 1 0 s6 1 c7 11 0 0 1 0 0 1 01 000010 x50"), REASON_NONE);
    cr_assert_eq(link_offer(&link, "0 s4 c3"), REASON_NONE);
    link_free(&link);
}
