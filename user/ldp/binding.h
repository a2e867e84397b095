/* One PW ID at one peer: what we were told to signal, what we have said, and what we have heard. */
#pragma once

#include "ldp/speaker.h"

/* The steps of RFC 8077 section 7.3, during which our own mapping waits. */
enum renegotiation {
    RENEGOTIATION_NONE,
    RENEGOTIATION_AWAITS_RELEASE,
    RENEGOTIATION_AWAITS_MAPPING,
};

/* Our last withdrawal, until the peer answers it with a release. */
struct withdrawal {
    u32 label; /* NO_LABEL if there is none */
    u16 type;
    u32 group;
    bool expects_answer; /* after Wrong C-Bit, only a release that names that mapping is one */
};

struct local_mapping {
    bool advertised;
    u32 faults; /* as last signalled */
    struct withdrawal withdrawal;
    bool released; /* by the peer, of its own accord */
    u32 release_status;
    bool requested;
    u32 request_id;
    enum renegotiation renegotiation;
    u64 renegotiation_deadline;
};

struct remote_mapping {
    bool present; /* otherwise the rest describes the last one that we had or refused */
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
    bool offered_pw_status;
    bool lacks_pw_status;   /* the peer began without the PW Status TLV */
    u32 our_request;        /* the message ID of our last Label Request */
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

/* Frees the bindings that are neither configured nor hold a mapping. */
void binding_table_sweep(struct binding_table *table);
void binding_table_destroy(struct binding_table *table);

/* The FEC element that we advertise, or would. */
struct ldp_pw_fec binding_fec(const struct binding *binding);

/* Why the peer's mapping must be released, and with which status; LDP_SUCCESS if it need not. */
enum ldp_status binding_judge(const struct binding *binding, const struct ldp_pw_fec *fec,
                              struct pw_down *why);

/* The state of a configured pseudowire while its session is operational. */
struct pw_down binding_down(const struct binding *binding);
