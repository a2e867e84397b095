#include "ldp/speaker/speaker.h"

#include <stdlib.h>
#include <string.h>

#include "ldp/messages/compression.h"
#include "ldp/speaker/peer.h"
#include "wire/bytes.h"

u32 ldp_address_of(const struct address *address)
{
    return get32(address->octets);
}

struct address ldp_to_address(u32 address)
{
    const u32 octets = NET32(address);

    return address_from(&octets, sizeof(octets));
}

struct ldp_speaker *ldp_speaker_new(const struct ldp_io *io, u32 sequence)
{
    struct ldp_speaker *speaker = calloc(1, sizeof(*speaker));

    if (!speaker || !label_pool_init(&speaker->labels)) {
        free(speaker);
        return NULL;
    }
    speaker->io = *io;
    speaker->sequence = sequence;
    return speaker;
}

static void remove_peer(struct peer **link, const char *why)
{
    struct peer *peer = *link;

    session_fail(peer, LDP_SHUTDOWN, NULL, why);
    *link = peer->next;
    binding_table_destroy(&peer->bindings);
    free(peer);
}

void ldp_speaker_free(struct ldp_speaker *speaker)
{
    if (!speaker)
        return;
    while (speaker->peers)
        remove_peer(&speaker->peers, "LDP is stopping here");
    label_pool_destroy(&speaker->labels);
    free(speaker);
}

/* Where the peer is, or would go. */
static struct peer **link_to(struct ldp_speaker *speaker, u32 address)
{
    struct peer **link = &speaker->peers;

    while (*link && (*link)->address < address)
        link = &(*link)->next;
    return link;
}

/* Every event from outside comes through here, and so sets the speaker's time. */
static struct peer *peer_at(struct ldp_speaker *speaker, u32 address, u64 now)
{
    struct peer *peer = *link_to(speaker, address);

    speaker->now = now;
    return peer && peer->address == address ? peer : NULL;
}

static struct peer *add_peer(struct ldp_speaker *speaker, u32 address)
{
    struct peer **link = link_to(speaker, address);
    struct peer *peer = calloc(1, sizeof(*peer));

    if (!peer)
        return NULL;
    peer->speaker = speaker;
    peer->address = address;
    peer->status.since = speaker->now;
    peer->next = *link;
    *link = peer;
    return peer;
}

static bool configure_pw(struct ldp_speaker *speaker, const struct ldp_pw *pw)
{
    const u32 address = ldp_address_of(&pw->config.peer);
    struct peer *peer = peer_at(speaker, address, speaker->now) ?: add_peer(speaker, address);
    struct binding *binding = peer ? binding_get(&peer->bindings, pw->config.pw_id) : NULL;

    if (!binding)
        return false;
    binding->wanted = true;
    advertise_configure(peer, binding, pw);
    return true;
}

/* Removes what was not marked as wanted. Returns whether anything is left. */
static bool prune(struct peer *peer)
{
    bool any = false;

    FOR_EACH_BINDING(binding, &peer->bindings) {
        if (binding->configured && !binding->wanted)
            advertise_remove(peer, binding);
        any |= binding->wanted;
        binding->wanted = false;
    }
    return any;
}

/* RFC 5036 section 3.5.2.1: a new sequence number tells the peers that something has changed. */
static void apply_settings(struct ldp_speaker *speaker, const struct ldp_settings *settings)
{
    const struct ldp_settings old = speaker->settings;

    speaker->settings = *settings;
    label_pool_set_range(&speaker->labels, settings->first_label, settings->last_label);
    if (!old.router_id ||
        (old.hello_hold == settings->hello_hold && old.keepalive == settings->keepalive))
        return;
    speaker->sequence++;
    for (struct peer *peer = speaker->peers; peer; peer = peer->next)
        discovery_reconfigure(peer);
}

bool ldp_configure(struct ldp_speaker *speaker, const struct ldp_settings *settings,
                   const struct ldp_pw *pws, size_t count, u64 now)
{
    speaker->now = now;
    apply_settings(speaker, settings);
    for (size_t i = 0; i < count; i++)
        if (!configure_pw(speaker, &pws[i]))
            return false;
    for (struct peer **link = &speaker->peers; *link;) {
        if (prune(*link))
            link = &(*link)->next;
        else
            remove_peer(link, "no pseudowire is left");
    }
    ldp_tick(speaker, now);
    return true;
}

void ldp_tick(struct ldp_speaker *speaker, u64 now)
{
    speaker->now = now;
    for (struct peer *peer = speaker->peers; peer; peer = peer->next) {
        discovery_tick(peer);
        session_tick(peer);
        advertise_all(peer);
        binding_table_sweep(&peer->bindings, now);
    }
}

void ldp_receive_hello(struct ldp_speaker *speaker, u32 source, const u8 *data, size_t size,
                       u64 now)
{
    struct peer *peer = peer_at(speaker, source, now);

    if (peer)
        discovery_receive(peer, data, size);
}

u32 ldp_accept(struct ldp_speaker *speaker, u32 source, u64 now)
{
    struct peer *peer = peer_at(speaker, source, now);

    /* A peer's own address is its own, whatever transport address another has claimed. */
    for (struct peer *other = speaker->peers; other && !peer; other = other->next)
        if (other->adjacency.present && other->adjacency.transport == source)
            peer = other;
    if (!peer || (peer->adjacency.present && peer->adjacency.transport != source))
        return 0;
    return session_accept(peer) ? peer->address : 0;
}

void ldp_connected(struct ldp_speaker *speaker, u32 address, u64 now)
{
    struct peer *peer = peer_at(speaker, address, now);

    if (peer)
        session_connected(peer);
}

void ldp_disconnected(struct ldp_speaker *speaker, u32 address, const char *why, u64 now)
{
    struct peer *peer = peer_at(speaker, address, now);

    if (peer)
        session_end(peer, why);
}

void ldp_receive(struct ldp_speaker *speaker, u32 address, const u8 *data, size_t size, u64 now)
{
    struct peer *peer = peer_at(speaker, address, now);

    if (peer)
        stream_receive(peer, data, size);
}

void ldp_restart_session(struct ldp_speaker *speaker, u32 address, const char *why, u64 now)
{
    struct peer *peer = peer_at(speaker, address, now);

    if (!peer)
        return;
    session_fail(peer, LDP_SHUTDOWN, NULL, why);
    session_retry_now(peer);
    speaker->sequence++;
    discovery_send_hello(peer);
}

u64 ldp_labels_issued(const struct ldp_speaker *speaker)
{
    return speaker->labels_issued;
}

static struct pw_down session_down(const struct peer *peer)
{
    const struct address address = ldp_to_address(peer->address);

    if (!peer->adjacency.present)
        return pw_down_because(PW_DOWN_NO_LDP_PEER, "no hello from %s",
                               address_text(&address).text);
    if (peer->status.last_error[0])
        return pw_down_because(PW_DOWN_NO_LDP_PEER, "%s", peer->status.last_error);
    return pw_down_because(PW_DOWN_NO_LDP_PEER, "%s sends hellos, but there is no session yet",
                           address_text(&address).text);
}

static void describe_binding(const struct peer *peer, const struct binding *binding,
                             struct ldp_outcome *out)
{
    const struct signalled *session = &binding->session;

    memset(out, 0, sizeof(*out));
    out->peer = peer->address;
    out->pw_id = binding->pw_id;
    out->kind = binding->pw.config.kind;
    out->control_word = binding->control_word;
    if (session->local.advertised || peer->speaker->now < binding->receives_until)
        out->in_label = binding->label;
    if (session->remote.present) {
        out->out_label = session->remote.label;
        memcpy(out->description, session->remote.fec.description, LDP_MAX_DESCRIPTION);
        out->remote_cells = session->remote.fec.max_cells;
        out->peer_offers = binding_peer_offers(binding);
        out->remote = ldp_advertised_limits(&session->remote.fec);
    }
    out->down = peer->session.state == LDP_OPERATIONAL ? binding_down(binding) : session_down(peer);
}

size_t ldp_outcomes(const struct ldp_speaker *speaker, struct ldp_outcome *out, size_t room)
{
    size_t count = 0;

    for (const struct peer *peer = speaker->peers; peer; peer = peer->next)
        FOR_EACH_BINDING(binding, &peer->bindings)
            if (binding->configured && count < room)
                describe_binding(peer, binding, &out[count++]);
    return count;
}

size_t ldp_peer_statuses(const struct ldp_speaker *speaker, struct ldp_peer_status *out,
                         size_t room)
{
    size_t count = 0;

    for (const struct peer *peer = speaker->peers; peer && count < room; peer = peer->next) {
        struct ldp_peer_status *status = &out[count++];

        *status = peer->status;
        status->address = peer->address;
        status->state = peer->session.state;
        status->adjacent = peer->adjacency.present;
        status->active = peer_is_active(peer);
        status->lsr = peer->adjacency.identifier.lsr;
        status->transport = peer->adjacency.transport;
        status->hello_hold = peer->adjacency.hold_time;
        status->keepalive = peer->session.keepalive_time;
    }
    return count;
}
