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
                        u64 opened_ns, u64 now_ns)
{
    const bool reused = encoder->mode != 0;
    const u64 quiet_since_ns = reused ? encoder->pace.last_ns : opened_ns;
    const bool was_reliable = works_by_acks(encoder);
    /* RFC 4815 section 7.2: the mode lasts for as long as the profile does. */
    const u8 mode = reused && encoder->flow.profile == flow->profile ? encoder->mode : ROHC_MODE_U;

    rohc_lists_free(encoder->lists);
    *encoder = (struct encoder){
        .pace.last_ns = now_ns,
        .owed = CHANGE_STATIC | (was_reliable ? CHANGE_MODE : 0),
        .refreshed = now_ns >> TICK_SHIFT,
        .doubted_until_ns = ticks_after(quiet_since_ns, QUARANTINE),
        .young_until_ns = ticks_after(now_ns, CONTEST_DOUBT),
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
    return (flags & FLAG_SID ? CHANGE_LAYOUT : 0) |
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

static u32 list_changes(struct encoder *encoder, const struct rohc_header *header, u32 depth)
{
    const u32 pending = changes_since(encoder, nearest_references(encoder, depth)) | encoder->owed;
    u32 changes = 0;

    for (u32 kind = 0; kind < LIST_KINDS; kind++) {
        struct list_store *const store = encoder->lists[kind];
        const struct rohc_list list =
            header->listed >> kind & 1 ? header->lists[kind] : (struct rohc_list){0};
        const u32 change = kind == LIST_CSRC ? CHANGE_CSRC : AT_LEVEL(CHANGE_LIST, kind);

        if (store && !(pending & (change | CHANGES_IN_IR)))
            rohc_list_settle(store);
        if (store && !rohc_list_is_current(store, &list)) {
            rohc_list_replace(store, kind, &list);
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
        header->state.has_checksum != encoder->state.has_checksum ? CHANGE_LAYOUT : 0;
    const bool held = encoder->checksum_held;

    if (!header->checksum)
        return changes;
    encoder->checksum_held = rohc_udp_checksum_holds(&encoder->flow, parsed->ip + at, 0,
                                                     parsed->ip + at, parsed->size - at);
    return changes | (held && !encoder->checksum_held ? CHANGE_STATIC : 0);
}

/* Whether the packet, or after a loss of the next few those that follow, would be out of reach. */
static bool leaps_too_far(const struct encoder *encoder, s32 packets, u32 changes)
{
    if (is_reliable(encoder))
        return false;
    if ((changes | encoder->owed | window_changes(encoder)) & (CHANGES_IN_LISTS | CHANGE_FIRST) &&
        packets > SHORT_REACH)
        return true;
    return packets > REACH - REPEATS + 1;
}

/* How the packet differs from the newest reference. */
INLINE u32 find_changes(struct encoder *encoder, const struct rohc_parsed *parsed, u32 depth)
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
        changes |= list_changes(encoder, header, depth);
    if (UNLIKELY(packets > 1) && leaps_too_far(encoder, packets, changes))
        changes |= CHANGE_DYNAMIC;
    /* The first packet has nothing to differ from. */
    return encoder->window_size ? changes : CHANGE_FIRST;
}

/* How far the SN lies below the highest of late: 0 for a repeat, and -1 if it is new. */
INLINE s32 note_sn(struct encoder *encoder, u32 sn, u64 now_ns)
{
    const s32 behind = encoder->window_size
                           ? sn_distance(profile_of(&encoder->flow), encoder->habits.highest_sn, sn)
                           : -1;

    if (behind >= 0 && behind <= LATE_SN_MAX)
        return behind;
    if (UNLIKELY(behind > LATE_SN_MAX)) {
        doubt_far_context(encoder, now_ns);
        encoder->owed |= CHANGE_STATIC | CHANGE_LAYOUT;
    }
    encoder->habits.highest_sn = sn;
    encoder->unconfirmed += encoder->unconfirmed < 0xffff;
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
    encoder->refresh_whole = !encoder->refresh_whole || encoder->mode == ROHC_MODE_O;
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

/* Both the gap before a packet and those before the last few count, since they may be lost. */
INLINE u32 sn_bits_due(struct encoder *encoder, u32 gap)
{
    const u32 for_gap = sn_bits_for_gap(gap);
    const u32 for_pace = sn_bits_for_pace(&encoder->pace);

    if (!encoder->pause_repeats || for_gap >= encoder->pause_bits) {
        encoder->pause_bits = for_gap;
        encoder->pause_repeats = for_gap > UNPROVEN_SN_BITS ? REPEATS : 1;
    }
    encoder->pause_repeats--;
    return encoder->pause_bits > for_pace ? encoder->pause_bits : for_pace;
}

INLINE bool needs_seventh_bit(const struct encoder *encoder, const struct rohc_parsed *parsed)
{
    return encoder->flow.profile == PROFILE_RTP &&
           (encoder->flow.levels > 1 ||
            six_bits_may_mislead(&parsed->header.state, &encoder->pace, parsed->ip,
                                 parsed->ip + parsed->header.layout.transport_at));
}

/* Beyond the last few references, a checksum shows what it covers, and that need not be sent. */
INLINE struct demand demand_of(struct encoder *encoder, const struct rohc_parsed *parsed, u32 fresh,
                               u32 gap, u32 depth)
{
    const struct rohc_state *const state = &parsed->header.state;
    const bool proven = is_checksummed_call(encoder, state);
    const u32 sn_bits = sn_bits_due(encoder, gap);
    const u32 changes = window_changes(encoder);
    struct demand demand = {fresh | changes, depth, .references = encoder->window_size};

    if (proven && !(changes & CHANGE_OLD_SN) && !(demand.changes & CHANGE_RARE)) {
        demand.references = nearest_references(encoder, depth);
        demand.changes =
            fresh | changes_since(encoder, demand.references) | (changes & ~CHANGES_IN_CHECKSUM);
    }
    demand.min_crc = crc_due(encoder, fresh, demand.changes, gap);
    /* While the mode is being told, the far end may be in another. */
    if (!proven && (!is_reliable(encoder) || demand.changes & CHANGE_MODE)) {
        demand.min_crc = CRC_7;
        demand.min_sn_bits =
            sn_bits + (sn_bits == UNPROVEN_SN_BITS && needs_seventh_bit(encoder, parsed));
    }
    return demand;
}

/* While the far end may trust an earlier context and an ACK may come, only an IR is safe. */
INLINE u32 changes_for_doubt(const struct rohc *rohc, const struct encoder *encoder, u64 now_ns)
{
    return rohc->live && !encoder->confirmed && now_ns < encoder->doubted_until_ns ? CHANGE_STATIC
                                                                                   : 0;
}

/* An IR-DYN would be restored under whatever static chain the far end holds. */
INLINE bool may_hold_other_flow(const struct encoder *encoder, u64 now_ns)
{
    return now_ns < encoder->young_until_ns ||
           (!encoder->confirmed && (encoder->reused || now_ns < encoder->doubted_until_ns));
}

static u8 *write_marks(const struct rohc *rohc, const struct encoder *encoder, u64 now_ns, u8 *at)
{
    /* The first part of a quarantine is the time that a late packet may take. */
    const bool handover =
        changes_for_doubt(rohc, encoder, ticks_after(now_ns, QUARANTINE - LATE_TIME_MAX));
    const u32 marks = 1 + (encoder->window_size ? 0 : MARK_FIRST) + (handover ? MARK_HANDOVER : 0);

    memset(at, ROHC_PADDING, marks);
    return at + marks;
}

enum sent {
    SENT_IR,
    SENT_UPDATE,
    SENT_NO_UPDATE
};

static u8 *write_header(const struct rohc *rohc, struct encoder *encoder,
                        const struct rohc_parsed *parsed, struct demand demand, u64 now_ns,
                        enum sent *sent, u8 *at)
{
    struct plan plan;

    if (!(demand.changes & CHANGES_IN_IR) && rohc_choose(encoder, parsed, demand, &plan)) {
        *sent = plan.format->crc_kind == CRC_NONE ? SENT_NO_UPDATE : SENT_UPDATE;
        return rohc_write_compressed(encoder, parsed, &plan, demand.changes, at);
    }
    if (encoder->flow.profile != PROFILE_RTP)
        encoder->owed = demand.changes & CHANGE_MODE;
    *sent = demand.changes & CHANGE_STATIC || may_hold_other_flow(encoder, now_ns) ? SENT_IR
                                                                                   : SENT_UPDATE;
    if (*sent == SENT_IR)
        at = write_marks(rohc, encoder, now_ns, at);
    return rohc_write_ir(encoder, &parsed->header, *sent == SENT_IR, at);
}

/* A decompressor here delivers an IR with an old SN, and keeps nothing of it. */
static void send_changes_again(struct encoder *encoder, u32 changes)
{
    encoder->owed |= changes & ~(CHANGE_SN | CHANGE_OLD_SN);
    forget_sent_items(encoder);
}

INLINE bool is_fast(const struct encoder *encoder)
{
    return is_plain_call(&encoder->flow, encoder->flow.version[0]) && !encoder->listed &&
           !works_by_acks(encoder) && encoder->window_size == REACH + 1 &&
           (u16)(encoder->state.sn - encoder->window[REACH].sn) == REACH &&
           !encoder->pause_repeats && !encoder->owed && !window_changes(encoder);
}

/* Whether the packet has the headers of the newest reference, so that either serves as well. */
INLINE bool is_repeat(const struct encoder *encoder, const struct rohc_state *state, u32 changes)
{
    return changes == (CHANGE_SN | CHANGE_OLD_SN) && state->sn == encoder->state.sn &&
           !(encoder->window[0].changes & CHANGE_OLD_SN) && !works_by_acks(encoder);
}

/* Talkspurts and key presses are worth repeating for the whole reach. Video's frames are not. */
INLINE u32 rarity_of(const struct encoder *encoder, u32 changes)
{
    const bool ends_run =
        changes & CHANGES_IN_CHECKSUM && !(window_changes(encoder) & CHANGES_IN_CHECKSUM);

    return (ends_run || changes & CHANGE_TYPE) && !works_by_acks(encoder) ? CHANGE_RARE : 0;
}

u8 *rohc_encode(struct rohc *rohc, struct encoder *encoder, struct rohc_parsed *parsed, u64 now_ns,
                u8 *out)
{
    struct rohc_header *const header = &parsed->header;
    const u32 depth = rohc->options.reorder_depth;
    const u32 gap = pace_gap(&encoder->pace, now_ns);
    enum sent sent;

    rohc_leave_fast(encoder);
    rohc_learn(encoder, header, peer_takes_sid(rohc));

    const s32 behind = note_sn(encoder, header->state.sn, now_ns);
    const u32 found = find_changes(encoder, parsed, depth) | encoder->owed |
                      (behind < 0 ? 0 : CHANGE_OLD_SN) | (gap >= IR_PAUSE ? CHANGE_STATIC : 0);
    const bool repeats = is_repeat(encoder, &header->state, found);
    const u32 fresh = repeats ? 0 : found | rarity_of(encoder, found);
    const u32 doubt = changes_for_doubt(rohc, encoder, now_ns);

    rohc_window_trim(encoder, depth);

    struct demand demand = demand_of(encoder, parsed, fresh, gap, depth);

    demand.changes |= doubt | (behind < 0 ? take_refresh(encoder, now_ns) : 0);
    /* The decompressor would take it for one that the path delayed, and use an old reference. */
    if (is_reliable(encoder) ? behind > 0 && depth : behind >= 0 && !repeats)
        demand.changes |= CHANGE_DYNAMIC;
    encoder->owed = 0;
    if (UNLIKELY(fresh & CHANGES_IN_STATIC_CRC))
        rohc_note_static_crc(&encoder->flow, header, parsed->ip);
    else
        memcpy(header->state.static_crc, encoder->state.static_crc,
               sizeof(header->state.static_crc));
    out = write_header(rohc, encoder, parsed, demand, now_ns, &sent, out);
    if (repeats)
        return out;
    if (behind >= 0 && !is_reliable(encoder))
        send_changes_again(encoder, fresh);
    else
        pace_note(&encoder->pace, now_ns,
                  sent == SENT_IR ? pace_gap_at_ir(&encoder->pace, gap) : gap);
    encoder->since_update = sent == SENT_NO_UPDATE ? encoder->since_update + 1 : 0;
    if (sent != SENT_NO_UPDATE) {
        rohc_window_add(encoder, &header->state, fresh, depth, now_ns);
        encoder->state = header->state;
    }
    encoder->fast = !doubt && is_fast(encoder);
    return out;
}
