#include "dialect.h"

#include <criterion/criterion.h>
#include <string.h>

#include "support/random.h"

const char *dialect_name(enum dialect_kind kind)
{
    static const char *const names[DIALECT_COUNT] = {
        [DIALECT_OURS] = "ours",
        [DIALECT_NO_LABELS] = "no labels",
        [DIALECT_WILDCARDS] = "wildcards",
        [DIALECT_NO_PW_STATUS] = "no PW Status",
        [DIALECT_SOME_PW_STATUS] = "some PW Status",
        [DIALECT_FRR] = "FRR",
    };

    return names[kind];
}

struct ldp_message message_in(const struct ldp_pdu *pdu)
{
    struct ldp_identifier sender;
    struct ldp_reader messages = ldp_open_pdu(pdu->data, pdu->size, &sender);
    struct ldp_message message;

    if (ldp_decode(&messages, &message) != LDP_SUCCESS)
        cr_assert_fail("a speaker sent a malformed message");
    return message;
}

static void put(struct pdu_queue *out, u32 lsr, const struct ldp_message *message)
{
    struct ldp_pdu pdu;

    ldp_encode(lsr, message, &pdu);
    pdu_queue_put(out, &pdu);
}

static void put_status(struct pdu_queue *out, u32 lsr, const struct ldp_message *mapping)
{
    struct ldp_message message = ldp_pw_message(LDP_NOTIFICATION, mapping->fec.pw);

    message.has |= LDP_HAS_STATUS | LDP_HAS_PW_STATUS;
    message.status.code = LDP_PW_STATUS;
    message.pw_status = mapping->pw_status;
    put(out, lsr, &message);
}

static bool is_status(const struct ldp_message *message)
{
    return message->type == LDP_NOTIFICATION && message->has & LDP_HAS_PW_STATUS;
}

static bool same_fec(const struct ldp_message *a, const struct ldp_message *b)
{
    struct ldp_message bare[2] = {ldp_pw_message(LDP_LABEL_MAPPING, a->fec.pw),
                                  ldp_pw_message(LDP_LABEL_MAPPING, b->fec.pw)};
    struct ldp_pdu pdus[2];

    ldp_encode(0, &bare[0], &pdus[0]);
    ldp_encode(0, &bare[1], &pdus[1]);
    return pdus[0].size == pdus[1].size && memcmp(pdus[0].data, pdus[1].data, pdus[0].size) == 0;
}

static void say_mapping(struct dialect *dialect, u32 lsr, struct ldp_message message,
                        struct pdu_queue *out)
{
    struct ldp_message *last = &dialect->pws[message.fec.pw.id].mapping;
    const bool is_news = message.label != last->label || message.pw_status != last->pw_status;
    const bool nameless = dialect->kind == DIALECT_FRR && message.has & LDP_HAS_REQUEST_ID &&
                          same_fec(&message, last);
    const bool omits_status = dialect->kind == DIALECT_SOME_PW_STATUS &&
                              message.has & LDP_HAS_PW_STATUS && random_below(&dialect->random, 2);

    *last = message;
    if (nameless) {
        /* FRR has kept us told of its status, whether or not we held its mapping. */
        put_status(out, lsr, &message);
        message.fec = (struct ldp_fec){.kind = LDP_FEC_PW_GROUP, .pw.type = message.fec.pw.type};
    }
    if (nameless || omits_status || dialect->kind == DIALECT_NO_PW_STATUS)
        message.has &= ~LDP_HAS_PW_STATUS;
    put(out, lsr, &message);
    if (omits_status && is_news)
        put_status(out, lsr, last);
}

static void reword_unbinding(const struct dialect *dialect, struct ldp_message *message)
{
    /* To release a label that another has replaced, any router must name it. */
    const bool is_latest = message->type == LDP_LABEL_WITHDRAW ||
                           message->label == dialect->pws[message->fec.pw.id].heard_label;

    if (dialect->kind == DIALECT_NO_LABELS && is_latest)
        message->has &= ~LDP_HAS_LABEL;
    if (dialect->kind == DIALECT_WILDCARDS && message->has & LDP_HAS_LABEL)
        message->fec.kind = LDP_FEC_WILDCARD;
}

/* Keeps what the router knows that it has told true, after a status or a withdrawal. */
static void amend_mappings(struct dialect *dialect, const struct ldp_message *message)
{
    const struct ldp_fec *fec = &message->fec;

    for (u32 id = 1; id <= MAX_TEST_PWS; id++) {
        struct ldp_message *mapping = &dialect->pws[id].mapping;

        if (fec->kind == LDP_FEC_PW ? fec->pw.id != id : fec->pw.group != mapping->fec.pw.group)
            continue;
        if (is_status(message))
            mapping->pw_status = message->pw_status;
        else
            *mapping = (struct ldp_message){0};
    }
}

void dialect_say(struct dialect *dialect, const struct ldp_pdu *pdu, struct pdu_queue *out)
{
    struct ldp_message message = message_in(pdu);
    struct ldp_identifier sender;

    ldp_open_pdu(pdu->data, pdu->size, &sender);
    if (message.type == LDP_INITIALIZATION)
        memset(dialect->pws, 0, sizeof(dialect->pws));
    if (message.type == LDP_LABEL_MAPPING) {
        say_mapping(dialect, sender.lsr, message, out);
        return;
    }
    if (is_status(&message) && dialect->kind == DIALECT_NO_PW_STATUS)
        return;
    if (is_status(&message) || message.type == LDP_LABEL_WITHDRAW)
        amend_mappings(dialect, &message);
    if (message.type == LDP_LABEL_WITHDRAW || message.type == LDP_LABEL_RELEASE)
        reword_unbinding(dialect, &message);
    put(out, sender.lsr, &message);
}

void dialect_hear(struct dialect *dialect, const struct ldp_pdu *pdu, struct test_lsr *lsr)
{
    struct ldp_message message = message_in(pdu);
    struct ldp_pdu heard;

    if (dialect->kind == DIALECT_NO_PW_STATUS) {
        if (is_status(&message))
            message = (struct ldp_message){.type = LDP_KEEPALIVE};
        message.has &= ~LDP_HAS_PW_STATUS;
    }
    if (dialect->kind == DIALECT_FRR && message.type == LDP_LABEL_WITHDRAW)
        message.has &= ~LDP_HAS_STATUS;
    if (message.type == LDP_LABEL_MAPPING)
        dialect->pws[message.fec.pw.id].heard_label = message.label;
    ldp_encode(lsr->peer, &message, &heard);
    ldp_receive(lsr->speaker, lsr->peer, heard.data, heard.size, lsr->now);
}
