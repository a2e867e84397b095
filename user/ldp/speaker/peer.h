/* The speaker's inner state, and what the files of this folder ask of each other. */
#pragma once

#include <syslog.h>

#include "base/clock.h"
#include "ldp/speaker/binding.h"
#include "ldp/speaker/labels.h"

/* How long a label still receives after we have taken it back. */
#define LAST_PACKETS_SECONDS 10

struct adjacency {
    bool present;
    struct ldp_identifier identifier;
    u32 transport;
    u32 sequence;
    u16 proposed_hold;
    u16 hold_time; /* the lower of the two proposals */
    u64 expires;
};

/* The two ends learn of a new hold time at different moments, and a hello may be lost. */
struct hold_change {
    u16 shortest; /* what the peer's timer may still be running on, */
    u64 shortest_until;
    u64 earliest_expiry; /* and ours, while the peer may not know that we want hellos sooner */
};

struct session {
    enum ldp_state state;
    bool connecting;
    bool told_of_no_labels;
    u32 unanswered_groups; /* our wildcard withdrawals */
    u16 keepalive_time;
    u16 max_pdu_length;
    u64 deadline; /* for the next step of the set-up, and then for the next PDU */
    u64 last_sent;
    s64 allowance; /* what the peer may still send before it counts as flooding */
    u64 allowance_at;
    u64 requests; /* of ours, less those refused: a refusal that we asked for is no flood */
    size_t buffered;
    u8 input[LDP_LENGTH_END + LDP_MAX_PDU_LENGTH];
};

struct peer {
    struct ldp_speaker *speaker;
    struct peer *next; /* in order of address */
    u32 address;
    struct adjacency adjacency;
    struct hold_change hold_change;
    u64 last_hello;
    bool hello_sent;
    struct session session;
    u64 next_attempt;
    u32 retry_seconds;
    struct binding_table bindings;
    struct ldp_peer_status status; /* only its counters and history are kept up to date */
};

struct ldp_speaker {
    struct ldp_io io;
    struct ldp_settings settings;
    u64 now;
    u32 sequence;
    u32 last_message_id;
    struct label_pool labels;
    u64 labels_issued;
    struct peer *peers;
};

static inline u64 seconds_from_now(const struct peer *peer, u32 seconds)
{
    return peer->speaker->now + seconds * MS_PER_SECOND;
}

/* RFC 5036 section 2.5.2. */
static inline bool peer_is_active(const struct peer *peer)
{
    return peer->adjacency.present && peer->speaker->settings.router_id > peer->adjacency.transport;
}

/* peer.c */
void peer_log(const struct peer *peer, int priority, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void peer_send(struct peer *peer, struct ldp_message message);
void peer_notify(struct peer *peer, enum ldp_status code, const struct ldp_message *cause);

/* Sends a Label Withdraw or Release. A status blames the peer's mapping with the ID `cause`. */
void peer_send_unbinding(struct peer *peer, struct ldp_message message, u32 label,
                         enum ldp_status status, u32 cause);

/* discovery.c */
void discovery_reconfigure(struct peer *peer);
void discovery_send_hello(struct peer *peer);
void discovery_receive(struct peer *peer, const u8 *data, size_t size);
void discovery_tick(struct peer *peer);

/* session.c */
bool session_accept(struct peer *peer);
void session_found_adjacency(struct peer *peer);
void session_connected(struct peer *peer);
void session_handle(struct peer *peer, const struct ldp_message *message);
void session_probe(struct peer *peer);
void session_retry_now(struct peer *peer);
void session_tick(struct peer *peer);

/* Both do nothing without a connection. The first sends a fatal notification before closing. */
void session_fail(struct peer *peer, enum ldp_status code, const struct ldp_message *cause,
                  const char *why);
void session_end(struct peer *peer, const char *why);

/* stream.c */
void stream_start(struct peer *peer);
void stream_receive(struct peer *peer, const u8 *data, size_t size);
void stream_resume(struct peer *peer);

/* advertise.c: what we tell the peer about our pseudowires. */
void advertise_all(struct peer *peer);
void advertise(struct peer *peer, struct binding *binding);
void advertise_configure(struct peer *peer, struct binding *binding, const struct ldp_pw *pw);
void advertise_remove(struct peer *peer, struct binding *binding);
void advertise_forget(struct peer *peer, struct binding *binding);
void advertise_release(struct peer *peer, const struct remote_mapping *mapping,
                       enum ldp_status status);
void advertise_request_ended(struct peer *peer, struct binding *binding);
void advertise_answer(struct peer *peer, struct binding *binding,
                      const struct ldp_message *request);

/* withdraw.c: taking our label back, and the peer's releases of it. */
void withdraw(struct peer *peer, struct binding *binding, enum ldp_status status);
void mark_withdrawn(struct peer *peer, struct binding *binding);
void withdraw_released(struct peer *peer, struct binding *binding,
                       const struct ldp_message *release);
void withdraw_group_answered(struct peer *peer, struct binding *binding,
                             const struct ldp_message *release);

/* learn.c: what the peer tells us about its own. */
void learn(struct peer *peer, const struct ldp_message *message);
