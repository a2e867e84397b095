#include "support/ldp.h"

#include <stdio.h>
#include <stdlib.h>

#include "wire/bytes.h"

#define TICK_MS 100

void pdu_queue_put(struct pdu_queue *queue, const struct ldp_pdu *pdu)
{
    queue->pdus[queue->tail++ % ARRAY_SIZE(queue->pdus)] = *pdu;
    if (queue->tail - queue->head > ARRAY_SIZE(queue->pdus))
        queue->head++;
}

const struct ldp_pdu *pdu_queue_take(struct pdu_queue *queue)
{
    return queue->head == queue->tail ? NULL
                                      : &queue->pdus[queue->head++ % ARRAY_SIZE(queue->pdus)];
}

static void on_hello(void *lsr, u32 peer UNUSED, const struct ldp_pdu *pdu)
{
    pdu_queue_put(&((struct test_lsr *)lsr)->hellos, pdu);
}

static void on_expect(void *lsr UNUSED, u32 peer UNUSED, u32 transport UNUSED)
{
}

static void on_connect(void *context, u32 peer UNUSED, u32 transport)
{
    struct test_lsr *lsr = context;

    lsr->connects++;
    lsr->dialled = transport;
}

static void on_send(void *lsr, u32 peer UNUSED, const struct ldp_pdu *pdu)
{
    pdu_queue_put(&((struct test_lsr *)lsr)->sent, pdu);
}

static void on_close(void *lsr, u32 peer UNUSED)
{
    ((struct test_lsr *)lsr)->closes++;
}

static void on_log(void *lsr UNUSED, u32 peer UNUSED, int priority UNUSED, const char *text UNUSED)
{
}

static void start_speaker(struct test_lsr *lsr, u32 sequence)
{
    const struct ldp_io io = {lsr, on_hello, on_expect, on_connect, on_send, on_close, on_log};

    lsr->speaker = ldp_speaker_new(&io, sequence);
}

struct test_lsr *lsr_new(u32 router_id)
{
    struct test_lsr *lsr = calloc(1, sizeof(*lsr));

    if (!lsr)
        abort();
    start_speaker(lsr, 1);
    lsr->settings =
        (struct ldp_settings){router_id, 45, 30, FIRST_TEST_LABEL, FIRST_TEST_LABEL + 999};
    lsr->peer = router_id == LDP_LOW ? LDP_HIGH : LDP_LOW;
    lsr->now = 1000;
    return lsr;
}

void lsr_free(struct test_lsr *lsr)
{
    ldp_speaker_free(lsr->speaker);
    free(lsr);
}

struct ldp_pw *lsr_add(struct test_lsr *lsr, u32 pw_id, enum pw_kind kind)
{
    struct ldp_pw *pw = &lsr->pws[lsr->pw_count++];

    *pw = (struct ldp_pw){.config = {
                              .kind = kind,
                              .peer = ldp_to_address(lsr->peer),
                              .pw_id = pw_id,
                              .mtu = 1500,
                              .limits = hc_default_limits(kind),
                              .control_word = true,
                          }};
    return pw;
}

void lsr_configure(struct test_lsr *lsr)
{
    if (!ldp_configure(lsr->speaker, &lsr->settings, lsr->pws, lsr->pw_count, lsr->now))
        abort();
}

void lsr_restart(struct test_lsr *lsr)
{
    ldp_speaker_free(lsr->speaker);
    lsr->sent.head = lsr->sent.tail;
    start_speaker(lsr, lsr->now);
    lsr_configure(lsr);
}

void lsr_wait(struct test_lsr *lsr, u64 ms)
{
    for (const u64 end = lsr->now + ms; lsr->now < end;)
        ldp_tick(lsr->speaker, lsr->now += TICK_MS);
}

struct packet ldp_pdu_from(u32 sender, u16 type, const char *tlvs)
{
    const struct packet body = hex_packet(tlvs);
    struct packet pdu = hex_packet("0001 0000 00000000 0000  0000 0000 00000007");

    packet_append(&pdu, body.bytes, body.size);
    put16(pdu.bytes + 2, pdu.size - 4);
    put32(pdu.bytes + 4, sender);
    put16(pdu.bytes + 10, type);
    put16(pdu.bytes + 12, pdu.size - 14);
    return pdu;
}

void lsr_hear_hello(struct test_lsr *lsr, const char *tlvs)
{
    const struct packet pdu = ldp_pdu_from(lsr->peer, LDP_HELLO, tlvs);

    ldp_receive_hello(lsr->speaker, lsr->peer, pdu.bytes, pdu.size, lsr->now);
}

void lsr_hear(struct test_lsr *lsr, u16 type, const char *tlvs)
{
    const struct packet pdu = ldp_pdu_from(lsr->peer, type, tlvs);

    ldp_receive(lsr->speaker, lsr->peer, pdu.bytes, pdu.size, lsr->now);
}

void lsr_connect(struct test_lsr *lsr)
{
    lsr_configure(lsr);
    lsr_hear_hello(lsr, "0400 0004 002d c000");
    lsr_wait(lsr, TICK_MS);
    if (lsr->dialled)
        ldp_connected(lsr->speaker, lsr->peer, lsr->now);
    else
        ldp_accept(lsr->speaker, lsr->peer, lsr->now);
    lsr->dialled = 0;
}

void lsr_open_session(struct test_lsr *lsr)
{
    char initialization[64];

    snprintf(initialization, sizeof(initialization), "0500 000e 0001 001e 0000 0000 %08x 0000",
             lsr->settings.router_id);
    lsr_connect(lsr);
    lsr_hear(lsr, LDP_INITIALIZATION, initialization);
    lsr->sent.head = lsr->sent.tail;
    lsr_hear(lsr, LDP_KEEPALIVE, "");
    pdu_queue_take(&lsr->sent); /* the Address message */
}

struct ldp_outcome lsr_outcome(const struct test_lsr *lsr, u32 pw_id)
{
    struct ldp_outcome outcomes[MAX_TEST_PWS];
    const size_t count = ldp_outcomes(lsr->speaker, outcomes, MAX_TEST_PWS);

    for (size_t i = 0; i < count; i++)
        if (outcomes[i].pw_id == pw_id)
            return outcomes[i];
    abort();
}

struct ldp_peer_status lsr_peer(const struct test_lsr *lsr)
{
    struct ldp_peer_status status = {0};

    ldp_peer_statuses(lsr->speaker, &status, 1);
    return status;
}
