/* The mappings of RFC 4906's other circuits: its section 6, RFC 4717 section 14, and RFC 5287. */
#include <stdio.h>

#include "expect.h"

static struct test_lsr *lsr_with(enum pw_kind kind)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);
    struct pw_config *const config = &lsr_add(lsr, 100, kind)->config;

    config->on_line.max_cells = 28;
    config->on_line.payload_size = 256;
    lsr_open_session(lsr);
    return lsr;
}

/* The peer's has another group ID, and a parameter that is not known. */
Test(circuits, each_type_has_its_own_parameters)
{
    static const struct {
        enum pw_kind kind;
        const char *type;
        const char *parameters;
    } types[] = {
        {PW_FRAME_RELAY_MARTINI, "8001", "010405dc"},
        {PW_ATM_AAL5, "8002", "010405dc"},
        {PW_ATM_PORT, "8003", "0204001c"},
        {PW_HDLC, "8006", "010405dc"},
        {PW_PPP, "8007", "010405dc"},
        {PW_CEM, "8008", "04040100"},
        {PW_ATM_VCC, "8009", "0204001c"},
        {PW_ATM_VPC, "800a", "0204001c"},
        {PW_SATOP_E1, "8011", "04040100070600000020"},
        {PW_SATOP_T1, "8012", "04040100070600000018"},
        {PW_FRAME_RELAY, "8019", "010405dc"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        struct test_lsr *lsr = lsr_with(types[i].kind);
        const size_t size = strlen(types[i].parameters) / 2;
        char text[256];

        snprintf(text, sizeof(text), "0100 %04zx 80 %s %02zx 00000000 00000064 %s" FIRST FORWARDING,
                 12 + size, types[i].type, 4 + size, types[i].parameters);
        expect_sent(lsr, LDP_LABEL_MAPPING, text);
        snprintf(text, sizeof(text),
                 "0100 %04zx 80 %s %02zx 00000007 00000064 7f040000 %s" THEIRS FORWARDING,
                 16 + size, types[i].type, 8 + size, types[i].parameters);
        lsr_hear(lsr, LDP_LABEL_MAPPING, text);
        expect_up(lsr, 100);
        lsr_free(lsr);
    }
}

Test(circuits, a_type_that_needs_it_refuses_a_mapping_without)
{
    struct test_lsr *lsr = lsr_with(PW_FRAME_RELAY);

    expect_sent(lsr, LDP_LABEL_MAPPING, PW_100_MTU("8019") FIRST FORWARDING);
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU("0019") THEIRS);
    expect_sent(lsr, LDP_LABEL_RELEASE, PW_100("0019") THEIRS BECAUSE("00000024"));
    lsr_free(lsr);
}
