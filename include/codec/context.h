/*
 * What each end remembers about a flow. A context of all zeros is free. Whoever holds `lock` owns
 * the rest, and the first 128 octets are all that a steady IPv4 or IPv6 call touches.
 */
#pragma once

#include "base.h"

struct lock {
    u32 held;
};

/* Every offset into a header fits a u8. The slack lets a whole word be read at any of them. */
#define WINDOW_SIZE 256

struct window {
    u8 octets[WINDOW_SIZE + 8];
} __attribute__((aligned(8)));

enum flow_kind {
    FLOW_NONE,
    FLOW_RTP,
    FLOW_UDP,
    FLOW_TCP,
    FLOW_FRAGMENTS,
    FLOW_OTHER, /* ESP, and whatever else follows an IP header */
};

/* Where things lie in a stored header. */
struct flow_shape {
    u8 kind;
    u8 protocol; /* of the chain's last header, or of what follows if that is no transport */
    u8 ip_at;    /* the innermost IP header */
    u8 last_at;  /* the chain's last header */
} __attribute__((aligned(4)));

/* What the flow's transport checksum is good for. */
enum check {
    CHECK_ABSENT, /* zero, and left out of compressed headers */
    CHECK_VALID,  /* right, so the decompressor holds each restored header against it */
    CHECK_WRONG,  /* carried, but it proves nothing */
    CHECK_HEADER, /* zero, with HDRCKSUM in its place (RFC 3545 section 2.2) */
};

/* How many more packets must carry each ECRTP update (RFC 3545 section 2.3). */
struct repeats {
    u8 id_delta;
    u8 timestamp_delta;
    u8 sequence;
    u8 timestamp;
    u8 payload_type;
    u8 csrc;
    u8 rtp_header;
    u8 pause; /* how many more may be the first to arrive after a long pause */
};

struct compressor {
    struct lock lock;
    u32 request; /* the latest CONTEXT_STATE block, which is posted without the lock */
    u32 last_used;
    u32 rules_epoch; /* the match rules under which the flow last chose this pseudowire */
    u16 pseudowire;
    u16 cid;
    u8 fast;     /* the IP version, while the fast path may serve this flow; else 0 */
    u8 check;    /* enum check */
    u8 sequence; /* the link sequence of the next packet */
    u8 generation;
    u32 timestamp_delta; /* the first-order differences that the decompressor holds */
    u16 id_delta;
    u16 id_step;  /* the last difference seen, */
    u8 id_streak; /* and how many times in a row; with N = 0, packets since one was sent */
    u8 id_repeats;
    u16 since_full; /* C_NUM of RFC 2507 section 3.3.3 */
    u32 full_at;    /* F_LAST */
    u16 period;     /* F_PERIOD; under CRTP, the count at which a refresh is next considered */
    u8 fulls_due;
    u8 header_size;
    u32 timestamp_step;
    u64 packets;
    s64 octets_saved;

    struct window header; /* the last one sent */

    struct flow_shape shape;
    u32 slot;         /* the entry of the flow table that leads here */
    u32 served;       /* the last request that was answered, */
    u32 served_at;    /* and when */
    u32 wrapped_at;   /* IPHC: when the generation last crossed a multiple of 32 */
    u32 changed_at;   /* CRTP and ECRTP: when a constant field last changed */
    u8 relied_on;     /* bit C is set if COMPRESSED_NON_TCP was sent under generation count C */
    bool rested;      /* the generation had long been out of use when it was taken */
    u8 changes_due;   /* FULL_HEADERs that must yet carry the last change */
    u8 absolutes_due; /* COMPRESSED_NON_TCP headers that must yet follow a pause */
    u8 stalls;        /* how far the RTP sequence number has lately failed to advance */
    bool was_reset;   /* the last header reset the decompressor's differences, */
    bool deltas_lost; /* and it cannot fall back on those from before, as it can after a refresh */
    bool retyped;     /* the payload type has changed, */
    u16 retyped_at;   /* last at this RTP sequence number */
    u16 general_at;   /* when the general path last served a packet */
    u16 tcp_payload_size;
    bool tcp_scales_window;
    u8 nodeltas_due;
    bool has_wrapped;
    struct repeats repeats;
    u32 count_used_at[8]; /* when each generation count last went into a header; 0 if never */
    u16 sent_at[16]; /* when each link sequence number was last used, if no checksum is usable */
} __attribute__((aligned(64)));

/* The part of a decompressor's context that moves on with every packet. */
struct motion {
    u32 timestamp_delta;
    u16 id_delta;
    u8 sequence; /* the link sequence of the last packet */
    u8 rtp_size; /* 0 if no RTP header is held */
};

/* The context as it was before the latest gap, kept for a packet that is only late. */
struct snapshot {
    struct motion motion;
    u8 ip[12]; /* the outermost header's start, with its TOS and TTL */
    u8 rtp[12];
    u16 id;
    u8 generation;
    u8 gap; /* how many packets it can still restore; 0 if it is void */
};

/* The latest run of FULL_HEADERs, from which ECRTP learns N (RFC 3545 section 2.3). */
struct run {
    u8 burst;  /* N, as far as it is known */
    u8 length; /* from the first FULL_HEADER that arrived to the last */
    u8 reach;  /* packets since the run's earliest possible start */
    bool open; /* no compressed header has followed it */
};

struct decompressor {
    struct lock lock;
    u32 last_used;
    struct motion motion;
    u8 fast;  /* the IP version, while the fast path may serve this flow; else 0 */
    u8 check; /* enum check */
    u8 generation;
    bool valid;
    u16 missing;     /* bit S is set while the packet with link sequence S may yet arrive */
    u16 fingerprint; /* of the last packet, which tells its duplicate from 15 losses */
    u64 packets;
    s64 octets_saved;
    u32 constant_sum;    /* steady flows: the checksummed fields that never change, */
    u32 constant_ip_sum; /* and those of the IPv4 header */
    u16 interval;        /* the usual time between packets, in ms */
    u8 id_streak;        /* packets since one brought a difference for the ID */
    bool guarded;        /* see codec/guard.h */
    struct flow_shape shape;
    u8 chain_size;
    bool doubted; /* the last packet did not fit the context */
    u16 tcp_payload_size;

    struct window header; /* the last one restored */

    struct snapshot before;
    struct run run;
    struct motion before_run; /* as a refresh found it; `rtp_size` is 0 if that is not known */
    u32 requested_at;
    u8 requests;    /* CONTEXT_STATE packets sent since the context was last good */
    u8 heard;       /* the link sequence of the last packet, even one that was refused */
    u16 general_at; /* when the general path last served a packet */
} __attribute__((aligned(64)));

_Static_assert(sizeof(struct compressor) == 448 && sizeof(struct decompressor) == 384,
               "the documented size of a context");

#define CID_GROUP_SIZE 256
#define CID_GROUPS     256 /* of non-TCP CIDs; the TCP CIDs are one more */
#define CHURN_ENTRIES  64

/* Addresses and ports whose "SSRC" keeps changing: the negative cache of RFC 2508 section 3.1. */
struct churn {
    u32 ports_hash;
    u32 last_ssrc;
    u32 last_seen;
    u32 credit; /* how many more new SSRCs may have a context */
};

struct cid_group {
    bool full;      /* every CID in it was taken when it was last searched, */
    u16 oldest_cid; /* this one had been quiet longest, */
    u32 oldest;     /* and since this time */
};

/* What one pseudowire's compressor knows about its free CIDs. It starts as all zeros. */
struct allocator {
    struct lock lock;
    u32 fresh; /* the lowest non-TCP CID that has never been used */
    struct cid_group groups[CID_GROUPS + 1];
    struct churn churn[CHURN_ENTRIES];
};

/* An entry of the flow table holds a context's index, plus one, under some bits of its hash. */
#define FLOW_INDEX_BITS    22
#define MAX_TOTAL_CONTEXTS ((1U << FLOW_INDEX_BITS) - 1)
#define FLOW_SLOTS_PER_ROW 16

struct flow_row {
    u32 slots[FLOW_SLOTS_PER_ROW];
};

/* How many rows, a power of two, keep the table of `contexts` flows at most a quarter full. */
INLINE u32 flow_table_rows(u32 contexts)
{
    u32 rows = 64;

    while (rows * FLOW_SLOTS_PER_ROW < 4 * contexts)
        rows *= 2;
    return rows;
}
