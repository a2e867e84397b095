/*
 * A peer that says anything. The first octet picks our role and how far the session has come. Then
 * come steps, each an action, a length and that many octets. Whatever happens, all that we send
 * must decode, and no two pseudowires may share a label.
 */
#include <assert.h>

#include "support/ldp.h"
#include "wire/bytes.h"

enum action {
    ACTION_OCTETS,
    ACTION_HELLO,
    ACTION_MESSAGE, /* a type and TLVs, framed for it */
    ACTION_FEC,     /* a label message's type, a label and a PWid element, likewise */
    ACTION_WAIT,
    ACTION_RECONFIGURE,
    ACTION_RECONNECT,
    ACTION_COUNT,
};

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static void hear_framed(struct test_lsr *lsr, struct packet *pdu)
{
    put16(pdu->bytes + 2, pdu->size - 4);
    put16(pdu->bytes + 12, pdu->size - 14);
    ldp_receive(lsr->speaker, lsr->peer, pdu->bytes, pdu->size, lsr->now);
}

static void hear_message(struct test_lsr *lsr, const u8 *data, size_t size)
{
    struct packet pdu = ldp_pdu_from(lsr->peer, get16(data), "");

    packet_append(&pdu, data + 2, size - 2);
    hear_framed(lsr, &pdu);
}

static void hear_fec(struct test_lsr *lsr, const u8 *data, size_t size)
{
    struct packet pdu = ldp_pdu_from(lsr->peer, LDP_LABEL_MAPPING + data[0] % 4,
                                     "0200 0004 000003e0  0100 0000 80 0000 00 00000001 00000000");
    u8 *const element = pdu.bytes + pdu.size - 12;

    element[-5] += data[0] / 4 % 32;
    put16(element - 2, 12 + size - 2);
    put16(element + 1, (data[0] & 0x80) << 8 | lsr->pws[data[1] % lsr->pw_count].config.kind);
    element[3] = 4 + size - 2;
    element[11] = 1 + data[1] / 32;
    packet_append(&pdu, data + 2, size - 2);
    hear_framed(lsr, &pdu);
}

static void reconfigure(struct test_lsr *lsr, const u8 *data)
{
    struct ldp_pw *pw = &lsr->pws[data[0] % lsr->pw_count];

    pw->faults = data[1] & 6;
    pw->config.mtu = 1500 + (data[1] & 1);
    pw->config.control_word = pw_type_of(pw->config.kind)->compresses || data[1] & 8;
    pw->config.sequencing = data[1] & 16;
    lsr_configure(lsr);
}

static void act(struct test_lsr *lsr, enum action action, const u8 *data, size_t size)
{
    if (action == ACTION_OCTETS)
        ldp_receive(lsr->speaker, lsr->peer, data, size, lsr->now);
    else if (action == ACTION_HELLO)
        ldp_receive_hello(lsr->speaker, lsr->peer, data, size, lsr->now);
    else if (action == ACTION_WAIT)
        ldp_tick(lsr->speaker, lsr->now += size * 250);
    else if (action == ACTION_RECONNECT)
        lsr_open_session(lsr);
    else if (size >= 2 && action == ACTION_MESSAGE)
        hear_message(lsr, data, size);
    else if (size >= 2 && action == ACTION_FEC)
        hear_fec(lsr, data, size);
    else if (size >= 2)
        reconfigure(lsr, data);
}

static void check(struct test_lsr *lsr)
{
    struct ldp_outcome outcomes[MAX_TEST_PWS];
    const size_t count = ldp_outcomes(lsr->speaker, outcomes, MAX_TEST_PWS);
    struct ldp_identifier sender;
    struct ldp_message message;

    for (const struct ldp_pdu *pdu; (pdu = pdu_queue_take(&lsr->sent));) {
        struct ldp_reader messages = ldp_open_pdu(pdu->data, pdu->size, &sender);

        assert(ldp_decode(&messages, &message) == LDP_SUCCESS && !messages.left);
    }
    assert(count == lsr->pw_count);
    for (const struct ldp_outcome *outcome = outcomes; outcome < outcomes + count; outcome++) {
        assert(outcome->down.reason || (outcome->in_label && outcome->out_label >= LABEL_MIN));
        assert(outcome->remote.contexts <= pw_type_of(outcome->kind)->max_contexts);
        assert(outcome->remote.tcp_contexts <= pw_type_of(outcome->kind)->max_tcp_contexts);
        for (const struct ldp_outcome *other = outcomes; other < outcome; other++)
            assert(!outcome->in_label || outcome->in_label != other->in_label);
    }
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    static const enum pw_kind kinds[] = {PW_ETHERNET, PW_ETHERNET_VLAN, PW_ETHERNET_VLAN, PW_CRTP,
                                         PW_ECRTP,    PW_IPHC,          PW_ROHC};

    if (!size)
        return 0;

    struct test_lsr *lsr = lsr_new(data[0] & 1 ? LDP_HIGH : LDP_LOW);

    lsr->settings.last_label = FIRST_TEST_LABEL + 15;
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        lsr_add(lsr, i + 1, kinds[i])->config.group_id = kinds[i] == PW_ETHERNET_VLAN;
    if (data[0] & 2)
        lsr_connect(lsr);
    else
        lsr_open_session(lsr);
    for (size_t at = 1; at + 2 <= size && data[at + 1] <= size - at - 2; at += 2 + data[at + 1]) {
        act(lsr, data[at] % ACTION_COUNT, data + at + 2, data[at + 1]);
        check(lsr);
    }
    lsr_free(lsr);
    return 0;
}
