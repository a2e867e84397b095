/*
 * Restoring a packet of type 0, 1 or 2: which reference to read it against, the local repairs of
 * RFC 3095 section 5.3.2.2, and late packets (RFC 4224 section 6.1.2.2).
 */
#include "rohc/channel.h"

/* A compressor repeats a change at least this often, so a shorter leap has missed none. */
#define SAFE_LEAP 3

#define REFUSALS_TO_ASK 3
#define REFUSALS_MAX    16

#define PROBATION_PACKETS 2
#define MOST_UNSEEN_WRAPS 16

enum verdict {
    FAILS,
    ONLY_CRC_HOLDS, /* the UDP checksum objects */
    HOLDS,
};

struct decoding {
    struct rohc *rohc;
    const struct arrival *arrival;
    struct decoder *decoder;
    const struct rohc_profile *profile;
    const struct rohc_state *reference;
    struct rohc_state moved; /* a reference with another IP ID */
    struct attempt attempt;
};

INLINE bool read_against(struct decoding *decoding, const struct rohc_state *reference)
{
    decoding->reference = reference;
    attempt_start(&decoding->attempt, decoding->arrival, reference, decoding->rohc->updates);
    return rohc_read_compressed(decoding->arrival, &decoding->attempt);
}

/* How far beyond `reference` the packet's SN bits put it. */
INLINE s32 sn_leap(const struct decoding *decoding, const struct rohc_state *reference)
{
    const struct lsb field = decoding->attempt.field[FIELD_SN];

    return lsb_distance(field, reference->sn,
                        sn_shift(field.bits, decoding->profile->generated_sn));
}

/* How many values the packet's SN bits tell apart. */
INLINE u32 sn_span(const struct decoding *decoding)
{
    return low_bits(~0U, decoding->attempt.field[FIELD_SN].bits) + 1;
}

/* In R-mode, the reference may be older than the last packet. */
static u64 reference_ns(const struct decoder *decoder)
{
    return decoder->since_update ? decoder->updated_ns : decoder->pace.last_ns;
}

static u32 decode_ts(const struct decoding *decoding)
{
    const struct rohc_state *const reference = decoding->reference;
    const struct lsb field = decoding->attempt.field[FIELD_TS];
    const u32 stride =
        decoding->attempt.unscaled || !reference->ts_stride ? 1 : reference->ts_stride;
    const u32 scaled = reference->ts / stride;

    if (!reference->time_stride || decoding->attempt.unscaled)
        return reference->ts + lsb_distance(field, scaled, ts_shift(field.bits)) * stride;

    /* Timer-based compression (section 4.5.4) centres the interval on the clock's estimate. */
    const s64 age_ns = decoding->arrival->now_ns - reference_ns(decoding->decoder);
    const u32 elapsed = age_ns < 0 ? 0 : age_ns / 1000000 / reference->time_stride;
    const s32 distance = lsb_distance(field, scaled + elapsed, (1LL << field.bits) / 2 - 1);

    return reference->ts + (elapsed + distance) * stride;
}

INLINE void decode_id(struct decoding *decoding, u32 level)
{
    struct rohc_state *const state = &decoding->attempt.header.state;
    struct ip_state *const ip = &state->ip[level];
    const struct lsb *const field = decoding->attempt.field;

    if (!id_is_offset(ip))
        return;

    u16 offset = id_ordered(decoding->reference->ip[level].id, ip->flags) - decoding->reference->sn;

    if (level == 0 && field[FIELD_OUTER_ID].bits && decoding->decoder->flow.levels > 1)
        offset += lsb_distance(field[FIELD_OUTER_ID], offset, 0);
    else if (field[FIELD_ID].bits && id_level(state) == (int)level)
        offset += lsb_distance(field[FIELD_ID], offset, 0);
    ip->id = id_ordered(offset + state->sn, ip->flags);
}

/* Builds the headers that the packet stands for if `sn` is its SN, and checks them. */
INLINE enum verdict restore(struct decoding *decoding, u32 sn)
{
    struct attempt *const attempt = &decoding->attempt;
    struct rohc_header *const header = &attempt->header;
    const struct rohc_state *const reference = decoding->reference;
    const struct rohc_flow *const flow = &decoding->decoder->flow;
    const enum crc_kind kind = attempt->format->crc_kind;
    u8 *const octets = decoding->rohc->restored;

    header->state.sn = low_bits(sn, decoding->profile->sn_bits);
    header->state.ts = attempt->field[FIELD_TS].bits
                           ? decode_ts(decoding)
                           : reference->ts + sn_distance(decoding->profile, sn, reference->sn) *
                                                 reference->ts_stride;
    decode_id(decoding, 0);
    decode_id(decoding, 1);
    if (UNLIKELY(header->listed))
        rohc_restore_sequences(decoding->decoder, attempt);
    if (UNLIKELY(!rohc_build(flow, header, unread(&attempt->body), octets)))
        return FAILS;
    if (UNLIKELY(attempt->restates))
        rohc_note_static_crc(flow, header, octets);
    if (kind != CRC_NONE && rohc_header_crc(flow, header, octets, kind) != attempt->crc)
        return FAILS;
    attempt_check_checksum(attempt, flow, octets);
    return checksum_objects(decoding->decoder, attempt) ? ONLY_CRC_HOLDS : HOLDS;
}

static enum verdict retry(struct decoding *decoding, const struct rohc_state *reference, u32 sn)
{
    return read_against(decoding, reference) ? restore(decoding, sn) : FAILS;
}

/*
 * RTP's UDP checksum covers the SN and the timestamp, which leaves a restored packet in no doubt.
 */
INLINE bool is_proven(const struct decoding *decoding)
{
    return decoding->decoder->flow.profile == PROFILE_RTP && decoding->decoder->checksum_held &&
           decoding->attempt.checksum_holds;
}

INLINE bool gap_exceeds(const struct decoding *decoding, u32 intervals)
{
    return pace_exceeds(&decoding->decoder->pace, decoding->arrival->gap, intervals);
}

/* RFC 4815 section 6.2: of what a UO-1-ID's extension says, only the SN, TS and IP IDs last. */
static void keep_only_numbers(struct rohc_state *state, const struct rohc_state *reference)
{
    const struct rohc_state told = *state;

    *state = *reference;
    state->sn = told.sn;
    state->ts = told.ts;
    for (u32 level = 0; level < IP_LEVELS; level++)
        state->ip[level].id = told.ip[level].id;
}

/* The part of an update that only a packet with extension 3 needs. */
static bool keep_restated(struct decoding *decoding)
{
    struct decoder *const decoder = decoding->decoder;
    struct attempt *const attempt = &decoding->attempt;
    const bool reliable = (attempt->mode == NO_MODE ? decoder->mode : attempt->mode) == ROHC_MODE_R;
    bool passing = false;

    if (!rohc_keep_lists(decoder, attempt, reliable))
        return false;
    for (u32 kind = 0; kind < LIST_KINDS; kind++)
        passing |= attempt->lists_read >> kind & 1 && !list_lasts(attempt, kind, reliable);
    decoder->told = attempt->header.state;
    if (attempt->format->type != 2)
        keep_only_numbers(&attempt->header.state, decoding->reference);
    else if (passing)
        rohc_note_lasting_crc(decoding->arrival, &attempt->header.state);
    return true;
}

/* A list in a UO-1-ID lasts by neither reading, and has a part in the static CRC. */
static bool told_differs(const struct decoding *decoding)
{
    const struct rohc_state *const told = &decoding->decoder->told;
    const struct rohc_state *const kept = &decoding->attempt.header.state;

    return !decoding->attempt.lists_read &&
           (memcmp(told, kept, offsetof(struct rohc_state, static_crc)) != 0 ||
            told->time_stride != kept->time_stride);
}

/* Delivers a packet that has passed. With `updates`, it becomes the reference. */
INLINE enum reason accept(struct decoding *decoding, bool updates, struct rohc_packet *ip)
{
    struct decoder *const decoder = decoding->decoder;
    struct attempt *const attempt = &decoding->attempt;
    struct rohc *const rohc = decoding->rohc;

    if (updates) {
        if (UNLIKELY(attempt->restates) && !keep_restated(decoding))
            return REASON_OVERLOAD;
        if (UNLIKELY(attempt->header.listed))
            rohc_keep_sequences(decoder, attempt);
        history_add(decoder, &attempt->header.state, rohc->options.reorder_depth);
        decoder->has_told =
            attempt->restates && attempt->format->type != 2 && told_differs(decoding);
        decoder->state = FULL_CONTEXT;
        decoder->failures <<= 1;
    } else {
        decoder->updated_ns = reference_ns(decoder);
        decoder->since_update += decoder->since_update < 0xff;
    }
    attempt_deliver(decoding->arrival, attempt, rohc->restored, ip);
    if (UNLIKELY(decoder->probation) && !is_proven(decoding)) {
        decoder->probation--;
        return REASON_SEQUENCE_GAP;
    }
    decoder->probation = 0;
    if (UNLIKELY(!mode_is_settled(decoder, rohc->options.rohc_mode) || attempt->mode != NO_MODE ||
                 (updates && decoder->mode == ROHC_MODE_R)))
        rohc_acknowledge(rohc, decoding->arrival, attempt, updates);
    return REASON_NONE;
}

/* The newest reference that was sent no later than a packet `lateness` behind the latest. */
static const struct rohc_state *reference_before(const struct decoding *decoding, s32 lateness)
{
    const struct rohc_state *const history = decoding->decoder->history;
    const struct rohc_state *best = history;
    s32 least = 1 << 15;

    for (u32 i = 0; i < decoding->decoder->history_size; i++) {
        const s32 before = sn_distance(decoding->profile, history[0].sn - lateness, history[i].sn);

        if (before >= 0 && before < least) {
            least = before;
            best = &history[i];
        }
    }
    return best;
}

/* How many places the packet seems to be behind the reference; negative if it does not. */
INLINE s32 lateness_of(const struct decoding *decoding, s32 leap)
{
    const s32 depth = decoding->rohc->options.reorder_depth;
    const s32 span = sn_span(decoding);

    if (LIKELY(leap > 0 && leap < span - depth) || !depth)
        return -1;
    /* A long loss leads to the same bits, but takes time. */
    if (decoding->attempt.format->crc_kind == CRC_3 && gap_exceeds(decoding, TIMELY_INTERVALS))
        return -1;
    if (leap <= 0)
        return leap && -leap <= depth ? -leap : -1;
    return decoding->profile->generated_sn && decoding->decoder->since_update <= depth ? span - leap
                                                                                       : -1;
}

/*
 * A real SN may have gone back before the compressor, which then counts on the update. In R-mode
 * it counts on nothing unacknowledged, so there a late packet never updates (RFC 4224 6.1.2.1).
 */
INLINE bool late_packet_updates(const struct decoding *decoding)
{
    return !decoding->profile->generated_sn && decoding->decoder->mode != ROHC_MODE_R;
}

/* The multiple of 2^k by which the clock says the SN has run on (section 5.3.2.2.4). */
static u32 wraps_by_clock(const struct decoding *decoding, s32 leap)
{
    const u32 span = sn_span(decoding);
    const u32 interval = decoding->decoder->pace.interval;
    const s64 missing = interval ? (s64)(decoding->arrival->gap / interval) - leap : 0;

    return missing > 0 ? low_bits((missing + span / 2) & ~(span - 1), 15) : 0;
}

/*
 * After a long gap, a 3-bit CRC passes a wrapped SN one time in eight. If the SN that the clock
 * suggests passes as well, there is no telling which is right.
 */
static bool is_ambiguous(struct decoding *decoding, s32 leap)
{
    const struct rohc_state *const latest = decoding->decoder->history;
    const u32 wraps = wraps_by_clock(decoding, leap);

    if (decoding->decoder->flow.profile != PROFILE_RTP ||
        decoding->attempt.format->crc_kind != CRC_3 || decoding->attempt.field[FIELD_TS].bits ||
        !wraps || is_proven(decoding))
        return false;
    return retry(decoding, latest, latest->sn + leap + wraps) == HOLDS ||
           retry(decoding, latest, latest->sn + leap) != HOLDS;
}

/* Looks for another SN or reference by which the packet passes. */
static bool repair(struct decoding *decoding, s32 leap)
{
    const struct rohc_state *const history = decoding->decoder->history;
    const u32 span = sn_span(decoding);
    const u32 wraps = wraps_by_clock(decoding, leap);
    const u32 sn = history[0].sn + leap;

    if (wraps && retry(decoding, history, sn + wraps) == HOLDS)
        return true;
    /* The clock may be out by one wrap, but that guess needs more than a CRC behind it. */
    if (retry(decoding, history, sn + wraps + span) == HOLDS && is_proven(decoding))
        return true;
    if (wraps > span && retry(decoding, history, sn + wraps - span) == HOLDS && is_proven(decoding))
        return true;
    /* Section 5.3.2.2.5: the last update may have been a wrong packet that passed. */
    if (wraps || decoding->decoder->history_size < 2 || !read_against(decoding, history + 1))
        return false;

    const u32 other = history[1].sn + sn_leap(decoding, history + 1);

    return sn_distance(decoding->profile, other, sn) && restore(decoding, other) == HOLDS;
}

/*
 * Whether the next SN may yet hide something that the UDP checksum would show. With RTP that is a
 * wrap. Without, the checksum covers only the static chain, and so it is a new flow on the CID.
 */
static bool gap_may_hide_change(const struct decoding *decoding)
{
    return gap_exceeds(decoding, TIMELY_INTERVALS) &&
           (decoding->decoder->flow.profile == PROFILE_RTP || decoding->arrival->gap >= REUSE_GAP);
}

/* Whether the UDP checksum would hold had the SN wrapped, unseen by the clock. */
static bool wrap_explains_checksum(struct decoding *decoding, u32 sn)
{
    const u32 span = sn_span(decoding);

    for (u32 wraps = 1; wraps <= MOST_UNSEEN_WRAPS; wraps++)
        if (retry(decoding, decoding->decoder->history, sn + wraps * span) == HOLDS)
            return true;
    return false;
}

/*
 * Another compressor may pass on a checksum that has turned wrong. Live, such a packet is refused
 * and the IR that follows ends the trust in checksums. A capture gets no such repair, so there the
 * packet is believed if nothing seems to have been lost.
 */
static bool is_senders_own_fault(struct decoding *decoding, s32 leap)
{
    const struct rohc_state *const latest = decoding->decoder->history;

    return !decoding->rohc->live && leap == decoding->decoder->since_update + 1 &&
           !gap_may_hide_change(decoding) && !wrap_explains_checksum(decoding, latest->sn + leap) &&
           retry(decoding, latest, latest->sn + leap) != FAILS;
}

/* For a packet that did not simply pass. */
static enum reason recover(struct decoding *decoding, s32 leap, enum verdict verdict,
                           struct rohc_packet *ip)
{
    struct decoder *const decoder = decoding->decoder;
    const bool updates = decoding->attempt.format->crc_kind != CRC_NONE;
    const s32 span = sn_span(decoding);
    const bool calm = !(decoder->failures & 1);

    /* Later than the depth allows for: it is dropped alone, and says nothing of the context. */
    if (calm && (leap <= 0 || leap > span / 2) && !gap_exceeds(decoding, PROMPT_INTERVALS))
        return REASON_LATE;
    if (decoder->mode != ROHC_MODE_R && decoder->state == FULL_CONTEXT && repair(decoding, leap)) {
        decoder->probation = PROBATION_PACKETS;
        return accept(decoding, true, ip);
    }
    if (verdict == ONLY_CRC_HOLDS && calm && is_senders_own_fault(decoding, leap))
        return accept(decoding, updates, ip);
    rohc_note_failure(decoding->rohc, decoding->arrival);
    return REASON_BAD_CHECKSUM;
}

/* For a packet that passed, where there is cause to think that it did so by chance. */
static enum reason accept_with_care(struct decoding *decoding, s32 leap, struct rohc_packet *ip)
{
    struct decoder *const decoder = decoding->decoder;
    const enum crc_kind kind = decoding->attempt.format->crc_kind;

    if (gap_exceeds(decoding, WRAP_INTERVALS) && is_ambiguous(decoding, leap)) {
        rohc_ask_for_repair(decoding->rohc, decoding->arrival);
        return REASON_SEQUENCE_GAP;
    }
    if (decoder->failures & 1 && kind == CRC_3 && leap > SAFE_LEAP)
        decoder->probation = PROBATION_PACKETS;
    return accept(decoding, kind != CRC_NONE, ip);
}

/*
 * After `idle-timeout` the CID may be another call's, whose IRs were lost. A packet of the old call
 * would pass at once, and have a checksum, a strong CRC or a timestamp to show for the pause.
 */
INLINE bool may_be_another_call(const struct decoding *decoding, enum verdict verdict)
{
    return UNLIKELY(decoding->arrival->gap / SECONDS >= decoding->rohc->options.idle_timeout) &&
           decoding->rohc->live && decoding->decoder->flow.profile == PROFILE_RTP &&
           !(verdict == HOLDS &&
             (is_proven(decoding) || decoding->attempt.format->crc_kind == CRC_7 ||
              decoding->attempt.field[FIELD_TS].bits));
}

static enum reason forget_call(struct decoding *decoding)
{
    decoding->decoder->state = NO_CONTEXT;
    rohc_ask_for_repair(decoding->rohc, decoding->arrival);
    return REASON_NO_CONTEXT;
}

static enum reason refuse(struct decoding *decoding, bool readable)
{
    if (readable && decoding->decoder->state == STATIC_CONTEXT) {
        rohc_ask_for_repair(decoding->rohc, decoding->arrival);
        return REASON_NO_CONTEXT;
    }
    rohc_note_failure(decoding->rohc, decoding->arrival);
    return REASON_MALFORMED;
}

static enum reason decode(struct decoding *decoding, struct rohc_packet *ip)
{
    const struct decoder *const decoder = decoding->decoder;
    const struct rohc_state *const latest = decoder->history;
    const bool readable = read_against(decoding, latest);

    /* Section 5.3.2.2.1: a static context takes only a header with a strong CRC. */
    if (UNLIKELY(!readable || (decoder->state != FULL_CONTEXT &&
                               (decoding->attempt.format->type != 2 || !decoder->history_size))))
        return refuse(decoding, readable);

    const s32 leap = sn_leap(decoding, latest);
    const s32 lateness = lateness_of(decoding, leap);

    if (UNLIKELY(lateness >= 0)) {
        if (retry(decoding, reference_before(decoding, lateness), latest->sn - lateness) == HOLDS)
            return accept(decoding, late_packet_updates(decoding), ip);
        read_against(decoding, latest);
    }

    const enum verdict verdict = restore(decoding, latest->sn + leap);

    if (may_be_another_call(decoding, verdict))
        return forget_call(decoding);
    if (UNLIKELY(verdict != HOLDS))
        return recover(decoding, leap, verdict, ip);
    if (UNLIKELY(decoder->failures & 1 || gap_exceeds(decoding, WRAP_INTERVALS)))
        return accept_with_care(decoding, leap, ip);
    return accept(decoding, decoding->attempt.format->crc_kind != CRC_NONE, ip);
}

static bool holds_against(struct decoding *decoding, const struct rohc_state *reference)
{
    return read_against(decoding, reference) && decoding->attempt.format->crc_kind != CRC_NONE &&
           restore(decoding, reference->sn + sn_leap(decoding, reference)) == HOLDS;
}

/*
 * Whether a packet that gives `restored` by what was told is better read so. A stride or a way of
 * counting IP IDs is told only for the sake of later packets, so in those it wins a tie.
 */
static bool told_wins(struct decoding *decoding, const struct rohc_state *restored)
{
    const struct rohc_state *const strict = &decoding->attempt.header.state;

    return decoding->decoder->counts_on_told ||
           !holds_against(decoding, decoding->decoder->history) || strict->ts != restored->ts ||
           strict->ip[0].id != restored->ip[0].id || strict->ip[1].id != restored->ip[1].id;
}

/*
 * A widespread compressor counts on all of a UO-1-ID to last, against RFC 4815 section 6.2. Both
 * readings are followed until a packet tells them apart.
 */
static enum reason decode_both_ways(struct decoding *decoding, struct rohc_packet *ip)
{
    struct decoder *const decoder = decoding->decoder;

    if (decoder->state != FULL_CONTEXT || !holds_against(decoding, &decoder->told))
        return decode(decoding, ip);

    const struct rohc_state restored = decoding->attempt.header.state;

    if (told_wins(decoding, &restored)) {
        decoder->history[0] = decoder->told;
        decoder->has_told = false;
        decoder->counts_on_told = true;
        return decode(decoding, ip);
    }

    const enum reason reason = decode(decoding, ip);

    if (reason == REASON_NONE) {
        decoder->told = restored;
        decoder->has_told = told_differs(decoding);
    }
    return reason;
}

/* Whether the packet that has just been restored is one that reach.h lets a compressor send. */
static bool is_certain(const struct decoding *decoding)
{
    const struct attempt *const attempt = &decoding->attempt;
    const bool has_strong_crc = attempt->format->crc_kind == CRC_7;
    const u32 sn_bits = attempt->field[FIELD_SN].bits;
    const u32 gap = decoding->arrival->gap;

    if (decoding->decoder->flow.profile == PROFILE_RTP && attempt->checksum_holds)
        return has_strong_crc || attempt->field[FIELD_TS].bits ||
               attempt->header.state.sn == (u16)(decoding->reference->sn + 1) ||
               !is_silence(&decoding->decoder->pace, gap);
    return has_strong_crc && sn_bits >= UNPROVEN_SN_BITS && gap <= wrap_time(sn_bits);
}

/* After a loss, tries the IP IDs that the bits may also stand for, from the lowest. */
static bool holds_with_id_wrapped(struct decoding *decoding, u32 sn)
{
    const struct rohc_state *const reference = decoding->reference;
    struct rohc_state *const moved = &decoding->moved;

    if (!id_may_wrap(&decoding->decoder->flow, reference, decoding->attempt.field[FIELD_ID].bits) ||
        decoding->attempt.restates)
        return false;
    *moved = *reference;
    for (u32 wraps = 1; wraps <= ID_WRAPS_MAX; wraps++) {
        moved->ip[0].id = id_plus(moved->ip, 1 << WRAPPING_ID_BITS);
        if (retry(decoding, moved, sn) == HOLDS)
            return decoding->attempt.checksum_holds;
    }
    return false;
}

/* Restores the packet from `reference`, if it lies within reach of that. */
static bool holds_within_reach(struct decoding *decoding, const struct rohc_state *reference)
{
    if (!read_against(decoding, reference))
        return false;

    const u32 leap = lsb_distance(decoding->attempt.field[FIELD_SN], reference->sn, 0);

    if (leap > (decoding->decoder->at_first || decoding->attempt.lists_read ? SHORT_REACH : REACH))
        return false;
    if (LIKELY(restore(decoding, reference->sn + leap) == HOLDS))
        return is_certain(decoding);
    return leap > 1 && holds_with_id_wrapped(decoding, reference->sn + leap) &&
           is_certain(decoding);
}

/* A late packet is read against the newest reference that was sent before it. */
static bool holds_as_late(struct decoding *decoding)
{
    const struct decoder *const decoder = decoding->decoder;
    const struct rohc_state *const history = decoder->history;

    for (u32 i = 1; i < decoder->history_size; i++) {
        if (!read_against(decoding, &history[i]))
            continue;

        const s32 leap = lsb_distance(decoding->attempt.field[FIELD_SN], history[i].sn, 0);
        const s32 lateness = sn_distance(decoding->profile, history[0].sn, history[i].sn + leap);

        if (lateness >= 1 && lateness <= decoding->rohc->options.reorder_depth &&
            leap <= sn_distance(decoding->profile, history[i - 1].sn, history[i].sn) &&
            holds_within_reach(decoding, &history[i]))
            return true;
    }
    return false;
}

/*
 * A refusal changes nothing, so a late packet costs only itself. One that follows a gap, or a few
 * in a row, more likely mean a loss. Many do for sure, and their SNs would soon come round again.
 */
static enum reason refuse_out_of_reach(struct decoding *decoding)
{
    struct decoder *const decoder = decoding->decoder;
    const bool failed_check = decoding->arrival->gap <= wrap_time(UNPROVEN_SN_BITS) &&
                              read_against(decoding, decoder->history) &&
                              (u32)sn_leap(decoding, decoder->history) - 1 < REACH;

    decoder->refusals += decoder->refusals < REFUSALS_MAX;
    if (decoder->refusals == REFUSALS_MAX)
        decoder->state = STATIC_CONTEXT;
    if (decoder->refusals < REFUSALS_TO_ASK && !gap_exceeds(decoding, PROMPT_INTERVALS))
        return REASON_LATE;
    rohc_ask_for_repair(decoding->rohc, decoding->arrival);
    return failed_check ? REASON_BAD_CHECKSUM : REASON_SEQUENCE_GAP;
}

static enum reason decode_within_reach(struct decoding *decoding, struct rohc_packet *ip)
{
    struct decoder *const decoder = decoding->decoder;

    if (UNLIKELY(decoder->state != FULL_CONTEXT))
        return refuse(decoding, true);
    if (UNLIKELY(!holds_within_reach(decoding, decoder->history))) {
        if (!holds_as_late(decoding))
            return refuse_out_of_reach(decoding);
    } else if (decoding->attempt.header.state.sn != decoder->history[0].sn) {
        decoder->refusals = 0;
        return accept(decoding, true, ip);
    }
    *ip = attempt_packet(decoding->arrival, &decoding->attempt, decoding->rohc->restored);
    return REASON_NONE;
}

enum reason rohc_decode(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip)
{
    struct decoding decoding;

    decoding.rohc = rohc;
    decoding.arrival = arrival;
    decoding.decoder = arrival->decoder;
    decoding.profile = profile_of(&decoding.decoder->flow);
    if (LIKELY(keeps_to_reach(decoding.decoder)))
        return decode_within_reach(&decoding, ip);
    return UNLIKELY(decoding.decoder->has_told) ? decode_both_ways(&decoding, ip)
                                                : decode(&decoding, ip);
}
