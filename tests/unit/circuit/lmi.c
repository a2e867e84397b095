/* Link management, against bytes worked out from T1.617 Annex D and Q.933 Annex A. */
#include "circuit/lmi.h"

#include "expect.h"

static struct lmi lmi;
static struct packet out;

static void start(enum lmi_form form, enum lmi_role role)
{
    lmi_start(&lmi, &(struct line_config){.lmi = form, role, 10000000}, 0);
}

static void report(u8 status)
{
    const u8 pvcs[LMI_MOST_PVCS] = {[102] = PVC_LISTED | status};

    lmi_set_pvcs(&lmi, pvcs);
}

static enum reason hear(const char *hex)
{
    const struct packet frame = hex_packet(hex);
    size_t size;
    const enum reason reason =
        lmi_receive(&lmi, (struct octets){frame.bytes, frame.size}, 0, out.bytes, &size);

    out.size = size;
    return reason;
}

static void expect_answer(const char *enquiry, const char *status)
{
    cr_assert_eq(hear(enquiry), REASON_LMI);
    expect_packet(&out, HEX(status));
}

static void tick(u64 second)
{
    size_t size;

    lmi_tick(&lmi, 1000 * second, out.bytes, &size);
    out.size = size;
}

Test(lmi, a_dce_answers_in_the_form_that_it_is_asked_in)
{
    static const char *const forms[][2] = {
        {"00010308007595 010100 03020100", "0001030800 7d95 010100 03020101 070306b08a"},
        {"000103080075 510100 53020100", "0001030800 7d 510100 53020101 570306b08a"},
        {"fcf103090075 010100 03020100", "fcf1030900 7d 010100 03020101 070600660a000000"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
        start(LMI_AUTO, LMI_DCE);
        report(PVC_ACTIVE);
        expect_answer(forms[i][0], forms[i][1]);
        start(LMI_ANSI + (i + 1) % 3, LMI_DCE);
        cr_expect_eq(hear(forms[i][0]), REASON_UNKNOWN_CHANNEL);
        cr_expect_eq(out.size, 0);
    }
}

Test(lmi, news_of_a_pvc_is_repeated_until_it_is_acknowledged)
{
    start(LMI_Q933, LMI_DCE);
    report(PVC_ACTIVE);
    expect_answer("000103080075 510101 53020100", "00010308007d 510100 53020101 570306b08a");
    expect_answer("000103080075 510101 53020200", "00010308007d 510100 53020202 570306b08a");
    expect_answer("000103080075 510101 53020302", "00010308007d 510101 53020303");
    report(0);
    expect_answer("000103080075 510101 53020403", "00010308007d 510100 53020404 570306b080");
    expect_answer("000103080075 510101 53020504", "00010308007d 510101 53020505");
}

Test(lmi, three_missed_enquiries_are_a_fault_unless_none_was_ever_expected)
{
    start(LMI_ANSI, LMI_DCE);
    for (u64 second = 0; second <= 45; second++) {
        cr_assert_eq(lmi_fault(&lmi, 102), CIRCUIT_SOUND);
        tick(second);
    }
    cr_expect_eq(lmi_fault(&lmi, 102), CIRCUIT_LMI_SILENT);
    hear("00010308007595 010101 03020100");
    hear("00010308007595 010101 03020201");
    cr_expect_eq(lmi_fault(&lmi, 102), CIRCUIT_LMI_SILENT);
    hear("00010308007595 010101 03020302");
    cr_expect_eq(lmi_fault(&lmi, 102), CIRCUIT_SOUND);

    start(LMI_AUTO, LMI_DCE);
    for (u64 second = 0; second < 100; second++)
        tick(second);
    cr_expect_eq(lmi_fault(&lmi, 102), CIRCUIT_SOUND);
}

Test(lmi, a_dte_polls_and_believes_only_an_answer_to_its_own_enquiry)
{
    start(LMI_ANSI, LMI_DTE);
    tick(0);
    expect_packet(&out, HEX("00010308007595 010100 03020100"));
    hear("00010308007d95 010100 03020709 070306b080");
    cr_expect_eq(lmi_fault(&lmi, 102), CIRCUIT_SOUND);
    hear("00010308007d95 010100 03020701 070306b080 070306b882");
    cr_expect_eq(lmi_fault(&lmi, 102), CIRCUIT_PVC_INACTIVE);
    cr_expect_eq(lmi_fault(&lmi, 103), CIRCUIT_SOUND);
    cr_expect_eq(lmi_fault(&lmi, 104), CIRCUIT_PVC_INACTIVE);
    hear("00010308007d95 010102 070306b082");
    cr_expect_eq(lmi_fault(&lmi, 102), CIRCUIT_SOUND);
    tick(10);
    expect_packet(&out, HEX("00010308007595 010101 03020207"));
    for (u64 second = 20; second <= 40; second += 10)
        tick(second);
    cr_expect_eq(lmi_fault(&lmi, 103), CIRCUIT_LMI_SILENT);
    cr_expect_eq(hear("00010308007d95 010100 0309"), REASON_BAD_FRAME);
}
