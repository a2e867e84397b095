/* The pseudowire types, and the settings of those that compress headers. */
#pragma once

#include "base.h"

/* The values are the PW types of RFC 4446 and RFC 4901 section 8. */
enum pw_kind {
    PW_ETHERNET_VLAN = 0x0004,
    PW_ETHERNET = 0x0005,
    PW_ROHC = 0x001a,
    PW_ECRTP = 0x001b,
    PW_IPHC = 0x001c,
    PW_CRTP = 0x001d,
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

/* One row of the table of types. */
struct pw_type {
    const char *name; /* in the configuration, on the command line and in `show` */
    enum pw_kind kind;
    bool compresses;      /* it takes IP packets by match rules; otherwise, a circuit's frames */
    bool needs_agent;     /* it is served in user space */
    u32 max_contexts;     /* the size of its CID space */
    u32 max_tcp_contexts; /* 0 if it has no TCP class */
};

extern const struct pw_type pw_types[];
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
