/* Messages worked out from RFC 2205, 2210 and 3209, and from section 3.3 of the draft. */
#include <stdio.h>

#include "network.h"
#include "wire/bytes.h"

TestSuite(wire, .init = network_open, .fini = network_close);

#define SESSION        "0010 0107 c0000202 00000005 c0000201"
#define HOP(host)      "000c 0301 c00002" host " 00000007"
#define TIME           "0008 0501 000003e8"
#define SENDER         "000c 0b07 c0000201 00000009"
#define FILTER         "000c 0a07 c0000201 00000009"
#define BUCKET         "7f000005 461c4000 44bb8000 7f800000 00000014 000005dc" /* 10,000 octets/s */
#define TSPEC          "0024 0c02 00000007 01000006" BUCKET
#define FLOWSPEC       "0024 0902 00000007 05000006" BUCKET
#define STYLE          "0008 0801 00000012"
#define REQUEST(l3pid) "0008 1301 0000" l3pid "000c cf07 07000402 67770000"
#define PATH(l3pid)                       \
    SESSION HOP("01") TIME REQUEST(l3pid) \
    SENDER TSPEC
#define RESV          SESSION HOP("02") TIME "0008 0f01 c0000202"
#define REFUSAL(code) SESSION "000c 0601 c0000202 00" code SENDER TSPEC

static struct test_end *const head = &ends[0], *const tail = &ends[1];

static void expect_sent(const struct test_end *end, enum rsvp_type type, const char *objects)
{
    const struct packet wanted = hex_packet(objects);
    const struct packet *const sent = &end->last[type];

    cr_assert_eq(sent->size, 8 + wanted.size, "%u octets, not %u", sent->size, 8 + wanted.size);
    cr_assert(sent->bytes[0] == 0x10 && sent->bytes[4] == 255 &&
              get16(sent->bytes + 6) == sent->size);
    cr_assert_eq(internet_sum(0, sent->bytes, sent->size), 0xffff);
    for (u32 i = 0; i < wanted.size; i++)
        cr_assert_eq(sent->bytes[8 + i], wanted.bytes[i], "octet %u is %02x, not %02x", i,
                     sent->bytes[8 + i], wanted.bytes[i]);
}

Test(wire, a_path_has_its_objects_in_the_order_of_rfc_3209)
{
    char text[1024];

    head->plan.way.hops =
        (struct rsvp_route){2, .hops = {{0xc0000212, 32, 0}, {0xc0000202, 32, 1}}};
    end_start(head);
    end_start(tail);
    tail->settings.addresses[tail->settings.address_count++] = 0xc0000212;
    end_configure(tail);
    network_run(100);
    end_want(head, 0x102, 1, true);
    network_run(100);
    snprintf(
        text, sizeof(text),
        "0010 0107 c0000202 %08x c0000201" HOP("01") TIME
        "0014 1401 0108 c0000212 2000 8108 c0000202 2000  0008 1301 000088b5"
        "0010 cf07 07000407 67617465 77617900  0008 b801 01 0102 00  000c 0b07 c0000201 %08x" TSPEC
        "0030 0d02 0000000a 01000008 04000001 00000001 06000001 00000000 08000001 00000000"
        "0a000001 000005dc 05000000  000c 1501 0108 c0000201 2000",
        head->status.tunnel_id, head->status.lsp_id);
    expect_sent(head, RSVP_PATH, text);
    cr_expect_eq(head->status.calls[0x102], 0x102 + 1);
    cr_expect(head->status.label == 2002 && head->status.recorded.hops[0].address == 0xc0000202);
    cr_expect(end_summary(tail)->tails[0].is_confirmed);
}

Test(wire, the_tail_assigns_scids_under_a_real_label)
{
    end_start(tail);
    end_hear(tail, RSVP_PATH, PATH("88b5") "000c b801 02 0001 beef 000000");
    expect_sent(tail, RSVP_RESV,
                RESV "0010 b802 02 0001 0000 000000 0001 beef" STYLE FLOWSPEC FILTER
                     "0008 1001 000007d2");
    end_hear(tail, RSVP_PATH, PATH("88b5") "0008 b801 01 beef 00");
    expect_sent(tail, RSVP_RESV,
                RESV "000c b802 01 0000 00 beef 0000" STYLE FLOWSPEC FILTER "0008 1001 000007d2");
    network_run(5300);
    expect_sent(tail, RSVP_RESV_TEAR, SESSION HOP("02") STYLE FLOWSPEC FILTER);
    cr_expect_eq(end_summary(tail)->tail_count, 0);
}

Test(wire, any_other_tunnel_gets_implicit_null_and_a_tear_ends_it)
{
    end_start(tail);
    end_hear(tail, RSVP_PATH, PATH("0800") "0008 8701 00000000  0008 c801 00000000  0004 0000");
    expect_sent(tail, RSVP_RESV, RESV STYLE FLOWSPEC FILTER "0008 1001 00000003");
    end_hear(tail, RSVP_PATH_TEAR, SESSION HOP("09") SENDER);
    cr_expect_eq(end_summary(tail)->tail_count, 1);
    end_hear(tail, RSVP_PATH_TEAR, SESSION HOP("01") SENDER);
    cr_expect_eq(end_summary(tail)->tail_count, 0);
}

Test(wire, each_fault_of_a_path_has_its_error)
{
    static const char *const cases[][2] = {
        {PATH("0800") "0008 6301 00000000", REFUSAL("0d6301")},
        {PATH("0800") "0008 1409 00000000", REFUSAL("0e1409")},
        {PATH("86dd"), REFUSAL("18000a")},
        {PATH("0800") "0004 1401", REFUSAL("180001")},
        {PATH("0800") "000c 1401 0108 c0000209 2000", REFUSAL("180004")},
        {PATH("0800") "0014 1401 0108 c0000200 1800 0108 c0000209 2000", REFUSAL("180002")},
        {PATH("0800") "000c 1501 0108 c0000202 2000", REFUSAL("180007")},
        {PATH("0800"), REFUSAL("010002")},
    };

    tail->settings.bandwidth = 79999;
    end_start(tail);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        end_hear(tail, RSVP_PATH, cases[i][0]);
        expect_sent(tail, RSVP_PATH_ERR, cases[i][1]);
    }
    tail->plan_count = 0;
    end_configure(tail);
    end_hear(tail, RSVP_PATH, PATH("88b5"));
    expect_sent(tail, RSVP_PATH_ERR, REFUSAL("18000a"));
    cr_expect_eq(end_summary(tail)->tail_count + tail->sent[RSVP_RESV], 0);
}

Test(wire, what_is_malformed_or_comes_elsewhere_is_only_counted)
{
    const struct packet bad_sum = hex_packet("1005 1234 ff00 0024" SESSION HOP("01"));

    end_start(tail);
    end_hear(tail, RSVP_PATH, SESSION HOP("01") TIME REQUEST("0800") SENDER);
    end_hear(tail, RSVP_PATH, PATH("0800") "0000 0000");
    end_hear(tail, RSVP_PATH, PATH("0800") "0010 0000");
    end_hear(tail, RSVP_PATH, PATH("88b5") "0008 b801 02 0001 00");
    end_hear(tail, RSVP_PATH, PATH("0800") "000c 1401 0100 c0000202 2000");
    rsvp_receive(tail->speaker, IFINDEX, 255, (struct octets){bad_sum.bytes, bad_sum.size}, 0);
    rsvp_receive(tail->speaker, IFINDEX + 1, 255, (struct octets){bad_sum.bytes, bad_sum.size}, 0);
    cr_expect_eq(end_summary(tail)->drops[RSVP_DROP_MALFORMED], 6);
    cr_expect_eq(end_summary(tail)->drops[RSVP_DROP_WRONG_INTERFACE], 1);
    cr_expect_eq(tail->sent[RSVP_RESV] + tail->sent[RSVP_PATH_ERR], 0);
}

Test(wire, strangers_cannot_fill_the_table)
{
    char text[1024];

    end_start(tail);
    for (u32 i = 0; i < 2000; i++) {
        snprintf(text, sizeof(text),
                 "0010 0107 c0000202 %08x c0000201" HOP("01")
                     TIME REQUEST("0800") "000c 0b07 cb0071%02x 00000001" TSPEC,
                 i, i / 400);
        end_hear(tail, RSVP_PATH, text);
        if (i == 399)
            cr_expect_eq(end_summary(tail)->tail_count, 256);
    }
    cr_expect_eq(end_summary(tail)->tail_count, 768);
    end_hear(tail, RSVP_PATH, PATH("88b5"));
    cr_expect_eq(end_summary(tail)->tail_count, 769);
}

/* Answers the head's last Path as a router would. */
static void answer(const char *label, const char *more)
{
    const struct packet *const path = &head->last[RSVP_PATH];
    char text[1024];

    snprintf(text, sizeof(text),
             "0010 0107 c0000202 %08x c0000201" HOP("12") TIME STYLE FLOWSPEC
             "000c 0a07 c0000201 %08x 0008 1001 %s %s",
             get32(path->bytes + 16), get32(path->bytes + path->size - 100), label, more);
    end_hear(head, RSVP_RESV, text);
}

Test(wire, the_head_needs_a_real_label_and_a_reply_that_lists_the_call)
{
    end_start(head);
    answer("00000003", "");
    cr_expect(!head->status.next_hop && get32(head->last[RSVP_RESV_ERR].bytes + 44) == 0x180006);
    answer("00000010", "");
    cr_expect(head->status.next_hop == 0xc0000212 && head->status.label == 16);

    end_want(head, 0, 1, true);
    cr_expect_eq(head->status.calls[0], CALL_PENDING);
    answer("00000011", "");
    cr_expect(head->status.calls[0] == CALL_REFUSED && strstr(head->status.cause, "SCID_Reply"));
    end_want(head, 1, 1, true);
    answer("00000012", "000c b802 01 0009 00 0001 0000");
    cr_expect(head->status.calls[1] == 9 + 1 && head->status.label == 18);

    end_hear(head, RSVP_RESV, SESSION HOP("02") TIME STYLE FLOWSPEC FILTER "0008 1001 00000010");
    expect_sent(head, RSVP_RESV_ERR,
                SESSION HOP("01") "000c 0601 c0000201 00030000" STYLE FLOWSPEC FILTER);
}
