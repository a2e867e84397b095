/*
 * What a payload type is. Each is a file in user/payload that fills in a `struct pw_type`, and a
 * row in PW_TYPES. All other code asks the type, and never which type it is.
 */
#pragma once

#include <stdio.h>

#include "base.h"

/* Each row: identifier, PW type on the wire (RFC 4446, RFC 4901 section 8), description. */
#define PW_TYPES(X)                                                             \
    X(PW_CRTP, 0x001d, crtp_payload)                                            \
    X(PW_ECRTP, 0x001b, ecrtp_payload)                                          \
    X(PW_IPHC, 0x001c, iphc_payload)                                            \
    X(PW_ROHC, 0x001a, rohc_payload)                                            \
    X(PW_ECRTP_LSP, 0x801b, ecrtp_lsp_payload) /* beyond a PW type's 15 bits */ \
    X(PW_ETHERNET, 0x0005, ethernet_payload)                                    \
    X(PW_ETHERNET_VLAN, 0x0004, ethernet_vlan_payload)                          \
    X(PW_HDLC, 0x0006, hdlc_payload)                                            \
    X(PW_PPP, 0x0007, ppp_payload)                                              \
    X(PW_FRAME_RELAY, 0x0019, frame_relay_payload)                              \
    X(PW_FRAME_RELAY_MARTINI, 0x0001, frame_relay_martini_payload)              \
    X(PW_ATM_AAL5, 0x0002, aal5_payload)                                        \
    X(PW_ATM_PORT, 0x0003, atm_port_payload)                                    \
    X(PW_ATM_VCC, 0x0009, atm_vcc_payload)                                      \
    X(PW_ATM_VPC, 0x000a, atm_vpc_payload)                                      \
    X(PW_CEM, 0x0008, cem_payload)                                              \
    X(PW_SATOP_E1, 0x0011, satop_e1_payload)                                    \
    X(PW_SATOP_T1, 0x0012, satop_t1_payload)

enum pw_kind {
#define X(identifier, value, description) identifier = (value),
    PW_TYPES(X)
#undef X
};

enum rohc_mode {
    ROHC_MODE_U = 1,
    ROHC_MODE_O = 2,
    ROHC_MODE_R = 3,
};

/* What a decompressor advertises and the far compressor obeys (RFC 4901 section 4.2). */
struct hc_limits {
    u32 contexts;     /* NON_TCP_SPACE or MAX_CID, plus one; 0 turns the class off */
    u32 tcp_contexts; /* IPHC: TCP_SPACE plus one; 0 turns TCP compression off */
    u16 max_header;
    u16 f_max_period; /* packets; 0 is no limit */
    u16 f_max_time;   /* seconds; 0 is no limit */
    u16 mrru;         /* ROHC: the largest reassembled packet; 0 forbids segments */
    u32 profiles;     /* ROHC: bit N stands for profile N */
};

/* What one end chooses for itself. */
struct hc_options {
    u32 idle_timeout;         /* seconds without a packet before a context may be reclaimed */
    u8 loss_burst;            /* ECRTP: N of RFC 3545 */
    bool header_checksum;     /* ECRTP: add HDRCKSUM to flows with no UDP checksum */
    bool reordering;          /* IPHC: the path reorders, so TCP goes as NODELTA */
    u8 reorder_depth;         /* ROHC: how many places late a packet may arrive (RFC 4224) */
    enum rohc_mode rohc_mode; /* ROHC: the mode that this end's decompressor asks for */
};

#define ROHC_ALL_PROFILES      0x1f
#define ROHC_MAX_REORDER_DEPTH 12
#define MAX_TCP_CONTEXTS       256

struct capacity;
struct circuit_options;
struct engine;
struct key_error;
struct ldp_pw_fec;
struct line_kind;
struct pw_config;
struct pw_down;
struct pw_install;
struct pw_status;
struct scheme_row;

/* An operation that is NULL has nothing to do for the type. */
struct pw_type {
    const char *name; /* in the configuration, on the command line and in `show` */
    enum pw_kind kind;
    bool compresses;  /* it takes IP packets by match rules; otherwise, a circuit's frames */
    bool has_own_lsp; /* RSVP-TE signals it, and it has no PW label */

    /* The file. `keys` lists those that not every type has, and is made with KEYS(). */
    const u8 *keys;
    bool (*validate)(const struct pw_config *config, struct key_error *error);

    /* LDP. The first says that the C bit is not open to negotiation (RFC 8077 section 7.1). */
    bool needs_control_word;
    bool needs_mtu;
    bool has_no_mtu; /* so none is sent, and the peer's is ignored (RFC 4906 section 6.1) */
    void (*advertise)(const struct pw_config *config, struct ldp_pw_fec *fec);
    u8 ldp_options; /* enum ldp_option: what RFC 4901 section 4.2 has it advertise */
    /* Why the peer's interface parameters keep the pseudowire down; all zeros if they do not. */
    struct pw_down (*compare)(const struct pw_config *config, const struct ldp_pw_fec *fec);

    /* The data path. A type with an engine is served in user space, and so needs an agent. */
    u8 handler; /* enum handler */
    const struct engine *engine;
    void (*install)(const struct pw_install *install);

    /* `show`, from the line after the next hop; and the packet types whose series start at 0. */
    void (*show)(const struct pw_status *status, FILE *out);
    u16 usual_packet_types;

    /* For types that serve a [circuit]. */
    const struct line_kind *line;
    const struct circuit_options *line_defaults;
    u8 beyond_mtu; /* how much longer than `mtu` a payload may be, for the headers in it */

    /* The rest is for types that compress. */
    struct hc_limits limits; /* these two are the defaults */
    struct hc_options options;
    u32 max_contexts;     /* the size of its CID space */
    u32 max_tcp_contexts; /* 0 if it has no TCP class */
    u16 max_mrru;         /* 0 if it cannot segment */
    u8 scheme;            /* enum scheme, if its handler is the BPF codec */
    const struct scheme_row *host_codec;
    struct capacity (*capacity)(const struct hc_limits *limits);
};

#define X(identifier, value, description) extern const struct pw_type description;
PW_TYPES(X)
#undef X

extern const struct pw_type *const pw_types[];
extern const size_t pw_type_count;

/* Both return NULL for a type that is not in the table. */
const struct pw_type *pw_type_of(enum pw_kind kind);
const struct pw_type *pw_type_named(const char *name);

/* Fields that mean nothing to `kind` are 0, except that every type has a `max_header`. */
struct hc_limits hc_default_limits(enum pw_kind kind);
struct hc_options hc_default_options(enum pw_kind kind);

/* The limits of a decompressor that accepts whatever the scheme can express. */
struct hc_limits hc_widest_limits(enum pw_kind kind);

bool hc_limits_equal(const struct hc_limits *a, const struct hc_limits *b);
bool hc_options_equal(const struct hc_options *a, const struct hc_options *b);
