/*
 * The one description of a pseudowire. The file gives `struct pw_config`; a static pseudowire's
 * `struct pw` follows from that alone, and LDP fills in a signalled one's. Neither holds a
 * pointer, so both can be copied into a map or sent to another process.
 */
#pragma once

#include <net/if.h>

#include "base/address.h"
#include "maps/pseudowire.h"
#include "pw/line.h"
#include "pw/type.h"

#define PW_NAME_SIZE        64
#define PW_DESCRIPTION_SIZE 81 /* RFC 8077 section 6.4 allows 80 octets */
#define PW_DETAIL_SIZE      120
#define NO_LABEL            0
#define DEFAULT_PW_MTU      1500

#define MAX_CALLS              8192  /* on one LSP, whose Resv must list them all */
#define DEFAULT_CALL_BANDWIDTH 80000 /* G.711 every 20 ms, compressed, in Ethernet frames */

enum transport {
    TRANSPORT_MPLS,
    TRANSPORT_UDP,
};

enum bfd_choice {
    BFD_IF_SIGNALLED,
    BFD_ALWAYS,
    BFD_NEVER,
};

/* What an end is ready to receive, besides its payload. */
enum offer {
    OFFER_PING = 1 << 0,
    OFFER_BFD = 1 << 1,
    OFFER_BUNDLES = 1 << 2,
};

#define DEFAULT_BFD_INTERVAL_US 200000
#define LEAST_BUNDLE_US         500
#define MOST_BUNDLE_US          30000 /* codec/guard.h allows for 40 ms of jitter */

/* What the types that serve a line have to set. */
struct circuit_options {
    u16 dlci;
    u16 vpi;
    u16 vci;
    u16 max_cells; /* that this end takes in one packet */
    u32 cell_wait_us;
    u16 payload_size;
    u8 filler;
    u8 sts; /* the N of STS-Nc */
    bool ecc;
    u32 jitter_buffer_us;
};

/* All of it is zeroed before it is filled in, padding included, so memcmp finds any change. */
struct pw_config {
    char name[PW_NAME_SIZE]; /* letters, digits and _ . : - */
    char description[PW_DESCRIPTION_SIZE];
    enum pw_kind kind;
    struct address peer;
    struct address router_id; /* this node's */

    u32 pw_id; /* 0 if the pseudowire is static */
    u32 group_id;
    u32 in_label; /* static only: both are set */
    u32 out_label;

    enum transport transport;
    struct address local_address; /* UDP's source, if it is given */
    bool has_tunnel_labels;       /* otherwise they are those on the kernel's route to the peer */
    u8 tunnel_label_count;        /* 0 after `tunnel-labels = none` */
    u32 tunnel_labels[MAX_TUNNEL_LABELS]; /* outermost first */
    u8 exp;                               /* or EXP_FROM_DSCP */
    u16 mtu; /* 0 if not given: an Ethernet pseudowire takes its circuit's, others 1500 */
    char tunnel[PW_NAME_SIZE]; /* the [tunnel] that it rides, or whose hops its own LSP takes */
    u64 call_bandwidth;        /* in bits a second */
    bool padding;              /* a link on the path may pad short frames */

    enum bfd_choice bfd;
    u32 bfd_interval_us;
    bool shutdown;
    u32 bundle_us; /* 0 is off */

    struct hc_limits limits; /* of this end's decompressor; no contexts is a feedback-only leg */
    struct hc_options options;

    /* As much as fits of the name in the file; in a record, the kernel's own name for it. */
    char circuit[IF_NAMESIZE];
    u16 vlan;          /* ethernet-vlan only */
    bool control_word; /* used if static, preferred if signalled; always set when compressing */
    bool sequencing;

    struct line_config line; /* a copy of the [circuit] that `circuit` names, if it is one */
    struct circuit_options on_line;
};

/* Each row: identifier, name in JSON and metrics, text in `show`. */
#define PW_DOWN_REASONS(X)                                                     \
    X(NONE, "none", "up")                                                      \
    X(NO_AGENT, "no_agent", "the agent is not running")                        \
    X(NO_SLOW_PATH, "no_slow_path", "no slow path")                            \
    X(NO_ROUTE, "no_route", "no route")                                        \
    X(NO_NEIGHBOUR, "no_neighbour", "no neighbour")                            \
    X(CORE_DOWN, "core_down", "core link down")                                \
    X(CIRCUIT_DOWN, "circuit_down", "circuit down")                            \
    X(NO_LDP_PEER, "no_ldp_peer", "no LDP peer")                               \
    X(NO_LOCAL_LABEL, "no_local_label", "no local label")                      \
    X(NO_REMOTE_LABEL, "no_remote_label", "no remote label")                   \
    X(TYPE_MISMATCH, "type_mismatch", "type mismatch")                         \
    X(MTU_MISMATCH, "mtu_mismatch", "MTU mismatch")                            \
    X(PARAMETER_MISMATCH, "parameter_mismatch", "parameter mismatch")          \
    X(CONTROL_WORD_MISMATCH, "control_word_mismatch", "control word mismatch") \
    X(REMOTE_FAULT, "remote_fault", "remote fault")                            \
    X(REFUSED, "refused", "refused by the peer")                               \
    X(NO_TUNNEL, "no_tunnel", "no tunnel")                                     \
    X(SHUTDOWN, "shutdown", "shut down")                                       \
    X(BFD_DOWN, "bfd_down", "BFD is down")

enum pw_down_reason {
#define X(identifier, name, text) PW_DOWN_##identifier,
    PW_DOWN_REASONS(X)
#undef X
    PW_DOWN_COUNT
};

/* Why nothing is sent on a pseudowire. It still receives, if it has an `in_label`. */
struct pw_down {
    enum pw_down_reason reason;
    char detail[PW_DETAIL_SIZE]; /* escaped; of a mismatch, such as "local 1500, remote 1400" */
};

/* What RSVP-TE says of the LSP that a pseudowire rides. */
struct pw_lsp {
    struct pw_down down;
    struct address next_hop;
    bool has_label; /* above the pseudowire's */
    u32 label;
    u32 mtu;
};

struct pw {
    struct pw_config config;
    u32 in_label; /* either may be NO_LABEL alone */
    u32 out_label;
    struct hc_limits remote; /* of the peer's decompressor; no contexts means send only feedback */
    bool control_word;       /* as agreed */
    u8 peer_offers;          /* enum offer */
    u16 remote_cells;        /* that the peer takes in one packet */
    struct pw_down down;
    struct pw_lsp lsp;
    struct pw_down line_down; /* the agent finds this, as the data path does for a port */
};

static inline bool pw_is_signalled(const struct pw_config *config)
{
    return config->pw_id != 0;
}

/* What this end offers. The associated channel needs the control word (RFC 4385 section 7). */
static inline u8 pw_offers(const struct pw_config *config, bool control_word)
{
    const bool bfd =
        config->bfd == BFD_ALWAYS || (config->bfd == BFD_IF_SIGNALLED && pw_is_signalled(config));

    return (control_word ? OFFER_PING | (bfd ? OFFER_BFD : 0) : 0) |
           (config->bundle_us ? OFFER_BUNDLES : 0);
}

/* Whether both ends offer it. */
static inline bool pw_has_agreed(const struct pw *pw, enum offer offer)
{
    return pw_offers(&pw->config, pw->control_word) & pw->peer_offers & offer;
}

static inline bool pw_needs_bfd(const struct pw *pw)
{
    return pw->config.bfd == BFD_ALWAYS || pw_has_agreed(pw, OFFER_BFD);
}

static inline bool pw_rides_lsp(const struct pw_config *config)
{
    return *config->tunnel || pw_type_of(config->kind)->has_own_lsp;
}

/* Whether the pseudowire sends only while an agent renews its lease. */
static inline bool pw_is_leased(const struct pw_config *config)
{
    return pw_is_signalled(config) || pw_rides_lsp(config) || pw_type_of(config->kind)->engine;
}

/*
 * What the file alone says. A static pseudowire is up, and its peer is taken to have the same
 * settings. A signalled one has no labels, and is down until an agent takes it on.
 */
struct pw pw_from_config(const struct pw_config *config);

/* `struct pw_down` of all zeros is up, and this makes any other. */
struct pw_down pw_down_because(enum pw_down_reason reason, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Whether signalling has found that the ends do not agree. */
bool pw_is_mismatched(const struct pw *pw);

const char *pw_down_name(enum pw_down_reason reason);
const char *pw_down_text(enum pw_down_reason reason);
