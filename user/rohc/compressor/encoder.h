/*
 * The compressor's context for one flow, and the steps from a parsed packet to its header.
 *
 * One idea serves all three modes. The window holds every packet that the decompressor might be
 * using as its reference, each with what it changed. A header must restore the packet from any of
 * them, so it carries all their changes. In U- and O-mode a reference leaves the window once it is
 * out of reach; in R-mode, only when a later one is acknowledged. The IR, FO and SO states are
 * simply what the window's changes amount to.
 */
#pragma once

#include "pw/type.h"
#include "rohc/compressor/id_habit.h"
#include "rohc/headers/list.h"
#include "rohc/pace.h"
#include "rohc/profile.h"
#include "rohc/reach.h"
#include "rohc/wire/feedback.h"
#include "rohc/wire/format.h"

/* The first six belong to IP level 0, and are placed as extension 3's flags; level 1's follow. */
enum change {
    CHANGE_TOS = EXT3_TOS,
    CHANGE_TTL = EXT3_TTL,
    CHANGE_DF = EXT3_DF,
    CHANGE_LIST = EXT3_LIST,
    CHANGE_ID_HABIT = EXT3_NBO,
    CHANGE_ID = EXT3_OUTER_ID, /* its offset from the SN */

    CHANGE_SN = 1 << 16, /* it did not go forward */
    CHANGE_TS = 1 << 17, /* it did not follow the SN */
    CHANGE_TS_OFFSET = 1 << 18,
    CHANGE_STRIDE = 1 << 19,
    CHANGE_TYPE = 1 << 20, /* PT or P */
    CHANGE_X = 1 << 21,
    CHANGE_CSRC = 1 << 22,
    CHANGE_MODE = 1 << 23,
    CHANGE_DYNAMIC = 1 << 24, /* it takes an IR-DYN */
    CHANGE_STATIC = 1 << 25,  /* it takes an IR */
    CHANGE_OLD_SN = 1 << 26, /* an earlier packet may have had it, so an ACK of it proves nothing */
    CHANGE_LAYOUT = 1 << 27, /* it takes an IR-DYN for as long as it is within reach */
    CHANGE_RARE = 1 << 28,   /* it ends a regular run, so all of it is worth sending that long */
    CHANGE_FIRST = 1 << 29, /* it is the flow's first, and its stride and IP ID flags are guesses */
};

#define AT_LEVEL(changes, level) ((changes) << 8 * (level))
#define AT_ANY_LEVEL(changes)    ((changes) * 0x0101)

#define CHANGES_IN_IR        (CHANGE_STATIC | CHANGE_DYNAMIC | CHANGE_LAYOUT)
#define CHANGES_IN_LISTS     (CHANGE_CSRC | AT_ANY_LEVEL(CHANGE_LIST))
#define CHANGES_IN_RTP_FLAGS (CHANGE_STRIDE | CHANGE_TYPE | CHANGE_X | CHANGE_CSRC | CHANGE_MODE)
#define CHANGES_IN_IP_FLAGS  (CHANGE_TOS | CHANGE_TTL | CHANGE_DF | CHANGE_LIST | CHANGE_ID_HABIT)
/* Those that the low bits of a field convey. */
#define CHANGES_IN_BITS \
    (CHANGE_SN | CHANGE_OLD_SN | CHANGE_TS | CHANGE_RARE | CHANGE_FIRST | AT_ANY_LEVEL(CHANGE_ID))
/* Those that RTP's UDP checksum shows up in a packet restored without them. */
#define CHANGES_IN_CHECKSUM                                                              \
    (CHANGE_SN | CHANGE_TS | CHANGE_TS_OFFSET | CHANGE_STRIDE | CHANGE_TYPE | CHANGE_X | \
     CHANGE_CSRC)

struct reference {
    u32 sn;
    u32 ts;
    u16 id_offset[IP_LEVELS];
    u32 changes; /* from the reference before it, while the decompressor may lack them */
};

#define WINDOW_MAX 16

/* The optimistic approach: at least so many packets in a row carry a change (RFC 3095 5.3.1.1.1).
 */
#define REPEATS 4

/* RFC 4224 section 6.1.1.1: a change is repeated for longer on a path that reorders more. */
INLINE u32 extra_repeats(u32 depth)
{
    return depth > 1 ? depth - 1 : 0;
}

/* U-mode refreshes after so many packets, or so long, by IR-DYN and IR in turn (5.3.1.1.2). */
#define REFRESH_PACKETS     256
#define REFRESH_PACKETS_MIN 16
#define REFRESH_TIME        (5 * SECONDS)
#define REFRESH_TIME_MIN    SECONDS
/* O-mode does too, this many times more seldom, in case the reverse leg has fallen silent. */
#define OPTIMISTIC_REFRESH_FACTOR 8

/* After a pause of so many intervals, a decompressor might suspect that the SN has wrapped. */
#define PAUSE_INTERVALS 8

/* After this long, and some jitter, it might suspect that the CID has gone to another flow. */
#define LONG_PAUSE (REUSE_GAP / 4 * 3)

INLINE bool is_pause(const struct pace *pace, u32 gap)
{
    return gap >= LONG_PAUSE || pace_exceeds(pace, gap, PAUSE_INTERVALS);
}

/* What is being learnt from packet to packet, whether or not they become references. */
struct habits {
    u32 sn;
    u32 highest_sn;
    u32 ts;
    u32 ts_step;
    u16 id[IP_LEVELS];
    u8 step_streak;
    u8 misfits; /* a bit for each recent timestamp step that was no multiple of the stride */
};

/* The fast path touches only the first two cache lines. */
struct encoder {
    struct rohc_state state; /* as of the newest reference */
    struct pace pace;
    u32 refreshed;
    u16 since_refresh;
    u16 next; /* in its hash chain: a CID plus one */
    u16 cid;
    struct id_habit id_habit[IP_LEVELS];
    u8 mode;
    bool fast;     /* a plain call, with a full window in which nothing has changed */
    u8 unrecorded; /* packets that the fast path has left out of `window` and `habits` */
    bool checksum_held;
    struct rohc_flow flow;

    struct habits habits;
    u32 owed; /* changes that the next packet takes on, although it does not make them */
    u32 full_since;
    u64 doubted_until_ns; /* till then, unless it confirms, the far end may hold another context */
    u64 young_until_ns;   /* till then, the far end may take no IR-DYN */
    u16 unconfirmed;      /* packets since there was cause to doubt that */
    u8 pause_bits;        /* of SN, for the packets that follow a pause */
    u8 pause_repeats;
    u8 window_size;
    u8 since_update;
    u8 age; /* packets, up to 2 */
    u8 listed;
    bool awaits_ack; /* C_TRANS is P, or the like: it works by acknowledgements, in any mode */
    bool in_use;
    bool reused;    /* the CID has served another flow */
    bool confirmed; /* the decompressor has acknowledged this flow */
    bool rejected;
    bool refresh_whole;
    struct list_store *lists[LIST_KINDS];
    struct reference window[WINDOW_MAX]; /* newest first */
    u8 spacing[CACHE_LINE];              /* see channel.c */
} __attribute__((aligned(CACHE_LINE)));

/* The header chosen for a packet. */
struct plan {
    const struct format *format;
    u32 value[FIELD_COUNT];
    u8 bits[FIELD_COUNT]; /* in the base header and the extension together */
    u8 extension;
    u8 ts_size; /* of extension 3's TS field */
    bool unscaled;
};

/* What a header has to do. */
struct demand {
    u32 changes;
    u8 depth;
    u8 references; /* how many of the window's it must give the SN and timestamp from */
    u8 min_sn_bits;
    u8 min_crc; /* CRC_3, CRC_7, or CRC_NONE where it need not update the context */
};

INLINE bool works_by_acks(const struct encoder *encoder)
{
    return encoder->mode == ROHC_MODE_R || encoder->awaits_ack;
}

/* Whether the decompressor is sure to be in R-mode, in which lists have no gen_id. */
INLINE bool is_reliable(const struct encoder *encoder)
{
    return encoder->mode == ROHC_MODE_R && !encoder->awaits_ack;
}

INLINE u32 window_changes(const struct encoder *encoder)
{
    u32 changes = 0;

    for (u32 i = 0; i < encoder->window_size; i++)
        changes |= encoder->window[i].changes;
    return changes;
}

/* The references that any header serves in full: the last few, or all if it works by ACKs. */
INLINE u32 nearest_references(const struct encoder *encoder, u32 depth)
{
    const u32 few = REPEATS + extra_repeats(depth);

    return works_by_acks(encoder) || encoder->window_size < few ? encoder->window_size : few;
}

/* What has changed since the oldest of the newest so many references. */
INLINE u32 changes_since(const struct encoder *encoder, u32 references)
{
    u32 changes = 0;

    for (u32 i = 0; i + (references < encoder->window_size) < references; i++)
        changes |= encoder->window[i].changes;
    return changes;
}

/* Whether the last packet's UDP checksum vouches for its SN and timestamp. */
INLINE bool is_checksummed_call(const struct encoder *encoder, const struct rohc_state *state)
{
    return encoder->flow.profile == PROFILE_RTP && state->has_checksum && encoder->checksum_held;
}

/* For a while, only an ACK of a packet from now on shows that the far end holds this flow. */
INLINE void doubt_far_context(struct encoder *encoder, u64 now_ns)
{
    encoder->young_until_ns = ticks_after(now_ns, CONTEST_DOUBT);
    if (encoder->young_until_ns > encoder->doubted_until_ns)
        encoder->doubted_until_ns = encoder->young_until_ns;
    encoder->confirmed = false;
    encoder->unconfirmed = 0;
}

INLINE void forget_sent_items(struct encoder *encoder)
{
    for (u32 kind = 0; kind < LIST_KINDS; kind++) {
        if (encoder->lists[kind])
            encoder->lists[kind]->sent.known = 0;
    }
}

INLINE u16 id_offset(const struct rohc_state *state, u32 level)
{
    const struct ip_state *const ip = &state->ip[level];

    return id_is_offset(ip) ? id_ordered(ip->id, ip->flags) - state->sn : 0;
}

INLINE bool refresh_is_due(const struct encoder *encoder, u64 now_ns)
{
    const u32 factor = encoder->mode == ROHC_MODE_U ? 1 : OPTIMISTIC_REFRESH_FACTOR;
    const u32 packets = encoder->since_refresh;
    const u32 time = packets < REFRESH_PACKETS * factor ? REFRESH_TIME : REFRESH_TIME_MIN;

    return (u32)(now_ns >> TICK_SHIFT) - encoder->refreshed >= time * factor &&
           packets >= REFRESH_PACKETS_MIN;
}

INLINE void count_for_refresh(struct encoder *encoder)
{
    encoder->since_refresh += encoder->since_refresh < 0xffff;
}

/* Takes a context off the fast path, and brings its window and habits up to date. */
void rohc_leave_fast(struct encoder *encoder);

/* Gives the context to a new flow. No earlier compressor has sent on its CID since `opened_ns`. */
void rohc_encoder_start(struct encoder *encoder, const struct rohc_flow *flow, u32 first_sn,
                        u64 opened_ns, u64 now_ns);

u8 *rohc_encode(struct rohc *rohc, struct encoder *encoder, struct rohc_parsed *parsed, u64 now_ns,
                u8 *out);

/* Completes the packet's state with the SN, stride and IP ID flags that suit its flow. */
void rohc_learn(struct encoder *encoder, struct rohc_header *header, bool sid_in_any_profile);

/* Finds the shortest header that will do. False: it takes an IR-DYN. */
bool rohc_choose(const struct encoder *encoder, const struct rohc_parsed *parsed,
                 struct demand demand, struct plan *plan);

u8 *rohc_write_compressed(const struct encoder *encoder, const struct rohc_parsed *parsed,
                          const struct plan *plan, u32 changes, u8 *at);

/* An IR if `whole`, and otherwise an IR-DYN. */
u8 *rohc_write_ir(const struct encoder *encoder, const struct rohc_header *header, bool whole,
                  u8 *at);

/* Drops the references that the highest SN has put out of reach, but for the last few. */
void rohc_window_trim(struct encoder *encoder, u32 depth);

void rohc_window_add(struct encoder *encoder, const struct rohc_state *state, u32 changes,
                     u32 depth, u64 now_ns);

void rohc_encoder_hear(struct encoder *encoder, const struct feedback *feedback, u32 depth,
                       u64 now_ns);
