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
