/* The session: its state machine, timers and back-off (RFC 5036 sections 2.5.2 to 2.5.6). */
#include "ldp/speaker/peer.h"

#include <stdio.h>
#include <string.h>

#define SETUP_SECONDS       10 /* to connect, and again to become operational */
#define HELLO_WAIT_SECONDS  3  /* for the hello of a peer whose connection overtook it */
#define KEEPALIVES_PER_TIME 3
#define MIN_PROBE_GAP_MS    500

struct backoff {
    u32 least; /* seconds */
    u32 most;
};

static const struct backoff after_loss = {1, 8};
static const struct backoff after_rejection = {15, 120}; /* section 2.5.3 */

static bool has_connection(const struct peer *peer)
{
    return peer->session.connecting || peer->session.state != LDP_NON_EXISTENT;
}

static void back_off(struct peer *peer, const struct backoff *backoff)
{
    const u32 doubled = 2 * peer->retry_seconds;

    peer->retry_seconds = doubled < backoff->least ? backoff->least : doubled;
    if (peer->retry_seconds > backoff->most)
        peer->retry_seconds = backoff->most;
    peer->next_attempt = seconds_from_now(peer, peer->retry_seconds);
}

static void close_session(struct peer *peer, const char *why, const struct backoff *backoff)
{
    const struct ldp_io *io = &peer->speaker->io;
    char *last_error = peer->status.last_error;

    if (peer->session.state == LDP_OPERATIONAL) {
        peer_log(peer, LOG_WARNING, "session down: %s", why);
        peer->status.since = peer->speaker->now;
    } else if (strcmp(last_error, why) != 0) {
        peer_log(peer, LOG_WARNING, "no session: %s", why);
    }
    snprintf(last_error, sizeof(peer->status.last_error), "%s", why);
    io->close(io->context, peer->address);
    peer->session = (struct session){0};
    back_off(peer, backoff);
    FOR_EACH_BINDING(binding, &peer->bindings)
        advertise_forget(peer, binding);
    binding_table_sweep(&peer->bindings, peer->speaker->now);
}

/* A fatal notification before the session is operational rejects its Initialization. */
static const struct backoff *backoff_after_notification(const struct peer *peer, u32 code)
{
    const bool timed_out = code == LDP_KEEPALIVE_EXPIRED || code == LDP_HOLD_EXPIRED;

    return peer->session.state == LDP_OPERATIONAL || timed_out ? &after_loss : &after_rejection;
}

void session_end(struct peer *peer, const char *why)
{
    if (has_connection(peer))
        close_session(peer, why, &after_loss);
}

void session_fail(struct peer *peer, enum ldp_status code, const struct ldp_message *cause,
                  const char *why)
{
    char text[PW_DETAIL_SIZE];

    if (!has_connection(peer))
        return;
    if (!peer->session.connecting)
        peer_notify(peer, code, cause);
    snprintf(text, sizeof(text), "sent %s%s%s", ldp_status_name(code), why ? ": " : "", why ?: "");
    close_session(peer, text, backoff_after_notification(peer, code));
}

static void send_keepalive(struct peer *peer)
{
    peer_send(peer, (struct ldp_message){.type = LDP_KEEPALIVE});
}

static void send_initialization(struct peer *peer)
{
    const struct ldp_session_parameters ours = {
        .version = LDP_VERSION,
        .keepalive_time = peer->speaker->settings.keepalive,
        .max_pdu_length = LDP_MAX_PDU_LENGTH,
        .receiver = peer->adjacency.identifier,
    };

    peer_send(peer, (struct ldp_message){
                        .type = LDP_INITIALIZATION, .has = LDP_HAS_SESSION, .session = ours});
}

/* Section 3.5.3. Whatever discipline the peer proposes, Downstream Unsolicited is the result. */
static enum ldp_status negotiate(struct peer *peer, const struct ldp_session_parameters *theirs)
{
    const struct ldp_settings *ours = &peer->speaker->settings;
    struct session *session = &peer->session;

    if (theirs->version != LDP_VERSION)
        return LDP_BAD_VERSION;
    if (theirs->receiver.lsr != ours->router_id || theirs->receiver.space)
        return LDP_NO_HELLO;
    if (!theirs->keepalive_time)
        return LDP_BAD_KEEPALIVE_TIME;
    session->keepalive_time =
        theirs->keepalive_time < ours->keepalive ? theirs->keepalive_time : ours->keepalive;
    if (theirs->max_pdu_length >= LDP_SMALLEST_MAX_PDU &&
        theirs->max_pdu_length < LDP_MAX_PDU_LENGTH)
        session->max_pdu_length = theirs->max_pdu_length;
    return LDP_SUCCESS;
}

static void on_initialization(struct peer *peer, const struct ldp_message *message)
{
    const enum ldp_status status = negotiate(peer, &message->session);

    if (status != LDP_SUCCESS) {
        session_fail(peer, status, message, NULL);
        return;
    }
    if (peer->session.state == LDP_INITIALIZED)
        send_initialization(peer);
    send_keepalive(peer);
    peer->session.state = LDP_OPENREC;
}

static void on_first_keepalive(struct peer *peer, const struct ldp_message *message UNUSED)
{
    const struct ldp_addresses ours = {.first = peer->speaker->settings.router_id};

    peer->session.state = LDP_OPERATIONAL;
    peer->retry_seconds = 0;
    peer->status.since = peer->speaker->now;
    peer->status.sessions++;
    peer_log(peer, LOG_NOTICE, "session operational");
    peer_send(peer, (struct ldp_message){
                        .type = LDP_ADDRESS, .has = LDP_HAS_ADDRESSES, .addresses = ours});
    advertise_all(peer);
}

static void on_advisory(struct peer *peer, const struct ldp_message *message)
{
    peer->status.notifications_received++;
    peer_log(peer, LOG_INFO, "received %s (0x%x) about message %u",
             ldp_status_name(message->status.code), message->status.code,
             message->status.message_id);
    if (peer->session.state == LDP_OPERATIONAL)
        learn(peer, message);
}

static void on_fatal(struct peer *peer, const struct ldp_message *message)
{
    char text[PW_DETAIL_SIZE];

    peer->status.notifications_received++;
    if (message->status.code == LDP_SHUTDOWN)
        peer_notify(peer, LDP_SHUTDOWN, NULL);
    snprintf(text, sizeof(text), "received %s", ldp_status_name(message->status.code));
    close_session(peer, text, backoff_after_notification(peer, message->status.code));
}

static void on_unexpected(struct peer *peer, const struct ldp_message *message)
{
    char text[PW_DETAIL_SIZE];

    snprintf(text, sizeof(text), "message 0x%04x in state %s", message->type,
             ldp_state_name(peer->session.state));
    session_fail(peer, LDP_SHUTDOWN, message, text);
}

enum event {
    EVENT_INITIALIZATION,
    EVENT_KEEPALIVE,
    EVENT_FATAL,
    EVENT_ADVISORY,
    EVENT_LABEL,
    EVENT_OTHER, /* addresses, and what the U bit lets us ignore */
    EVENT_COUNT,
};

/* Section 2.5.4. An empty cell does nothing but restart the KeepAlive timer. */
/* clang-format off */
static void (*const transitions[LDP_STATE_COUNT][EVENT_COUNT])(struct peer *, const struct ldp_message *) = {
    /*                   Initialization     KeepAlive           fatal     advisory     label          other */
    [LDP_INITIALIZED] = {on_initialization, on_unexpected,      on_fatal, on_advisory, on_unexpected, on_unexpected},
    [LDP_OPENSENT] =    {on_initialization, on_unexpected,      on_fatal, on_advisory, on_unexpected, on_unexpected},
    [LDP_OPENREC] =     {on_unexpected,     on_first_keepalive, on_fatal, on_advisory, on_unexpected, on_unexpected},
    [LDP_OPERATIONAL] = {on_unexpected,     NULL,               on_fatal, on_advisory, learn,         NULL},
};
/* clang-format on */

static enum event event_of(const struct ldp_message *message)
{
    switch (message->type) {
    case LDP_INITIALIZATION:
        return EVENT_INITIALIZATION;
    case LDP_KEEPALIVE:
        return EVENT_KEEPALIVE;
    case LDP_NOTIFICATION:
        if (message->status.fatal)
            return EVENT_FATAL;
        return message->status.code == LDP_PW_STATUS ? EVENT_LABEL : EVENT_ADVISORY;
    case LDP_LABEL_MAPPING ... LDP_LABEL_ABORT:
        return EVENT_LABEL;
    default:
        return EVENT_OTHER;
    }
}

void session_handle(struct peer *peer, const struct ldp_message *message)
{
    void (*const action)(struct peer *, const struct ldp_message *) =
        transitions[peer->session.state][event_of(message)];

    if (action)
        action(peer, message);
}

static void initialize(struct peer *peer, u32 seconds)
{
    peer->session = (struct session){
        .state = LDP_INITIALIZED,
        .max_pdu_length = LDP_MAX_PDU_LENGTH,
        .deadline = seconds_from_now(peer, seconds),
    };
    stream_start(peer);
}

bool session_accept(struct peer *peer)
{
    if (peer_is_active(peer))
        return false;
    /* If the peer has lost the session that we still hold, a probe draws its reset. */
    if (peer->session.state == LDP_OPERATIONAL) {
        session_probe(peer);
        return false;
    }
    session_end(peer, "the peer connected again");
    initialize(peer, peer->adjacency.present ? SETUP_SECONDS : HELLO_WAIT_SECONDS);
    return true;
}

void session_found_adjacency(struct peer *peer)
{
    if (peer->session.state == LDP_INITIALIZED)
        peer->session.deadline = seconds_from_now(peer, SETUP_SECONDS);
}

void session_connected(struct peer *peer)
{
    if (!peer->session.connecting)
        return;
    initialize(peer, SETUP_SECONDS);
    send_initialization(peer);
    peer->session.state = LDP_OPENSENT;
}

void session_probe(struct peer *peer)
{
    if (peer->session.state == LDP_OPERATIONAL &&
        peer->speaker->now - peer->session.last_sent >= MIN_PROBE_GAP_MS)
        send_keepalive(peer);
}

static void connect_if_due(struct peer *peer)
{
    const struct ldp_io *io = &peer->speaker->io;

    if (has_connection(peer) || !peer_is_active(peer) || peer->speaker->now < peer->next_attempt)
        return;
    /* A peer that has just restarted refuses us until it has heard a hello. */
    discovery_send_hello(peer);
    peer->session.connecting = true;
    peer->session.deadline = seconds_from_now(peer, SETUP_SECONDS);
    io->connect(io->context, peer->address, peer->adjacency.transport);
}

void session_retry_now(struct peer *peer)
{
    peer->retry_seconds = 0;
    peer->next_attempt = 0;
}

static void time_out(struct peer *peer)
{
    if (peer->session.connecting)
        session_end(peer, "no answer on TCP port 646; do the MD5 keys match?");
    else
        session_fail(peer, peer->adjacency.present ? LDP_KEEPALIVE_EXPIRED : LDP_NO_HELLO, NULL,
                     NULL);
}

void session_tick(struct peer *peer)
{
    const struct session *session = &peer->session;
    const u64 now = peer->speaker->now;

    if (has_connection(peer) && now >= session->deadline)
        time_out(peer);
    if (session->state >= LDP_OPENREC &&
        now - session->last_sent >= session->keepalive_time * MS_PER_SECOND / KEEPALIVES_PER_TIME)
        send_keepalive(peer);
    connect_if_due(peer);
}

const char *ldp_state_name(enum ldp_state state)
{
    static const char *const names[LDP_STATE_COUNT] = {
        [LDP_NON_EXISTENT] = "down", [LDP_INITIALIZED] = "initialized", [LDP_OPENSENT] = "opensent",
        [LDP_OPENREC] = "openrec",   [LDP_OPERATIONAL] = "operational",
    };

    return names[state];
}
