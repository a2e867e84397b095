#include "network.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/random.h"

static struct end *other_end(struct network *network, const struct end *end)
{
    return &network->ends[end == network->ends];
}

static void trace(const struct network *network, const struct end *end, const char *verb,
                  const struct ldp_message *message)
{
    const struct ldp_pw_fec *pw = &message->fec.pw;

    if (!getenv("TRACE") || message->type == LDP_KEEPALIVE)
        return;
    fprintf(stderr,
            "%7llu %td %s %04x #%u: FEC kind %d ID %u type %x C %d group %u, label %u, "
            "request %u, status %x, PW Status %d\n",
            network->now, end - network->ends, verb, message->type, message->id, message->fec.kind,
            pw->id, pw->type, pw->control_word, pw->group, message->label, message->request_id,
            message->status.code, message->has & LDP_HAS_PW_STATUS ? (int)message->pw_status : -1);
}

static void transmit(struct network *network, struct end *from, enum segment_kind kind,
                     u32 connection, const struct ldp_pdu *pdu)
{
    struct segment_queue *queue = kind == SEGMENT_HELLO ? &from->hellos : &from->stream;
    struct segment *segment = &queue->segments[queue->tail++ % ARRAY_SIZE(queue->segments)];

    if (queue->tail - queue->head > ARRAY_SIZE(queue->segments))
        cr_assert_fail("the two never stop talking");
    *segment = (struct segment){
        .kind = kind,
        .connection = connection,
        .due = network->now + random_below(&network->random, network->max_delay_ms + 1),
    };
    if (pdu)
        segment->pdu = *pdu;
}

static void send_hellos(struct network *network, struct end *end)
{
    for (const struct ldp_pdu *pdu; (pdu = pdu_queue_take(&end->lsr->hellos));) {
        end->lost_a_hello =
            network->loses_hellos && !end->lost_a_hello && !random_below(&network->random, 3);
        if (!end->lost_a_hello && network->now >= network->cut_until)
            transmit(network, end, SEGMENT_HELLO, 0, pdu);
    }
}

/* Does what a speaker has asked for since the last call. */
static void serve(struct network *network, struct end *end)
{
    static struct pdu_queue said;
    struct test_lsr *lsr = end->lsr;

    send_hellos(network, end);
    for (const struct ldp_pdu *pdu; (pdu = pdu_queue_take(&lsr->sent));)
        dialect_say(&end->dialect, pdu, &said);
    for (const struct ldp_pdu *pdu; (pdu = pdu_queue_take(&said));) {
        const struct ldp_message message = message_in(pdu);

        trace(network, end, "sends", &message);
        if (message.type != LDP_KEEPALIVE)
            network->last_signalled = network->now;
        transmit(network, end, SEGMENT_DATA, end->connection, pdu);
    }
    if (lsr->closes && end->connection) {
        transmit(network, end, SEGMENT_CLOSE, end->connection, NULL);
        end->connection = 0;
    }
    lsr->closes = 0;
    if (lsr->dialled) {
        end->connection = ++network->connections;
        transmit(network, end, SEGMENT_SYN, end->connection, NULL);
    }
    lsr->dialled = 0;
}

static void answer_syn(struct network *network, struct end *end, u32 connection)
{
    const bool accepted = ldp_accept(end->lsr->speaker, end->lsr->peer, network->now);

    serve(network, end);
    if (accepted)
        end->connection = connection;
    transmit(network, end, accepted ? SEGMENT_SYN_ACK : SEGMENT_CLOSE, connection, NULL);
}

static void deliver(struct network *network, struct end *end, const struct segment *segment)
{
    struct test_lsr *lsr = end->lsr;
    const struct ldp_pdu *pdu = &segment->pdu;

    if (segment->kind == SEGMENT_HELLO) {
        ldp_receive_hello(lsr->speaker, lsr->peer, pdu->data, pdu->size, lsr->now);
    } else if (segment->kind == SEGMENT_SYN) {
        answer_syn(network, end, segment->connection);
    } else if (segment->connection != end->connection) {
        if (segment->kind != SEGMENT_CLOSE)
            transmit(network, end, SEGMENT_CLOSE, segment->connection, NULL);
    } else if (segment->kind == SEGMENT_SYN_ACK) {
        ldp_connected(lsr->speaker, lsr->peer, lsr->now);
    } else if (segment->kind == SEGMENT_CLOSE) {
        ldp_disconnected(lsr->speaker, lsr->peer, "closed", lsr->now);
    } else {
        const struct ldp_message message = message_in(pdu);

        trace(network, end, "hears", &message);
        dialect_hear(&end->dialect, pdu, lsr);
    }
    serve(network, end);
}

static bool carry_one(struct network *network, struct end *to, struct segment_queue *queue)
{
    const struct segment *segment = &queue->segments[queue->head % ARRAY_SIZE(queue->segments)];

    if (queue->head == queue->tail || segment->due > network->now)
        return false;
    deliver(network, to, segment);
    queue->head++;
    return true;
}

static void carry(struct network *network)
{
    for (u32 round = 0, carried = 1; carried; round++) {
        if (round == 10000)
            cr_assert_fail("the two never stop talking");
        carried = 0;
        for (struct end *from = network->ends; from < network->ends + 2; from++) {
            carried += carry_one(network, other_end(network, from), &from->hellos);
            if (network->now >= from->stalled_until)
                carried += carry_one(network, other_end(network, from), &from->stream);
        }
    }
}

void network_run(struct network *network, u32 ms)
{
    carry(network);
    for (const u64 until = network->now + ms; network->now < until;) {
        network->now += NETWORK_TICK_MS;
        for (struct end *end = network->ends; end < network->ends + 2; end++) {
            lsr_wait(end->lsr, NETWORK_TICK_MS);
            serve(network, end);
        }
        carry(network);
    }
}

void network_reload(struct network *network, struct end *end)
{
    lsr_configure(end->lsr);
    serve(network, end);
}

void network_restart(struct network *network, struct end *end)
{
    struct test_lsr *lsr = end->lsr;

    for (struct ldp_pw *pw = lsr->pws; pw < lsr->pws + lsr->pw_count; pw++)
        pw->previous_label = lsr_outcome(lsr, pw->config.pw_id).in_label;
    lsr_restart(lsr);
    serve(network, end);
    for (struct ldp_pw *pw = lsr->pws; pw < lsr->pws + lsr->pw_count; pw++)
        pw->previous_label = NO_LABEL;
}

void network_reset(struct network *network, struct end *end)
{
    end->connection = 0;
    ldp_disconnected(end->lsr->speaker, end->lsr->peer, "reset", network->now);
    serve(network, end);
}

struct network *network_new(u64 seed)
{
    struct network *network = calloc(1, sizeof(*network));

    if (!network)
        abort();
    network->ends[0].lsr = lsr_new(LDP_LOW);
    network->ends[1].lsr = lsr_new(LDP_HIGH);
    network->now = network->ends[0].lsr->now;
    network->random = seed;
    return network;
}

void network_free(struct network *network)
{
    lsr_free(network->ends[0].lsr);
    lsr_free(network->ends[1].lsr);
    free(network);
}
