/*
 * RSVP-TE as the head end and the tail end of LSPs. It touches no socket and reads no clock: the
 * caller brings plans, messages and the time, and reads the statuses. None of these holds a
 * pointer.
 */
#pragma once

#include "rsvp/messages/message.h"

#define RSVP_MOST_ADDRESSES 256
#define RSVP_MOST_TAILS     1024 /* sessions that end here, */
#define RSVP_TAILS_PER_PEER MAX_TUNNELS
#define RSVP_LSPS_PER_TAIL  4
#define RSVP_IMPLICIT_NULL  3

struct rsvp_interface {
    u32 ifindex;
    u32 address;
    u32 mtu;
};

struct rsvp_settings {
    u64 bandwidth; /* of each interface, each way, in bits a second; 0 is no limit */
    u32 router_id;
    u32 refresh_ms;
    u16 compression_l3pid;
    u16 compression_class;
    u32 interface_count;
    struct rsvp_interface interfaces[MAX_INTERFACES];
    u32 address_count;
    u32 addresses[RSVP_MOST_ADDRESSES]; /* this machine's own */
};

/* How a Path leaves. A change of it makes a new LSP. */
struct rsvp_way {
    struct rsvp_interface interface; /* all zeros if there is no way */
    u32 destination;                 /* of the IP packet */
    struct rsvp_route hops;
};

/* A tunnel that starts here. With `contexts`, it is an ecrtp-lsp pseudowire's, and so is its
 * peer's. */
struct rsvp_plan {
    char name[PW_NAME_SIZE];
    u64 serial; /* rises when a call is added */
    u64 bandwidth;
    u64 call_bandwidth;
    u32 peer;
    u32 contexts;
    u32 in_label;
    struct rsvp_way way;
    u8 calls[MAX_CALLS / 8]; /* a bit for each VoIP-Call-ID that is wanted */
};

/* What has become of a call: its SCID plus one, or one of these. */
#define CALL_PENDING 0
#define CALL_REFUSED 0xffff

struct rsvp_head_status {
    char name[PW_NAME_SIZE];
    u64 serial; /* of the plan that it answers */
    u64 bandwidth;
    u32 tunnel_id;
    u32 lsp_id;
    u32 next_hop; /* 0 while it is down */
    u32 label;
    u32 mtu;
    u32 hears_peer; /* the peer's LSP, for CONTEXT_STATE, has come too */
    struct rsvp_route recorded;
    char cause[PW_DETAIL_SIZE]; /* why it is down, or last could not grow */
    u16 calls[MAX_CALLS];
};

struct rsvp_tail_status {
    char name[PW_NAME_SIZE];
    u64 bandwidth;
    u32 sender;
    u32 tunnel_id;
    u32 previous_hop;
    u32 label;
    u32 calls;
    u32 is_confirmed;
    u32 problem; /* of the last ResvErr */
    u32 error_node;
};

#define RSVP_DROPS(X)                     \
    X(WRONG_INTERFACE, "wrong_interface") \
    X(MALFORMED, "malformed")             \
    X(REFUSED, "refused")                 \
    X(NO_STATE, "no_state")

enum rsvp_drop {
#define X(identifier, name) RSVP_DROP_##identifier,
    RSVP_DROPS(X)
#undef X
    RSVP_DROP_COUNT
};

struct rsvp_summary {
    u64 received;
    u64 sent;
    u64 drops[RSVP_DROP_COUNT];
    u64 tail_count;
    struct rsvp_tail_status tails[RSVP_MOST_TAILS];
};

struct rsvp_envelope {
    u32 ifindex;
    u32 source;
    u32 destination;
    bool router_alert;
};

typedef void rsvp_output(void *context, const struct rsvp_envelope *envelope,
                         struct octets message);

struct rsvp_speaker;

/* Returns NULL when memory is short. Freeing it tears down all that it holds. */
struct rsvp_speaker *rsvp_new(u64 seed, rsvp_output *send, void *context);
void rsvp_free(struct rsvp_speaker *speaker);

/* Tunnels are matched with the last call's by name. False when memory is short. */
bool rsvp_configure(struct rsvp_speaker *speaker, const struct rsvp_settings *settings,
                    const struct rsvp_plan *plans, size_t count, u64 now_ms);

/* `ttl` is the IP header's. */
void rsvp_receive(struct rsvp_speaker *speaker, u32 ifindex, u8 ttl, struct octets octets,
                  u64 now_ms);
void rsvp_tick(struct rsvp_speaker *speaker, u64 now_ms);

/* The status of the plan at `index`, if it has changed since it was last taken; otherwise NULL. */
const struct rsvp_head_status *rsvp_take_news(struct rsvp_speaker *speaker, size_t index);

/* The data path now follows all the news that has been taken, so the LSPs that it left may go. */
void rsvp_applied(struct rsvp_speaker *speaker, u64 now_ms);

void rsvp_summarize(const struct rsvp_speaker *speaker, struct rsvp_summary *summary);
