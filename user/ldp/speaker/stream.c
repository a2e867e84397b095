/* From octets to messages: framing, errors (RFC 5036 section 3.5.1.2) and floods. */
#include "ldp/speaker/peer.h"

#include <string.h>

/*
 * A large router opens with a mapping for each of its prefixes, so messages about labels are
 * cheap. It has no reason to send the others in bulk.
 */
#define ALLOWANCE         500000
#define ALLOWANCE_PER_MS  10
#define COST_OF_LABEL     1
#define COST_OF_OTHER     100
#define COST_OF_NEW_LABEL 25 /* so that one peer cannot use up the range */

void stream_start(struct peer *peer)
{
    peer->session.allowance = ALLOWANCE;
    peer->session.allowance_at = peer->speaker->now;
}

static bool can_afford(struct peer *peer, const struct ldp_message *message)
{
    struct session *session = &peer->session;
    const bool refusal = message->type == LDP_NOTIFICATION && session->requests &&
                         message->status.message_type == LDP_LABEL_REQUEST;
    const bool about_labels =
        refusal || (message->type >= LDP_LABEL_MAPPING && message->type <= LDP_LABEL_ABORT) ||
        message->has & LDP_HAS_FEC;

    session->requests -= refusal;
    session->allowance += (peer->speaker->now - session->allowance_at) * ALLOWANCE_PER_MS;
    session->allowance_at = peer->speaker->now;
    if (session->allowance > ALLOWANCE)
        session->allowance = ALLOWANCE;
    session->allowance -= about_labels ? COST_OF_LABEL : COST_OF_OTHER;
    /* A wildcard makes us visit every binding. */
    if (message->has & LDP_HAS_FEC &&
        (message->fec.kind == LDP_FEC_WILDCARD || message->fec.kind == LDP_FEC_PW_GROUP))
        session->allowance -= COST_OF_OTHER;
    return session->allowance >= 0;
}

static void reject_message(struct peer *peer, enum ldp_status status,
                           const struct ldp_message *message)
{
    if (ldp_status_is_fatal(status)) {
        session_fail(peer, status, message, NULL);
        return;
    }
    peer_notify(peer, status, message);
    if (peer->session.state == LDP_OPERATIONAL)
        peer_log(peer, LOG_INFO, "ignored message 0x%04x: %s", message->type,
                 ldp_status_name(status));
    else
        session_fail(peer, LDP_SHUTDOWN, message, ldp_status_name(status));
}

static void accept_message(struct peer *peer, const struct ldp_message *message)
{
    const u64 issued = peer->speaker->labels_issued;

    session_handle(peer, message);
    peer->session.allowance -= (peer->speaker->labels_issued - issued) * COST_OF_NEW_LABEL;
}

static void receive_pdu(struct peer *peer, size_t size)
{
    struct session *session = &peer->session;
    struct ldp_identifier sender;
    struct ldp_reader messages = ldp_open_pdu(session->input, size, &sender);
    struct ldp_message message;

    if (sender.lsr != peer->adjacency.identifier.lsr ||
        sender.space != peer->adjacency.identifier.space)
        session_fail(peer, session->state == LDP_INITIALIZED ? LDP_NO_HELLO : LDP_BAD_IDENTIFIER,
                     NULL, NULL);
    while (messages.left && session->state != LDP_NON_EXISTENT) {
        const enum ldp_status status = ldp_decode(&messages, &message);

        peer->status.messages_received++;
        if (!can_afford(peer, &message))
            session_fail(peer, LDP_SHUTDOWN, NULL, "the peer floods us");
        else if (status != LDP_SUCCESS)
            reject_message(peer, status, &message);
        else
            accept_message(peer, &message);
    }
    /* Only a whole PDU counts, so a peer cannot hold the session with a trickle of octets. */
    if (session->state == LDP_OPERATIONAL)
        session->deadline = seconds_from_now(peer, session->keepalive_time);
}

/* Acts on the buffered PDU if it is whole. Returns how many octets the buffer wants next. */
static size_t advance(struct peer *peer)
{
    struct session *session = &peer->session;
    size_t size;

    if (session->buffered < LDP_LENGTH_END)
        return LDP_LENGTH_END - session->buffered;

    const enum ldp_status status = ldp_measure_pdu(session->input, session->max_pdu_length, &size);

    if (status != LDP_SUCCESS) {
        session_fail(peer, status, NULL, NULL);
        return 0;
    }
    if (session->buffered < size || !peer->adjacency.present)
        return size - session->buffered;
    receive_pdu(peer, size);
    session->buffered = 0;
    return LDP_LENGTH_END;
}

void stream_receive(struct peer *peer, const u8 *data, size_t size)
{
    struct session *session = &peer->session;

    while (session->state != LDP_NON_EXISTENT) {
        const size_t wanted = advance(peer);
        const size_t taken = wanted < size ? wanted : size;

        if (!size || session->state == LDP_NON_EXISTENT)
            return;
        /* One PDU may wait for its sender's hello. Nothing should follow it unanswered. */
        if (!wanted) {
            session_fail(peer, LDP_NO_HELLO, NULL, NULL);
            return;
        }
        memcpy(session->input + session->buffered, data, taken);
        session->buffered += taken;
        data += taken;
        size -= taken;
    }
}

void stream_resume(struct peer *peer)
{
    if (peer->session.state != LDP_NON_EXISTENT)
        advance(peer);
}
