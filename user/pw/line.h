/* A serial, ATM or TDM line: a [circuit] of the configuration, which the slow path reads and
 * writes. */
#pragma once

#include <net/if.h>

#include "base/address.h"
#include "base/octets.h"
#include "reasons.h"

#define MAX_LINES 256

/* The longest frame that a line's pseudowire carries. The slow path takes no more from the core. */
#define LINE_FRAME_MAX 3072

struct socket_address {
    struct address address; /* no address after `metrics = off` */
    u16 port;
};

enum line_link {
    LINK_UDP,
    LINK_TTY,
    LINK_INTERFACE,
};

enum lmi_form {
    LMI_AUTO, /* as the first enquiry has it; ANSI's, for a DTE */
    LMI_ANSI,
    LMI_Q933,
    LMI_CISCO,
    LMI_NONE,
};

enum lmi_role {
    LMI_DCE,
    LMI_DTE,
};

/* It is zeroed before it is filled in, like struct pw_config. */
struct line_config {
    char name[IF_NAMESIZE]; /* empty if the pseudowire has no line */
    enum line_link link;
    struct socket_address local;
    struct socket_address remote;
    char device[128];
    u32 speed; /* of a tty; 0 leaves it as it is */
    enum lmi_form lmi;
    enum lmi_role lmi_role;
    u32 lmi_interval_us;
};

/* A channel's key tells a line's pseudowires apart. */
#define WHOLE_LINE 0

struct pw_config;

/* What a line carries. All of its pseudowires have the same kind. */
struct line_kind {
    const char *name;
    u16 link_type;  /* DLT_, for `hcpw capture` */
    bool is_framed; /* by HDLC, so that a tty or an interface can carry it */
    bool has_lmi;
    /* These are NULL if a pseudowire always has the whole line. */
    u32 (*key_of)(const struct pw_config *config);
    enum reason (*classify)(struct octets frame, u32 *key);
    u32 (*wider_key)(u32 key); /* of the channel that holds this one, which is WHOLE_LINE at last */
};

/* What the slow path has found wrong with one pseudowire's share of a line. */
enum circuit_fault {
    CIRCUIT_SOUND,
    CIRCUIT_LMI_SILENT,
    CIRCUIT_PVC_INACTIVE,
    CIRCUIT_AIS,
};

enum tdm_alarm {
    TDM_NO_SIGNAL = 1 << 0,     /* from the line */
    TDM_PACKET_LOSS = 1 << 1,   /* from the peer */
    TDM_FAR_NO_SIGNAL = 1 << 2, /* the peer says the same two of its own end */
    TDM_FAR_PACKET_LOSS = 1 << 3,
};

u32 line_key_of(const struct pw_config *config);
