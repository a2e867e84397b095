/*
 * What user space keeps in the maps beside the programs' own state, so that `show` and the next
 * `attach` need no process to ask. A change to any of it is a change of LAYOUT_VERSION.
 */
#pragma once

#include "maps/counters.h"
#include "pw/pw.h"

/* A run of entries in `compressors`, `decompressors` or, for ROHC, `summaries`. */
struct slice {
    u32 first;
    u32 count; /* 0 if there is none */
};

/* The way to a pseudowire's peer, as it was last found. */
struct way {
    char interface[IF_NAMESIZE]; /* empty if there is no route */
    struct address next_hop;
    u32 core_mtu;
    u8 label_count;
    u32 labels[MAX_TUNNEL_LABELS];
    bool no_ethernet;
    struct address local; /* the source of MPLS in UDP */
};

struct pw_record {
    u16 slot;     /* in the maps; NO_PSEUDOWIRE in a free record */
    u16 position; /* in the configuration file */
    struct pw pw;
    struct pw_down down; /* the first of the three faults, or none */
    struct pw_down path_down;
    struct pw_down circuit_down;
    struct way way;
    u16 mtu; /* as configured, or else the circuit's, or else 1500 */
    struct slice slices[DIRECTIONS];
} __attribute__((aligned(8)));

/* One context, as `show flows` needs it. The slow path keeps one for each ROHC CID. */
struct flow_summary {
    u64 packets;
    s64 octets_saved;
    u32 last_used; /* by maps_clock_ms() */
    u32 ssrc;      /* RTP only */
    u16 source_port;
    u16 destination_port;
    u8 kind; /* enum flow_kind; FLOW_NONE if the context is free */
    u8 protocol;
    struct address source;
    struct address destination;
};

/* What is known of one line. The agent writes the first three, and the slow path the rest. */
struct line_record {
    char name[IF_NAMESIZE]; /* empty in a free record */
    u32 opening;            /* rises each time that the line is opened */
    struct pw_down down;
    u32 broken;  /* the opening whose descriptor has failed */
    u8 lmi_form; /* enum lmi_form, as it is being spoken */
    bool lmi_is_up;
    u64 frames[DIRECTIONS];    /* read from the line, and written to it */
    u64 reasons[REASON_COUNT]; /* of those read, the ones that reached no pseudowire */
} __attribute__((aligned(8)));
