/* Compressing one packet in its context: what changed, what is due, and so which header. */
#include "rohc/channel.h"

/* R-mode's packets between updates: R-0 reaches 62 beyond its reference, round trip included. */
#define STEADY_UPDATE_PERIOD 32
#define ID_UPDATE_PERIOD     8

#define SN_STEP_MAX 64

#define CHANGES_IN_STATIC_CRC                               \
    (CHANGE_STATIC | CHANGE_TYPE | CHANGE_X | CHANGE_CSRC | \
     AT_ANY_LEVEL(CHANGE_TOS | CHANGE_TTL | CHANGE_DF | CHANGE_LIST))

void rohc_encoder_start(struct encoder *encoder, const struct rohc_flow *flow, u32 first_sn,
                        u64 now_ns)
{
    const bool reused = encoder->mode != 0;
    const bool was_reliable = works_by_acks(encoder);
    /* RFC 4815 section 7.2: the mode lasts for as long as the profile does. */
    const u8 mode = reused && encoder->flow.profile == flow->profile ? encoder->mode : ROHC_MODE_U;

    rohc_lists_free(encoder->lists);
    *encoder = (struct encoder){
        .pace.last_ns = now_ns,
        .owed = CHANGE_STATIC | (was_reliable ? CHANGE_MODE : 0),
        .refreshed = now_ns >> TICK_SHIFT,
        .mode = mode,
        .awaits_ack = was_reliable,
        .in_use = true,
        .reused = reused,
        .cid = encoder->cid,
        .habits.sn = first_sn,
    };
    memcpy(&encoder->flow, flow, offsetof(struct rohc_flow, addresses[flow->address_words]));
    /* Only RTP's IR tells the mode, and the decompressor may be left in another from before. */
    if (flow->profile != PROFILE_RTP)
        encoder->owed |= CHANGE_MODE;
}

INLINE u32 ip_changes(const struct encoder *encoder, const struct rohc_state *state, u32 level)
{
    const struct ip_state *const was = &encoder->state.ip[level];
    const struct ip_state *const ip = &state->ip[level];
    const u8 flags = was->flags ^ ip->flags;
    const u32 moved =
        id_offset(state, level) != encoder->window[0].id_offset[level] ? CHANGE_ID : 0;

    if (LIKELY(!(flags | (was->tos ^ ip->tos) | (was->ttl ^ ip->ttl))))
        return AT_LEVEL(moved, level);
    return (flags & FLAG_SID ? CHANGE_DYNAMIC : 0) |
           AT_LEVEL(moved | (was->tos != ip->tos ? CHANGE_TOS : 0) |
                        (was->ttl != ip->ttl ? CHANGE_TTL : 0) | (flags & FLAG_DF ? CHANGE_DF : 0) |
                        (flags & ID_FLAGS ? CHANGE_ID_HABIT : 0),
                    level);
}

INLINE u32 rtp_changes(const struct rohc_state *was, const struct rohc_state *state, s32 packets)
{
    const u8 flags = was->rtp_flags ^ state->rtp_flags;
    const s32 step = state->ts - was->ts;
    u32 changes = 0;

    if (UNLIKELY(flags || was->payload_type != state->payload_type))
        changes = flags == RTP_EXTENSION && was->payload_type == state->payload_type ? CHANGE_X
                                                                                     : CHANGE_TYPE;
    if (UNLIKELY(was->ts_stride != state->ts_stride))
        return changes | CHANGE_STRIDE;
    /* RFC 4815 section 4.4.2: when the timestamp wraps, it goes unscaled. */
    if (UNLIKELY((step < 0) != (state->ts < was->ts)))
        return changes | CHANGE_TS_OFFSET;
    if (LIKELY(step == (s64)packets * state->ts_stride))
        return changes;
    return changes | (step % (s32)state->ts_stride ? CHANGE_TS_OFFSET : CHANGE_TS);
}

static u32 list_changes(struct encoder *encoder, const struct rohc_header *header)
{
    const u32 pending = window_changes(encoder) | encoder->owed;
    u32 changes = 0;

    for (u32 kind = 0; kind < LIST_KINDS; kind++) {
        const struct rohc_list list =
            header->listed >> kind & 1 ? header->lists[kind] : (struct rohc_list){0};
        const u32 change = kind == LIST_CSRC ? CHANGE_CSRC : AT_LEVEL(CHANGE_LIST, kind);

        if (encoder->lists[kind] && !rohc_list_is_current(encoder->lists[kind], &list)) {
            rohc_list_replace(encoder->lists[kind], kind, &list,
                              !(pending & (change | CHANGES_IN_IR)));
            changes |= change;
        }
    }
    encoder->listed = header->listed;
    return changes;
}

/*
 * A decompressor here holds a packet to its UDP checksum if the one before had a right one. Only
 * an IR, which owes nothing to the context, is above that suspicion.
 */
INLINE u32 checksum_changes(struct encoder *encoder, const struct rohc_parsed *parsed)
{
    const struct rohc_header *const header = &parsed->header;
    const u32 at = header->layout.transport_at;
    const u32 changes =
        header->state.has_checksum != encoder->state.has_checksum ? CHANGE_DYNAMIC : 0;
    const bool held = encoder->checksum_held;

    if (!header->checksum)
        return changes;
    encoder->checksum_held = rohc_udp_checksum_holds(&encoder->flow, parsed->ip + at, 0,
                                                     parsed->ip + at, parsed->size - at);
    return changes | (held && !encoder->checksum_held ? CHANGE_STATIC : 0);
}

/* How the packet differs from the newest reference. */
INLINE u32 find_changes(struct encoder *encoder, const struct rohc_parsed *parsed)
{
    const struct rohc_header *const header = &parsed->header;
    const struct rohc_state *const state = &header->state;
    const s32 packets = sn_distance(profile_of(&encoder->flow), state->sn, encoder->state.sn);
    u32 changes = ip_changes(encoder, state, 0) | checksum_changes(encoder, parsed);

    if (UNLIKELY(packets < 1 || packets > SN_STEP_MAX))
        changes |= CHANGE_SN;
    if (UNLIKELY(encoder->flow.levels > 1))
        changes |= ip_changes(encoder, state, 1);
    if (encoder->flow.profile == PROFILE_RTP)
        changes |= rtp_changes(&encoder->state, state, packets);
    if (UNLIKELY(header->listed | encoder->listed))
        changes |= list_changes(encoder, header);
    /* The first packet has nothing to differ from. */
    return encoder->window_size ? changes : 0;
}

/* How far the SN lies below the highest of late: 0 for a repeat, and -1 if it is new. */
INLINE s32 note_sn(struct encoder *encoder, u32 sn)
{
    const s32 behind = sn_distance(profile_of(&encoder->flow), encoder->habits.highest_sn, sn);

    if (encoder->window_size && behind >= 0 && behind <= SN_STEP_MAX)
        return behind;
    encoder->habits.highest_sn = sn;
    return -1;
}

/* What a periodic refresh asks of this one packet. */
INLINE u32 take_refresh(struct encoder *encoder, u64 now_ns)
{
    if (LIKELY(!refresh_is_due(encoder, now_ns)) || works_by_acks(encoder)) {
        count_for_refresh(encoder);
        return 0;
    }
    encoder->refreshed = now_ns >> TICK_SHIFT;
    encoder->since_refresh = 1;
    encoder->refresh_whole = !encoder->refresh_whole;
    return encoder->refresh_whole ? CHANGE_STATIC : CHANGE_DYNAMIC;
}

/* Each update takes a place in the window, so they thin out while none is acknowledged. */
INLINE bool update_due(const struct encoder *encoder, u32 fresh, u32 changes)
{
    /* These only an update can carry, or the context must record as soon as they happen. */
    const u32 lasting = CHANGE_MODE | CHANGE_CSRC | AT_ANY_LEVEL(CHANGE_LIST | CHANGE_ID_HABIT);
    const u32 period = changes & ~AT_ANY_LEVEL(CHANGE_ID) ? encoder->window_size
                       : changes                          ? ID_UPDATE_PERIOD
                                                          : STEADY_UPDATE_PERIOD;

    return changes & lasting || fresh & (CHANGE_SN | CHANGE_STRIDE) ||
           encoder->since_update + 1U >= period;
}

INLINE enum crc_kind crc_due(const struct encoder *encoder, u32 fresh, u32 changes, u32 gap)
{
    if (works_by_acks(encoder))
        return update_due(encoder, fresh, changes) || gap >= LONG_PAUSE ? CRC_7 : CRC_NONE;
    if (UNLIKELY(is_pause(&encoder->pace, gap)) && encoder->flow.profile == PROFILE_RTP)
        return CRC_7;
    return CRC_3;
}

enum sent {
    SENT_IR,
    SENT_UPDATE,
    SENT_NO_UPDATE
};

static u8 *write_header(struct encoder *encoder, const struct rohc_parsed *parsed,
                        struct demand demand, enum sent *sent, u8 *at)
{
    struct plan plan;

    if (!(demand.changes & CHANGES_IN_IR) && rohc_choose(encoder, &parsed->header, demand, &plan)) {
        *sent = plan.format->crc_kind == CRC_NONE ? SENT_NO_UPDATE : SENT_UPDATE;
        return rohc_write_compressed(encoder, parsed, &plan, demand.changes, at);
    }
    if (encoder->flow.profile != PROFILE_RTP)
        encoder->owed = demand.changes & CHANGE_MODE;
    *sent = demand.changes & CHANGE_STATIC || (encoder->reused && !encoder->confirmed)
                ? SENT_IR
                : SENT_UPDATE;
    return rohc_write_ir(encoder, &parsed->header, *sent == SENT_IR, at);
}

INLINE bool is_steady(const struct encoder *encoder)
{
    return is_plain_call(&encoder->flow, encoder->flow.version[0]) && !encoder->listed &&
           !works_by_acks(encoder) && encoder->window_size == REPEATS &&
           (u16)(encoder->state.sn - encoder->window[REPEATS - 1].sn) == REPEATS - 1 &&
           !window_changes(encoder);
}

u8 *rohc_encode(struct rohc *rohc, struct encoder *encoder, struct rohc_parsed *parsed, u64 now_ns,
                u8 *out)
{
    struct rohc_header *const header = &parsed->header;
    const u32 gap = pace_gap(&encoder->pace, now_ns);
    struct demand demand = {.depth = rohc->options.reorder_depth};
    enum sent sent;

    rohc_leave_steady(encoder);
    rohc_learn(encoder, header);

    const s32 behind = note_sn(encoder, header->state.sn);
    const u32 fresh =
        find_changes(encoder, parsed) | encoder->owed | (behind < 0 ? 0 : CHANGE_OLD_SN);

    demand.changes = fresh | window_changes(encoder) | take_refresh(encoder, now_ns);
    /* The decompressor would take it for one that the path delayed, and use an old reference. */
    if (behind > 0 && demand.depth)
        demand.changes |= CHANGE_DYNAMIC;
    demand.min_crc = crc_due(encoder, fresh, demand.changes, gap);
    encoder->owed = 0;
    if (UNLIKELY(fresh & CHANGES_IN_STATIC_CRC))
        rohc_note_static_crc(&encoder->flow, header, parsed->ip);
    else
        memcpy(header->state.static_crc, encoder->state.static_crc,
               sizeof(header->state.static_crc));

    out = write_header(encoder, parsed, demand, &sent, out);
    pace_note(&encoder->pace, now_ns, sent == SENT_IR ? pace_gap_at_ir(&encoder->pace, gap) : gap);
    encoder->since_update = sent == SENT_NO_UPDATE ? encoder->since_update + 1 : 0;
    if (sent != SENT_NO_UPDATE) {
        rohc_window_add(encoder, &header->state, fresh, demand.depth, now_ns);
        encoder->state = header->state;
    }
    encoder->steady = is_steady(encoder);
    return out;
}
