/* One PW ID at one peer: what we were told to signal, what we have said, and what we have heard. */
#pragma once

#include "ldp/speaker/speaker.h"

/* The steps of RFC 8077 section 7.3, during which our own mapping waits. */
enum renegotiation {
    RENEGOTIATION_NONE,
    RENEGOTIATION_AWAITS_RELEASE,
    RENEGOTIATION_AWAITS_MAPPING,
};

/* What we have taken back. It outlasts the pseudowire, which may be configured again at once. */
struct withdrawals {
    u32 unanswered;
    u32 last_label;
    u64 wrong_c_bit_until; /* a release may still answer that one, though it should not */
    u64 crossing_until;    /* a release may still be about a mapping before the present one */
};

struct local_mapping {
    bool advertised;
    bool repeat;    /* the peer may have dropped it */
    u32 message_id; /* as last sent, like the faults */
    u32 faults;
    bool released; /* by the peer, of its own accord: none is offered until something changes */
    u64 released_until;
    u32 release_status;
    bool refused; /* released with a status, which the peer may show until we withdraw */
    bool requested;
    u32 request_id;
    enum renegotiation renegotiation;
    u64 renegotiation_deadline;
    bool awaits_preference; /* the peer's, which comes with the answer to our request */
    bool gave_way_early;    /* before that, to a C = 0 that may only have followed one of ours */
};

struct remote_mapping {
    bool present;  /* otherwise the rest describes the last one that we had or refused */
    bool released; /* by us, and the peer has not withdrawn it */
    u32 message_id;
    u32 label;
    u32 faults;
    struct ldp_pw_fec fec;
    u64 release_due; /* if it was withdrawn with Wrong C-Bit, and none has come in its place */
};

/* What lasts only as long as the session. */
struct signalled {
    struct local_mapping local;
    struct remote_mapping remote;
    struct withdrawals withdrawals;
    bool declined_control_word; /* a mapping of ours has had C = 0 by our own preference */
    bool offered_pw_status;
    bool lacks_pw_status;   /* the peer began without the PW Status TLV */
    u32 our_request;        /* the message ID of our last Label Request */
    u32 request_for_last;   /* of the last one that had the type of `remote` */
    struct pw_down refusal; /* why we released its last mapping */
};

struct binding {
    u32 pw_id;
    bool configured; /* otherwise it only keeps the peer's mapping, in case it is later */
    bool wanted;     /* a mark, used while the configuration is compared */
    struct ldp_pw pw;
    u32 label;          /* stays ours after it is withdrawn, until another replaces it */
    bool control_word;  /* the C bit that went with it */
    u64 receives_until; /* for what the peer sent before it learnt that the label is gone */
    struct signalled session;
};

/* Sorted by PW ID. It owns the bindings. */
struct binding_table {
    struct binding **rows;
    size_t count;
    size_t capacity;
};

#define FOR_EACH_BINDING(each, table)                    \
    for (struct binding **row_ = (table)->rows, *(each); \
         row_ && row_ < (table)->rows + (table)->count && ((each) = *row_); row_++)

struct binding *binding_find(const struct binding_table *table, u32 pw_id);

/* Finds or adds. Returns NULL when memory is short. */
struct binding *binding_get(struct binding_table *table, u32 pw_id);

/* Frees the bindings that are not configured, and have nothing of the session's to remember. */
void binding_table_sweep(struct binding_table *table, u64 now);
void binding_table_destroy(struct binding_table *table);

/* Whether the peer holds our mapping, or remembers why it would not. */
static inline bool binding_is_known_to_peer(const struct binding *binding)
{
    return binding->session.local.advertised || binding->session.local.refused;
}

/* The FEC element that we advertise, or would. */
struct ldp_pw_fec binding_fec(const struct binding *binding);

/* Of enum offer, by the peer's mapping. */
u8 binding_peer_offers(const struct binding *binding);

/* Why the peer's mapping must be released, and with which status; LDP_SUCCESS if it need not. */
enum ldp_status binding_judge(const struct binding *binding, const struct remote_mapping *mapping,
                              struct pw_down *why);

/* The state of a configured pseudowire while its session is operational. */
struct pw_down binding_down(const struct binding *binding);
