/*
 * An LDP speaker for pseudowires: targeted discovery, sessions and PWid bindings. It owns all
 * protocol state, and has no socket and no clock. Its caller brings it octets and the time, in
 * milliseconds, and it answers through `struct ldp_io`, which must not call back into it.
 * A peer is known by its configured IPv4 address, in host order.
 */
#pragma once

#include "ldp/messages/message.h"
#include "pw/pw.h"

struct ldp_settings {
    u32 router_id;
    u16 hello_hold; /* seconds */
    u16 keepalive;
    u32 first_label;
    u32 last_label;
};

/* A pseudowire to be signalled. Its MTU and group ID are final: 0 is not a default here. */
struct ldp_pw {
    struct pw_config config;
    u32 faults;         /* of enum pw_fault */
    u8 offers;          /* enum offer, should the control word be agreed */
    u32 previous_label; /* what an earlier speaker gave it, or NO_LABEL */
};

/* What signalling adds to a pseudowire's configuration. */
struct ldp_outcome {
    u32 peer;
    u32 pw_id;
    enum pw_kind kind;
    u32 in_label;
    u32 out_label;
    struct hc_limits remote;
    bool control_word;
    u8 peer_offers;
    u16 remote_cells;
    struct pw_down down;
    char description[PW_DETAIL_SIZE]; /* the peer's, as it came */
};

/* RFC 5036 section 2.5.4. */
enum ldp_state {
    LDP_NON_EXISTENT,
    LDP_INITIALIZED,
    LDP_OPENSENT,
    LDP_OPENREC,
    LDP_OPERATIONAL,
    LDP_STATE_COUNT,
};

struct ldp_peer_status {
    u32 address;
    enum ldp_state state;
    bool adjacent; /* the next four mean nothing otherwise */
    bool active;
    u32 lsr;
    u32 transport;
    u16 hello_hold;
    u16 keepalive;
    u64 since; /* when the session last became, or ceased to be, operational */
    u64 sessions;
    u64 messages_sent;
    u64 messages_received;
    u64 notifications_sent; /* PW status aside */
    u64 notifications_received;
    char last_error[PW_DETAIL_SIZE];
};

struct ldp_io {
    void *context;
    void (*send_hello)(void *context, u32 peer, const struct ldp_pdu *pdu);
    /* The peer's sessions will run to or from `transport`. */
    void (*expect)(void *context, u32 peer, u32 transport);
    /* To be answered by ldp_connected() or ldp_disconnected(). */
    void (*connect)(void *context, u32 peer, u32 transport);
    void (*send)(void *context, u32 peer, const struct ldp_pdu *pdu);
    /* What is queued should still be sent, if it can go at once. */
    void (*close)(void *context, u32 peer);
    void (*log)(void *context, u32 peer, int priority, const char *text);
};

struct ldp_speaker;

/* `sequence` must differ from that of the last speaker here. Returns NULL when memory is short. */
struct ldp_speaker *ldp_speaker_new(const struct ldp_io *io, u32 sequence);

/* Ends every session with a Shutdown. */
void ldp_speaker_free(struct ldp_speaker *speaker);

/*
 * Makes `pws` the whole set, and signals only the difference. The router ID never changes.
 * Returns false when memory is short.
 */
bool ldp_configure(struct ldp_speaker *speaker, const struct ldp_settings *settings,
                   const struct ldp_pw *pws, size_t count, u64 now);

/* Runs the timers. Call it several times a second. */
void ldp_tick(struct ldp_speaker *speaker, u64 now);

void ldp_receive_hello(struct ldp_speaker *speaker, u32 source, const u8 *data, size_t size,
                       u64 now);

/* Returns the peer to which a connection from `source` belongs, or 0 if it must be closed. */
u32 ldp_accept(struct ldp_speaker *speaker, u32 source, u64 now);

void ldp_connected(struct ldp_speaker *speaker, u32 address, u64 now);
void ldp_disconnected(struct ldp_speaker *speaker, u32 address, const char *why, u64 now);

/* Takes a session's octets, cut anywhere. */
void ldp_receive(struct ldp_speaker *speaker, u32 address, const u8 *data, size_t size, u64 now);

/* Ends the session, if there is one, and starts the next without delay. */
void ldp_restart_session(struct ldp_speaker *speaker, u32 address, const char *why, u64 now);

/*
 * Counts the labels given out. What is sent after this rises names a new label, and should be
 * held back until the data path can receive under it.
 */
u64 ldp_labels_issued(const struct ldp_speaker *speaker);

/* Both fill in up to `room` entries, sorted by peer and PW ID, and return how many. */
size_t ldp_outcomes(const struct ldp_speaker *speaker, struct ldp_outcome *out, size_t room);
size_t ldp_peer_statuses(const struct ldp_speaker *speaker, struct ldp_peer_status *out,
                         size_t room);

const char *ldp_state_name(enum ldp_state state);

/* Between the two ways of holding an IPv4 address. */
u32 ldp_address_of(const struct address *address);
struct address ldp_to_address(u32 address);
