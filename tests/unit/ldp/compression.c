/* The compression sub-TLVs, against RFC 4901 sections 4.2 and 5. */
#include <stdio.h>
#include <string.h>

#include "expect.h"

/* Sub-TLV 0x0F with TCP_SPACE 15, NON_TCP_SPACE 200, 256 packets, 5 s and 168 octets. */
#define IPHC_OPTION(outer, inner) " 0f" outer " 02" inner " 0061 000f 00c8 0100 0005 00a8"
#define ROHC_OPTION(outer, inner) " 0d" outer " 02" inner " 0003 000f 0000 00a8"

struct text {
    char text[512];
};

/* The FEC TLV of PW ID 100 with C = 1, an MTU of 1500 and then `parameters`. */
static struct text mapping(enum pw_kind kind, const char *parameters, const char *rest)
{
    const u32 size = hex_packet(parameters).size;
    struct text tlvs;

    snprintf(tlvs.text, sizeof(tlvs.text),
             "0100 %04x 80 %04x %02x 00000000 00000064 0104 05dc %s %s", 16 + size, 0x8000 | kind,
             8 + size, parameters, rest);
    return tlvs;
}

Test(compression, the_mapping_of_section_5)
{
    struct test_lsr *lsr = lsr_new(LDP_HIGH);

    lsr_add(lsr, 100, PW_ECRTP)->config.limits.contexts = 201;
    lsr_open_session(lsr);
    expect_sent(lsr, LDP_LABEL_MAPPING,
                "0100 0022"                /* the FEC TLV */
                "80 801b 1a"               /* PWid, C = 1, ECRTP, 26 octets of information */
                "00000000 00000064"        /* group ID, PW ID */
                "01 04 05dc"               /* MTU */
                "0f 12"                    /* sub-TLV 0x0F, 18 octets */
                "02 10 0061"               /* type 2, length 16, IP header compression */
                "000f 00c8 0100 0005 00a8" /* 15, 200, 256, 5, 168 */
                "02 02"                    /* Enhanced RTP-Compression */
                "0200 0004 000003e8" FORWARDING);
    lsr_free(lsr);
}

Test(compression, each_scheme_advertises_its_own_option)
{
    static const struct {
        enum pw_kind kind;
        struct hc_limits limits;
        const char *option;
    } rows[] = {
        {PW_CRTP, {201, 0, 168, 0, 0, 0, 0}, IPHC_OPTION("12", "10") "0102"},
        {PW_IPHC, {201, 16, 168, 256, 5, 0, 0}, IPHC_OPTION("10", "0e")},
        {PW_IPHC, {65536, 0, 60, 0, 9, 0, 0}, "0f13 0211 0061 0000 ffff 0000 0009 003c 030301"},
        {PW_IPHC, {0, 256, 168, 256, 5, 0, 0}, "0f13 0211 0061 00ff 0000 0100 0005 00a8 030302"},
        {PW_ROHC, {16, 0, 168, 0, 0, 0, 0x17}, ROHC_OPTION("16", "14") "010a 0000 0001 0002 0004"},
        /* A leg that carries only feedback has none. */
        {PW_ECRTP, {.max_header = 168}, ""},
        {PW_IPHC, {.max_header = 168}, ""},
        {PW_ROHC, {.max_header = 168, .profiles = 0x1f}, ""},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct test_lsr *lsr = lsr_new(LDP_LOW);

        lsr_add(lsr, 100, rows[i].kind)->config.limits = rows[i].limits;
        lsr_open_session(lsr);
        expect_sent(lsr, LDP_LABEL_MAPPING,
                    mapping(rows[i].kind, rows[i].option, LABEL("000003e8") FORWARDING).text);
        lsr_free(lsr);
    }
}

Test(compression, the_largest_mapping_fits_the_smallest_pdu)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);
    struct pw_config *config = &lsr_add(lsr, 100, PW_ROHC)->config;

    memset(config->description, 'x', 80);
    lsr_open_session(lsr);

    const struct ldp_pdu *pdu = pdu_queue_take(&lsr->sent);

    cr_assert_not_null(memmem(pdu->data, pdu->size, "\x03\x52xxxx", 6));
    cr_assert_leq(pdu->size, 256);
    lsr_free(lsr);
}

Test(compression, the_compressor_obeys_what_the_peer_advertised)
{
    static const struct {
        enum pw_kind kind;
        struct hc_limits limits;
        const char *option;
    } rows[] = {
        /*
         * TCP_SPACE and the refresh intervals are ignored, as are unknown suboptions and sub-TLVs.
         */
        {PW_ECRTP,
         {1, 0, 60, 256, 5, 0, 0},
         "0c04 0302  0f15 0213 0061 ffff 0000 0001 0001 003c 6303aa 0202"},
        {PW_CRTP, {201, 0, 168, 256, 5, 0, 0}, IPHC_OPTION("12", "10") "0102"},
        {PW_IPHC, {201, 16, 168, 256, 5, 0, 0}, IPHC_OPTION("10", "0e")},
        {PW_IPHC, {201, 0, 168, 256, 5, 0, 0}, IPHC_OPTION("13", "11") "030301"},
        {PW_IPHC, {0, 0, 168, 256, 5, 0, 0}, IPHC_OPTION("16", "14") "030302 030301"},
        {PW_ROHC,
         {16384, 0, 168, 0, 0, 1500, 0x06},
         "0d14 0212 0003 3fff 05dc 00a8 0108 0001 0002 0101"},
        /* With no option the peer wants feedback only, and is not refused for that. */
        {PW_ECRTP, {0}, ""},
        {PW_ROHC, {0}, ""},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct test_lsr *lsr = lsr_signalling(rows[i].kind);

        lsr_hear(lsr, LDP_LABEL_MAPPING,
                 mapping(rows[i].kind, rows[i].option, LABEL("00000010")).text);
        expect_silence(lsr);
        expect_up(lsr, 100);

        const struct ldp_outcome outcome = lsr_outcome(lsr, 100);

        cr_assert(hc_limits_equal(&outcome.remote, &rows[i].limits), "row %zu", i);
        lsr_free(lsr);
    }
}

Test(compression, each_forbidden_combination_is_refused)
{
    static const struct {
        enum pw_kind kind;
        const char *option;
        const char *detail;
    } rows[] = {
        {PW_ROHC, IPHC_OPTION("10", "0e"), "RFC 3544 option is for CRTP, ECRTP and IPHC only"},
        {PW_ROHC, ROHC_OPTION("10", "0e") "0104 0001" IPHC_OPTION("10", "0e"),
         "RFC 3544 option is for"},
        {PW_CRTP, ROHC_OPTION("10", "0e") "0104 0001", "RFC 3241 option is for ROHC only"},
        {PW_IPHC, ROHC_OPTION("10", "0e") "0104 0001", "RFC 3241 option is for ROHC only"},
        {PW_ECRTP, IPHC_OPTION("12", "10") "0202" ROHC_OPTION("10", "0e") "0104 0001",
         "for ROHC only"},
        {PW_CRTP, IPHC_OPTION("10", "0e"), "the RTP suboption is missing"},
        {PW_CRTP, IPHC_OPTION("12", "10") "0202", "the RTP suboption is missing"},
        {PW_CRTP, IPHC_OPTION("14", "12") "0102 0202", "both present"},
        {PW_CRTP, IPHC_OPTION("15", "13") "0102 030301", "suboption 3 is for IPHC only"},
        {PW_ECRTP, IPHC_OPTION("10", "0e"), "the Enhanced RTP suboption is missing"},
        {PW_ECRTP, IPHC_OPTION("12", "10") "0102", "the RTP suboption is for CRTP only"},
        {PW_ECRTP, IPHC_OPTION("14", "12") "0202 0102", "both present"},
        {PW_ECRTP, IPHC_OPTION("15", "13") "0202 030302", "suboption 3 is for IPHC only"},
        {PW_IPHC, IPHC_OPTION("12", "10") "0102", "the RTP suboption is for CRTP only"},
        {PW_IPHC, IPHC_OPTION("12", "10") "0202", "the Enhanced RTP suboption is for ECRTP only"},
        {PW_IPHC, IPHC_OPTION("13", "11") "030303", "malformed"},
        {PW_IPHC, IPHC_OPTION("10", "0f"), "malformed"},
        {PW_IPHC, IPHC_OPTION("12", "10") "6300", "malformed"},
        {PW_IPHC, "0f10 020e 002d 000f 00c8 0100 0005 00a8", "malformed"},
        {PW_IPHC, "0f10 020e 0061 0100 00c8 0100 0005 00a8", "TCP_SPACE is above 255"},
        {PW_ROHC, ROHC_OPTION("0c", "0a"), "the PROFILES suboption is missing"},
        {PW_ROHC, ROHC_OPTION("0f", "0d") "0103 00", "malformed"},
        {PW_ROHC, "0d10 020e 0003 4000 0000 00a8 0104 0001", "MAX_CID is above 16383"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct test_lsr *lsr = lsr_signalling(rows[i].kind);
        char release[128];

        snprintf(release, sizeof(release), PW_100("%04x") LABEL("00000010") BECAUSE("0000002a"),
                 0x8000 | rows[i].kind);
        lsr_hear(lsr, LDP_LABEL_MAPPING,
                 mapping(rows[i].kind, rows[i].option, LABEL("00000010")).text);
        expect_sent(lsr, LDP_LABEL_RELEASE, release);
        expect_down(lsr, 100, PW_DOWN_PARAMETER_MISMATCH, rows[i].detail);
        cr_assert_eq(lsr_outcome(lsr, 100).out_label, NO_LABEL);
        cr_assert_eq(lsr_peer(lsr).state, LDP_OPERATIONAL);
        lsr_free(lsr);
    }
}

Test(compression, the_control_parameter_is_not_optional)
{
    struct test_lsr *lsr = lsr_signalling(PW_ECRTP);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU("001b") LABEL("00000010"));
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100("001b") LABEL("00000010") BECAUSE("00000024"));
    expect_silence(lsr);
    expect_down(lsr, 100, PW_DOWN_CONTROL_WORD_MISMATCH, "local C = 1, remote C = 0");
    lsr_free(lsr);
}

Test(compression, both_directions_must_have_one_type)
{
    struct test_lsr *lsr = lsr_signalling(PW_ECRTP);

    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU("801d") LABEL("00000010"));
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100("801d") LABEL("00000010") BECAUSE("0000002a"));
    expect_down(lsr, 100, PW_DOWN_TYPE_MISMATCH, "local ecrtp, remote crtp");
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU("801b") LABEL("00000011"));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU("8001") LABEL("00000012"));
    expect_up(lsr, 100);
    cr_assert_eq(lsr_outcome(lsr, 100).out_label, 0x11);
    lsr_free(lsr);
}
