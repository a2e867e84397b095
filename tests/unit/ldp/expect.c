#include "expect.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define MESSAGE_ID_AT 14

static void to_hex(char *text, size_t room, const u8 *octets, size_t size)
{
    *text = '\0';
    for (size_t i = 0; i < size; i++)
        text_append(text, room, "%02x", octets[i]);
}

void expect_pdu(const struct test_lsr *lsr, struct pdu_queue *queue, u16 type, const char *tlvs)
{
    struct packet wanted = ldp_pdu_from(lsr->settings.router_id, type, tlvs);
    const struct ldp_pdu *pdu = pdu_queue_take(queue);
    char got_text[1024], wanted_text[1024];

    cr_assert_not_null(pdu, "nothing was sent in place of %04x %s", type, tlvs);
    memcpy(wanted.bytes + MESSAGE_ID_AT, pdu->data + MESSAGE_ID_AT, sizeof(u32));
    to_hex(got_text, sizeof(got_text), pdu->data, pdu->size);
    to_hex(wanted_text, sizeof(wanted_text), wanted.bytes, wanted.size);
    cr_assert_str_eq(got_text, wanted_text, "\n   got %s\nwanted %s", got_text, wanted_text);
}

void expect_sent(struct test_lsr *lsr, u16 type, const char *tlvs)
{
    expect_pdu(lsr, &lsr->sent, type, tlvs);
}

void expect_silence(struct test_lsr *lsr)
{
    const struct ldp_pdu *pdu = pdu_queue_take(&lsr->sent);
    char text[1024] = "";

    if (pdu)
        to_hex(text, sizeof(text), pdu->data, pdu->size);
    cr_assert_null(pdu, "it sent %s", text);
}

void ignore_sent(struct test_lsr *lsr)
{
    lsr->sent.head = lsr->sent.tail;
}

void expect_up(const struct test_lsr *lsr, u32 pw_id)
{
    const struct ldp_outcome outcome = lsr_outcome(lsr, pw_id);

    cr_assert_eq(outcome.down.reason, PW_DOWN_NONE, "%s: %s", pw_down_text(outcome.down.reason),
                 outcome.down.detail);
    cr_assert(outcome.in_label && outcome.out_label);
}

void expect_down(const struct test_lsr *lsr, u32 pw_id, enum pw_down_reason reason,
                 const char *detail)
{
    const struct pw_down down = lsr_outcome(lsr, pw_id).down;

    cr_assert(down.reason == reason && strstr(down.detail, detail), "got %s: %s, wanted %s: %s",
              pw_down_text(down.reason), down.detail, pw_down_text(reason), detail);
}

struct test_lsr *lsr_signalling(enum pw_kind kind)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr_add(lsr, 100, kind);
    lsr_open_session(lsr);
    ignore_sent(lsr);
    return lsr;
}

struct test_lsr *established(const char *their_status)
{
    struct test_lsr *lsr = lsr_signalling(PW_ETHERNET);
    char tlvs[128];

    snprintf(tlvs, sizeof(tlvs), PW_100_MTU(WITH_WORD) THEIRS "%s", their_status);
    lsr_hear(lsr, LDP_LABEL_MAPPING, tlvs);
    expect_up(lsr, 100);
    expect_silence(lsr);
    return lsr;
}

struct test_lsr *established_port(bool pw_status)
{
    struct test_lsr *lsr = lsr_new(LDP_LOW);

    lsr_add(lsr, 1, PW_ETHERNET_VLAN)->config.group_id = 9;
    lsr_add(lsr, 2, PW_ETHERNET_VLAN)->config.group_id = 9;
    lsr_add(lsr, 100, PW_ETHERNET);
    lsr_open_session(lsr);
    ignore_sent(lsr);
    lsr_hear(lsr, LDP_LABEL_MAPPING,
             pw_status ? VLAN("5", "1") THEIRS FORWARDING : VLAN("5", "1") THEIRS);
    lsr_hear(lsr, LDP_LABEL_MAPPING,
             pw_status ? VLAN("5", "2") LABEL("00000011") FORWARDING
                       : VLAN("5", "2") LABEL("00000011"));
    lsr_hear(lsr, LDP_LABEL_MAPPING, PW_100_MTU(WITH_WORD) LABEL("00000012") FORWARDING);
    return lsr;
}

void set_faults(struct test_lsr *lsr, size_t count, u32 faults)
{
    for (size_t i = 0; i < count; i++)
        lsr->pws[i].faults = faults;
    lsr_configure(lsr);
}
