/* Extended discovery: targeted hellos and their adjacency (RFC 5036 section 2.4.2). */
#include "ldp/speaker/peer.h"

#define DEFAULT_HOLD_TIME 45
#define INFINITE_HOLD     0xffff
#define HELLOS_PER_HOLD   3

/* Without a session we call more often, so that one forms soon after the path returns. */
#define SEEKING_INTERVAL_MS 2000
#define MIN_ANSWER_GAP_MS   500

static u16 lesser(u16 a, u16 b)
{
    return a < b ? a : b;
}

/* The shortest time that the peer may be waiting for our next hello. */
static u16 hold_at_peer(const struct peer *peer)
{
    const struct hold_change *change = &peer->hold_change;
    const u16 hold =
        peer->adjacency.present ? peer->adjacency.hold_time : peer->speaker->settings.hello_hold;

    return peer->speaker->now < change->shortest_until ? lesser(change->shortest, hold) : hold;
}

/* Moves a time on to one hold time from now, which is long enough for a change to be heard. */
static void extend_by_hold(const struct peer *peer, u64 *time)
{
    const u64 until = seconds_from_now(peer, lesser(peer->adjacency.hold_time, DEFAULT_HOLD_TIME));

    if (*time < until)
        *time = until;
}

/*
 * Section 3.5.2: the lower proposal wins. A longer time holds at the peer only from the next hello
 * that reaches it, so ours keep their pace until the old time has run out once more.
 */
static void negotiate_hold(struct peer *peer)
{
    struct adjacency *adjacency = &peer->adjacency;
    struct hold_change *change = &peer->hold_change;
    const u16 hold = lesser(adjacency->proposed_hold, peer->speaker->settings.hello_hold);

    if (adjacency->present && hold > adjacency->hold_time) {
        change->shortest = hold_at_peer(peer);
        extend_by_hold(peer, &change->shortest_until);
    }
    adjacency->hold_time = hold;
}

static u64 hello_interval(const struct peer *peer)
{
    const u64 interval =
        lesser(hold_at_peer(peer), DEFAULT_HOLD_TIME) * MS_PER_SECOND / HELLOS_PER_HOLD;

    return peer->session.state != LDP_OPERATIONAL && interval > SEEKING_INTERVAL_MS
               ? SEEKING_INTERVAL_MS
               : interval;
}

void discovery_send_hello(struct peer *peer)
{
    struct ldp_speaker *speaker = peer->speaker;
    const struct ldp_message message = {
        .type = LDP_HELLO,
        .id = ++speaker->last_message_id,
        .has = LDP_HAS_HELLO | LDP_HAS_TRANSPORT | LDP_HAS_SEQUENCE,
        .hello =
            {
                .hold_time = speaker->settings.hello_hold,
                .targeted = true,
                .request = true,
                .transport = speaker->settings.router_id,
                .sequence = speaker->sequence,
            },
    };
    struct ldp_pdu pdu;

    ldp_encode(speaker->settings.router_id, &message, &pdu);
    speaker->io.send_hello(speaker->io.context, peer->address, &pdu);
    peer->hello_sent = true;
    peer->last_hello = speaker->now;
}

void discovery_reconfigure(struct peer *peer)
{
    if (peer->adjacency.present) {
        /* The peer keeps its pace until it hears of a shorter time. */
        if (peer->speaker->settings.hello_hold < peer->adjacency.hold_time)
            extend_by_hold(peer, &peer->hold_change.earliest_expiry);
        negotiate_hold(peer);
    }
    discovery_send_hello(peer);
}

static bool hello_is_older_than(const struct peer *peer, u64 ms)
{
    return !peer->hello_sent || peer->speaker->now - peer->last_hello >= ms;
}

/* RFC 5036 section 3.5.1.2.1: whatever is wrong with a hello, it is silently discarded. */
static bool parse_hello(const struct peer *peer, const u8 *data, size_t size,
                        struct adjacency *heard)
{
    const struct ldp_settings *settings = &peer->speaker->settings;
    struct ldp_message message;
    size_t pdu_size;

    if (size < LDP_LENGTH_END || ldp_measure_pdu(data, LDP_MAX_PDU_LENGTH, &pdu_size) ||
        pdu_size > size)
        return false;

    struct ldp_reader messages = ldp_open_pdu(data, pdu_size, &heard->identifier);

    if (ldp_decode(&messages, &message) || message.type != LDP_HELLO || !message.hello.targeted)
        return false;

    heard->present = true;
    heard->transport = message.has & LDP_HAS_TRANSPORT ? message.hello.transport : peer->address;
    heard->sequence = message.hello.sequence;
    heard->proposed_hold = message.hello.hold_time ?: DEFAULT_HOLD_TIME;

    const struct address transport = ldp_to_address(heard->transport);

    return address_is_unicast(&transport) && heard->transport != settings->router_id;
}

static bool same_neighbour(const struct adjacency *a, const struct adjacency *b)
{
    return a->present && a->identifier.lsr == b->identifier.lsr &&
           a->identifier.space == b->identifier.space && a->transport == b->transport;
}

static void refresh_adjacency(struct peer *peer, const struct adjacency *heard)
{
    struct adjacency *adjacency = &peer->adjacency;

    adjacency->proposed_hold = heard->proposed_hold;
    negotiate_hold(peer);
    adjacency->present = true;
    adjacency->identifier = heard->identifier;
    adjacency->transport = heard->transport;
    adjacency->sequence = heard->sequence;
    adjacency->expires = seconds_from_now(peer, adjacency->hold_time);
    if (adjacency->expires < peer->hold_change.earliest_expiry)
        adjacency->expires = peer->hold_change.earliest_expiry;
}

void discovery_receive(struct peer *peer, const u8 *data, size_t size)
{
    const struct ldp_io *io = &peer->speaker->io;
    struct adjacency heard;

    if (!parse_hello(peer, data, size, &heard))
        return;

    const bool is_new = !same_neighbour(&peer->adjacency, &heard);
    const bool reconfigured = heard.sequence != peer->adjacency.sequence;

    /* Hellos are not signed, so one that names somebody else must not disturb a session. */
    if (is_new && peer->adjacency.present && peer->session.state != LDP_NON_EXISTENT)
        return;
    refresh_adjacency(peer, &heard);
    if (is_new) {
        const struct address lsr = ldp_to_address(heard.identifier.lsr);

        peer_log(peer, LOG_INFO, "adjacency with %s:%u", address_text(&lsr).text,
                 heard.identifier.space);
        io->expect(io->context, peer->address, heard.transport);
        session_found_adjacency(peer);
    }
    if (is_new || ((reconfigured || peer->session.state != LDP_OPERATIONAL) &&
                   hello_is_older_than(peer, MIN_ANSWER_GAP_MS)))
        discovery_send_hello(peer);
    if (is_new || reconfigured) {
        session_probe(peer);
        session_retry_now(peer);
        stream_resume(peer);
    }
}

void discovery_tick(struct peer *peer)
{
    struct adjacency *adjacency = &peer->adjacency;

    if (adjacency->present && adjacency->hold_time != INFINITE_HOLD &&
        peer->speaker->now >= adjacency->expires) {
        peer_log(peer, LOG_WARNING, "no hello for %u s", adjacency->hold_time);
        session_fail(peer, LDP_HOLD_EXPIRED, NULL, NULL);
        adjacency->present = false;
    }
    if (hello_is_older_than(peer, hello_interval(peer)))
        discovery_send_hello(peer);
}
