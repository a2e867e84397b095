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

struct job {
    struct rohc *rohc;
    const struct arrival *arrival;
    struct decoder *decoder;
    const struct rohc_profile *profile;
    const struct rohc_state *reference;
    struct rohc_state moved; /* a reference with another IP ID */
    struct attempt attempt;
};

INLINE bool read_against(struct job *job, const struct rohc_state *reference)
{
    job->reference = reference;
    attempt_start(&job->attempt, job->arrival, reference, job->rohc->updates);
    return rohc_read_compressed(job->arrival, &job->attempt);
}

/* How far beyond `reference` the packet's SN bits put it. */
INLINE s32 sn_leap(const struct job *job, const struct rohc_state *reference)
{
    const struct lsb field = job->attempt.field[FIELD_SN];

    return lsb_distance(field, reference->sn, sn_shift(field.bits, job->profile->generated_sn));
}

/* How many values the packet's SN bits tell apart. */
INLINE u32 sn_span(const struct job *job)
{
    return low_bits(~0U, job->attempt.field[FIELD_SN].bits) + 1;
}

/* In R-mode, the reference may be older than the last packet. */
static u64 reference_ns(const struct decoder *decoder)
{
    return decoder->since_update ? decoder->updated_ns : decoder->pace.last_ns;
}

static u32 decode_ts(const struct job *job)
{
    const struct rohc_state *const reference = job->reference;
    const struct lsb field = job->attempt.field[FIELD_TS];
    const u32 stride = job->attempt.unscaled || !reference->ts_stride ? 1 : reference->ts_stride;
    const u32 scaled = reference->ts / stride;

    if (!reference->time_stride || job->attempt.unscaled)
        return reference->ts + lsb_distance(field, scaled, ts_shift(field.bits)) * stride;

    /* Timer-based compression (section 4.5.4) centres the interval on the clock's estimate. */
    const s64 age_ns = job->arrival->now_ns - reference_ns(job->decoder);
    const u32 elapsed = age_ns < 0 ? 0 : age_ns / 1000000 / reference->time_stride;
    const s32 distance = lsb_distance(field, scaled + elapsed, (1LL << field.bits) / 2 - 1);

    return reference->ts + (elapsed + distance) * stride;
}

INLINE void decode_id(struct job *job, u32 level)
{
    struct rohc_state *const state = &job->attempt.header.state;
    struct ip_state *const ip = &state->ip[level];
    const struct lsb *const field = job->attempt.field;

    if (!id_is_offset(ip))
        return;

    u16 offset = id_ordered(job->reference->ip[level].id, ip->flags) - job->reference->sn;

    if (level == 0 && field[FIELD_OUTER_ID].bits && job->decoder->flow.levels > 1)
        offset += lsb_distance(field[FIELD_OUTER_ID], offset, 0);
    else if (field[FIELD_ID].bits && id_level(state) == (int)level)
        offset += lsb_distance(field[FIELD_ID], offset, 0);
    ip->id = id_ordered(offset + state->sn, ip->flags);
}

/* Builds the headers that the packet stands for if `sn` is its SN, and checks them. */
INLINE enum verdict restore(struct job *job, u32 sn)
{
    struct attempt *const attempt = &job->attempt;
    struct rohc_header *const header = &attempt->header;
    const struct rohc_state *const reference = job->reference;
    const struct rohc_flow *const flow = &job->decoder->flow;
    const enum crc_kind kind = attempt->format->crc_kind;
    u8 *const octets = job->rohc->restored;

    header->state.sn = low_bits(sn, job->profile->sn_bits);
    header->state.ts =
        attempt->field[FIELD_TS].bits
            ? decode_ts(job)
            : reference->ts + sn_distance(job->profile, sn, reference->sn) * reference->ts_stride;
    decode_id(job, 0);
    decode_id(job, 1);
    if (UNLIKELY(header->listed))
        rohc_restore_sequences(job->decoder, attempt);
    if (UNLIKELY(!rohc_build(flow, header, unread(&attempt->body), octets)))
        return FAILS;
    if (UNLIKELY(attempt->restates))
        rohc_note_static_crc(flow, header, octets);
    if (kind != CRC_NONE && rohc_header_crc(flow, header, octets, kind) != attempt->crc)
        return FAILS;
    attempt_check_checksum(attempt, flow, octets);
    return checksum_objects(job->decoder, attempt) ? ONLY_CRC_HOLDS : HOLDS;
}

static enum verdict retry(struct job *job, const struct rohc_state *reference, u32 sn)
{
    return read_against(job, reference) ? restore(job, sn) : FAILS;
}

/*
 * RTP's UDP checksum covers the SN and the timestamp, which leaves a restored packet in no doubt.
 */
INLINE bool is_proven(const struct job *job)
{
    return job->decoder->flow.profile == PROFILE_RTP && job->decoder->checksum_held &&
           job->attempt.checksum_holds;
}

INLINE bool gap_exceeds(const struct job *job, u32 intervals)
{
    return pace_exceeds(&job->decoder->pace, job->arrival->gap, intervals);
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
static bool keep_restated(struct job *job)
{
    struct decoder *const decoder = job->decoder;
    struct attempt *const attempt = &job->attempt;
    const bool reliable = (attempt->mode == NO_MODE ? decoder->mode : attempt->mode) == ROHC_MODE_R;
    bool passing = false;

    if (!rohc_keep_lists(decoder, attempt, reliable))
        return false;
    for (u32 kind = 0; kind < LIST_KINDS; kind++)
        passing |= attempt->lists_read >> kind & 1 && !list_lasts(attempt, kind, reliable);
    decoder->told = attempt->header.state;
    if (attempt->format->type != 2)
        keep_only_numbers(&attempt->header.state, job->reference);
    else if (passing)
        rohc_note_lasting_crc(job->arrival, &attempt->header.state);
    return true;
}

/* A list in a UO-1-ID lasts by neither reading, and has a part in the static CRC. */
static bool told_differs(const struct job *job)
{
    const struct rohc_state *const told = &job->decoder->told;
    const struct rohc_state *const kept = &job->attempt.header.state;

    return !job->attempt.lists_read &&
           (memcmp(told, kept, offsetof(struct rohc_state, static_crc)) != 0 ||
            told->time_stride != kept->time_stride);
}

/* Delivers a packet that has passed. With `updates`, it becomes the reference. */
INLINE enum reason accept(struct job *job, bool updates, struct rohc_packet *ip)
{
    struct decoder *const decoder = job->decoder;
    struct attempt *const attempt = &job->attempt;
    struct rohc *const rohc = job->rohc;

    if (updates) {
        if (UNLIKELY(attempt->restates) && !keep_restated(job))
            return REASON_OVERLOAD;
        if (UNLIKELY(attempt->header.listed))
            rohc_keep_sequences(decoder, attempt);
        history_add(decoder, &attempt->header.state, rohc->options.reorder_depth);
        decoder->has_told = attempt->restates && attempt->format->type != 2 && told_differs(job);
        decoder->state = FULL_CONTEXT;
        decoder->failures <<= 1;
    } else {
        decoder->updated_ns = reference_ns(decoder);
        decoder->since_update += decoder->since_update < 0xff;
    }
    attempt_deliver(job->arrival, attempt, rohc->restored, ip);
    if (UNLIKELY(decoder->probation) && !is_proven(job)) {
        decoder->probation--;
        return REASON_SEQUENCE_GAP;
    }
    decoder->probation = 0;
    if (UNLIKELY(!mode_is_settled(decoder, rohc->options.rohc_mode) || attempt->mode != NO_MODE ||
                 (updates && decoder->mode == ROHC_MODE_R)))
        rohc_acknowledge(rohc, job->arrival, attempt, updates);
    return REASON_NONE;
}

/* The newest reference that was sent no later than a packet `lateness` behind the latest. */
static const struct rohc_state *reference_before(const struct job *job, s32 lateness)
{
    const struct rohc_state *const history = job->decoder->history;
    const struct rohc_state *best = history;
    s32 least = 1 << 15;

    for (u32 i = 0; i < job->decoder->history_size; i++) {
        const s32 before = sn_distance(job->profile, history[0].sn - lateness, history[i].sn);

        if (before >= 0 && before < least) {
            least = before;
            best = &history[i];
        }
    }
    return best;
}

/* How many places the packet seems to be behind the reference; negative if it does not. */
INLINE s32 lateness_of(const struct job *job, s32 leap)
{
    const s32 depth = job->rohc->options.reorder_depth;
    const s32 span = sn_span(job);

    if (LIKELY(leap > 0 && leap < span - depth) || !depth)
        return -1;
    /* A long loss leads to the same bits, but takes time. */
    if (job->attempt.format->crc_kind == CRC_3 && gap_exceeds(job, TIMELY_INTERVALS))
        return -1;
    if (leap <= 0)
        return leap && -leap <= depth ? -leap : -1;
    return job->profile->generated_sn && job->decoder->since_update <= depth ? span - leap : -1;
}

/*
 * A real SN may have gone back before the compressor, which then counts on the update. In R-mode
 * it counts on nothing unacknowledged, so there a late packet never updates (RFC 4224 6.1.2.1).
 */
INLINE bool late_packet_updates(const struct job *job)
{
    return !job->profile->generated_sn && job->decoder->mode != ROHC_MODE_R;
}

/* The multiple of 2^k by which the clock says the SN has run on (section 5.3.2.2.4). */
static u32 wraps_by_clock(const struct job *job, s32 leap)
{
    const u32 span = sn_span(job);
    const u32 interval = job->decoder->pace.interval;
    const s64 missing = interval ? (s64)(job->arrival->gap / interval) - leap : 0;

    return missing > 0 ? low_bits((missing + span / 2) & ~(span - 1), 15) : 0;
}

/*
 * After a long gap, a 3-bit CRC passes a wrapped SN one time in eight. If the SN that the clock
 * suggests passes as well, there is no telling which is right.
 */
static bool is_ambiguous(struct job *job, s32 leap)
{
    const struct rohc_state *const latest = job->decoder->history;
    const u32 wraps = wraps_by_clock(job, leap);

    if (job->decoder->flow.profile != PROFILE_RTP || job->attempt.format->crc_kind != CRC_3 ||
        job->attempt.field[FIELD_TS].bits || !wraps || is_proven(job))
        return false;
    return retry(job, latest, latest->sn + leap + wraps) == HOLDS ||
           retry(job, latest, latest->sn + leap) != HOLDS;
}

/* Looks for another SN or reference by which the packet passes. */
static bool repair(struct job *job, s32 leap)
{
    const struct rohc_state *const history = job->decoder->history;
    const u32 span = sn_span(job);
    const u32 wraps = wraps_by_clock(job, leap);
    const u32 sn = history[0].sn + leap;

    if (wraps && retry(job, history, sn + wraps) == HOLDS)
        return true;
    /* The clock may be out by one wrap, but that guess needs more than a CRC behind it. */
    if (retry(job, history, sn + wraps + span) == HOLDS && is_proven(job))
        return true;
    if (wraps > span && retry(job, history, sn + wraps - span) == HOLDS && is_proven(job))
        return true;
    /* Section 5.3.2.2.5: the last update may have been a wrong packet that passed. */
    if (wraps || job->decoder->history_size < 2 || !read_against(job, history + 1))
        return false;

    const u32 other = history[1].sn + sn_leap(job, history + 1);

    return sn_distance(job->profile, other, sn) && restore(job, other) == HOLDS;
}

/*
 * Whether the next SN may yet hide something that the UDP checksum would show. With RTP that is a
 * wrap. Without, the checksum covers only the static chain, and so it is a new flow on the CID.
 */
static bool gap_may_hide_change(const struct job *job)
{
    return gap_exceeds(job, TIMELY_INTERVALS) &&
           (job->decoder->flow.profile == PROFILE_RTP || job->arrival->gap >= REUSE_GAP);
}

/* Whether the UDP checksum would hold had the SN wrapped, unseen by the clock. */
static bool wrap_explains_checksum(struct job *job, u32 sn)
{
    const u32 span = sn_span(job);

    for (u32 wraps = 1; wraps <= MOST_UNSEEN_WRAPS; wraps++)
        if (retry(job, job->decoder->history, sn + wraps * span) == HOLDS)
            return true;
    return false;
}

/*
 * Another compressor may pass on a checksum that has turned wrong. Live, such a packet is refused
 * and the IR that follows ends the trust in checksums. A capture gets no such repair, so there the
 * packet is believed if nothing seems to have been lost.
 */
static bool is_senders_own_fault(struct job *job, s32 leap)
{
    const struct rohc_state *const latest = job->decoder->history;

    return !job->rohc->live && leap == job->decoder->since_update + 1 &&
           !gap_may_hide_change(job) && !wrap_explains_checksum(job, latest->sn + leap) &&
           retry(job, latest, latest->sn + leap) != FAILS;
}

/* For a packet that did not simply pass. */
static enum reason recover(struct job *job, s32 leap, enum verdict verdict, struct rohc_packet *ip)
{
    struct decoder *const decoder = job->decoder;
    const bool updates = job->attempt.format->crc_kind != CRC_NONE;
    const s32 span = sn_span(job);
    const bool calm = !(decoder->failures & 1);

    /* Later than the depth allows for: it is dropped alone, and says nothing of the context. */
    if (calm && (leap <= 0 || leap > span / 2) && !gap_exceeds(job, PROMPT_INTERVALS))
        return REASON_LATE;
    if (decoder->mode != ROHC_MODE_R && decoder->state == FULL_CONTEXT && repair(job, leap)) {
        decoder->probation = PROBATION_PACKETS;
        return accept(job, true, ip);
    }
    if (verdict == ONLY_CRC_HOLDS && calm && is_senders_own_fault(job, leap))
        return accept(job, updates, ip);
    rohc_note_failure(job->rohc, job->arrival);
    return REASON_BAD_CHECKSUM;
}

/* For a packet that passed, where there is cause to think that it did so by chance. */
static enum reason accept_with_care(struct job *job, s32 leap, struct rohc_packet *ip)
{
    struct decoder *const decoder = job->decoder;
    const enum crc_kind kind = job->attempt.format->crc_kind;

    if (gap_exceeds(job, WRAP_INTERVALS) && is_ambiguous(job, leap)) {
        rohc_ask_for_repair(job->rohc, job->arrival);
        return REASON_SEQUENCE_GAP;
    }
    if (decoder->failures & 1 && kind == CRC_3 && leap > SAFE_LEAP)
        decoder->probation = PROBATION_PACKETS;
    return accept(job, kind != CRC_NONE, ip);
}

/*
 * After `idle-timeout` the CID may be another call's, whose IRs were lost. A packet of the old call
 * would pass at once, and have a checksum, a strong CRC or a timestamp to show for the pause.
 */
INLINE bool may_be_another_call(const struct job *job, enum verdict verdict)
{
    return UNLIKELY(job->arrival->gap / SECONDS >= job->rohc->options.idle_timeout) &&
           job->rohc->live && job->decoder->flow.profile == PROFILE_RTP &&
           !(verdict == HOLDS && (is_proven(job) || job->attempt.format->crc_kind == CRC_7 ||
                                  job->attempt.field[FIELD_TS].bits));
}

static enum reason forget_call(struct job *job)
{
    job->decoder->state = NO_CONTEXT;
    rohc_ask_for_repair(job->rohc, job->arrival);
    return REASON_NO_CONTEXT;
}

static enum reason refuse(struct job *job, bool readable)
{
    if (readable && job->decoder->state == STATIC_CONTEXT) {
        rohc_ask_for_repair(job->rohc, job->arrival);
        return REASON_NO_CONTEXT;
    }
    rohc_note_failure(job->rohc, job->arrival);
    return REASON_MALFORMED;
}

static enum reason decode(struct job *job, struct rohc_packet *ip)
{
    const struct decoder *const decoder = job->decoder;
    const struct rohc_state *const latest = decoder->history;
    const bool readable = read_against(job, latest);

    /* Section 5.3.2.2.1: a static context takes only a header with a strong CRC. */
    if (UNLIKELY(!readable || (decoder->state != FULL_CONTEXT &&
                               (job->attempt.format->type != 2 || !decoder->history_size))))
        return refuse(job, readable);

    const s32 leap = sn_leap(job, latest);
    const s32 lateness = lateness_of(job, leap);

    if (UNLIKELY(lateness >= 0)) {
        if (retry(job, reference_before(job, lateness), latest->sn - lateness) == HOLDS)
            return accept(job, late_packet_updates(job), ip);
        read_against(job, latest);
    }

    const enum verdict verdict = restore(job, latest->sn + leap);

    if (may_be_another_call(job, verdict))
        return forget_call(job);
    if (UNLIKELY(verdict != HOLDS))
        return recover(job, leap, verdict, ip);
    if (UNLIKELY(decoder->failures & 1 || gap_exceeds(job, WRAP_INTERVALS)))
        return accept_with_care(job, leap, ip);
    return accept(job, job->attempt.format->crc_kind != CRC_NONE, ip);
}

static bool holds_against(struct job *job, const struct rohc_state *reference)
{
    return read_against(job, reference) && job->attempt.format->crc_kind != CRC_NONE &&
           restore(job, reference->sn + sn_leap(job, reference)) == HOLDS;
}

/*
 * Whether a packet that gives `restored` by what was told is better read so. A stride or a way of
 * counting IP IDs is told only for the sake of later packets, so in those it wins a tie.
 */
static bool told_wins(struct job *job, const struct rohc_state *restored)
{
    const struct rohc_state *const strict = &job->attempt.header.state;

    return job->decoder->counts_on_told || !holds_against(job, job->decoder->history) ||
           strict->ts != restored->ts || strict->ip[0].id != restored->ip[0].id ||
           strict->ip[1].id != restored->ip[1].id;
}

/*
 * A widespread compressor counts on all of a UO-1-ID to last, against RFC 4815 section 6.2. Both
 * readings are followed until a packet tells them apart.
 */
static enum reason decode_both_ways(struct job *job, struct rohc_packet *ip)
{
    struct decoder *const decoder = job->decoder;

    if (decoder->state != FULL_CONTEXT || !holds_against(job, &decoder->told))
        return decode(job, ip);

    const struct rohc_state restored = job->attempt.header.state;

    if (told_wins(job, &restored)) {
        decoder->history[0] = decoder->told;
        decoder->has_told = false;
        decoder->counts_on_told = true;
        return decode(job, ip);
    }

    const enum reason reason = decode(job, ip);

    if (reason == REASON_NONE) {
        decoder->told = restored;
        decoder->has_told = told_differs(job);
    }
    return reason;
}

/* Whether the packet that has just been restored is one that reach.h lets a compressor send. */
static bool is_certain(const struct job *job)
{
    const struct attempt *const attempt = &job->attempt;
    const bool has_strong_crc = attempt->format->crc_kind == CRC_7;
    const u32 sn_bits = attempt->field[FIELD_SN].bits;
    const u32 gap = job->arrival->gap;

    if (job->decoder->flow.profile == PROFILE_RTP && attempt->checksum_holds)
        return has_strong_crc || attempt->field[FIELD_TS].bits ||
               attempt->header.state.sn == (u16)(job->reference->sn + 1) ||
               !is_silence(&job->decoder->pace, gap);
    return has_strong_crc && sn_bits >= UNPROVEN_SN_BITS && gap <= wrap_time(sn_bits);
}

/* After a loss, tries the IP IDs that the bits may also stand for, from the lowest. */
static bool holds_with_id_wrapped(struct job *job, u32 sn)
{
    const struct rohc_state *const reference = job->reference;
    struct rohc_state *const moved = &job->moved;

    if (!id_may_wrap(&job->decoder->flow, reference, job->attempt.field[FIELD_ID].bits) ||
        job->attempt.restates)
        return false;
    *moved = *reference;
    for (u32 wraps = 1; wraps <= ID_WRAPS_MAX; wraps++) {
        moved->ip[0].id = id_plus(moved->ip, 1 << WRAPPING_ID_BITS);
        if (retry(job, moved, sn) == HOLDS)
            return job->attempt.checksum_holds;
    }
    return false;
}

/* Restores the packet from `reference`, if it lies within reach of that. */
static bool holds_within_reach(struct job *job, const struct rohc_state *reference)
{
    if (!read_against(job, reference))
        return false;

    const u32 leap = lsb_distance(job->attempt.field[FIELD_SN], reference->sn, 0);

    if (leap > (job->decoder->at_first || job->attempt.lists_read ? SHORT_REACH : REACH))
        return false;
    if (LIKELY(restore(job, reference->sn + leap) == HOLDS))
        return is_certain(job);
    return leap > 1 && holds_with_id_wrapped(job, reference->sn + leap) && is_certain(job);
}

/* A late packet is read against the newest reference that was sent before it. */
static bool holds_as_late(struct job *job)
{
    const struct decoder *const decoder = job->decoder;
    const struct rohc_state *const history = decoder->history;

    for (u32 i = 1; i < decoder->history_size; i++) {
        if (!read_against(job, &history[i]))
            continue;

        const s32 leap = lsb_distance(job->attempt.field[FIELD_SN], history[i].sn, 0);
        const s32 lateness = sn_distance(job->profile, history[0].sn, history[i].sn + leap);

        if (lateness >= 1 && lateness <= job->rohc->options.reorder_depth &&
            leap <= sn_distance(job->profile, history[i - 1].sn, history[i].sn) &&
            holds_within_reach(job, &history[i]))
            return true;
    }
    return false;
}

/*
 * A refusal changes nothing, so a late packet costs only itself. One that follows a gap, or a few
 * in a row, more likely mean a loss. Many do for sure, and their SNs would soon come round again.
 */
static enum reason refuse_out_of_reach(struct job *job)
{
    struct decoder *const decoder = job->decoder;
    const bool failed_check = job->arrival->gap <= wrap_time(UNPROVEN_SN_BITS) &&
                              read_against(job, decoder->history) &&
                              (u32)sn_leap(job, decoder->history) - 1 < REACH;

    decoder->refusals += decoder->refusals < REFUSALS_MAX;
    if (decoder->refusals == REFUSALS_MAX)
        decoder->state = STATIC_CONTEXT;
    if (decoder->refusals < REFUSALS_TO_ASK && !gap_exceeds(job, PROMPT_INTERVALS))
        return REASON_LATE;
    rohc_ask_for_repair(job->rohc, job->arrival);
    return failed_check ? REASON_BAD_CHECKSUM : REASON_SEQUENCE_GAP;
}

static enum reason decode_within_reach(struct job *job, struct rohc_packet *ip)
{
    struct decoder *const decoder = job->decoder;

    if (UNLIKELY(decoder->state != FULL_CONTEXT))
        return refuse(job, true);
    if (UNLIKELY(!holds_within_reach(job, decoder->history))) {
        if (!holds_as_late(job))
            return refuse_out_of_reach(job);
    } else if (job->attempt.header.state.sn != decoder->history[0].sn) {
        decoder->refusals = 0;
        return accept(job, true, ip);
    }
    *ip = attempt_packet(job->arrival, &job->attempt, job->rohc->restored);
    return REASON_NONE;
}

enum reason rohc_decode(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip)
{
    struct job job;

    job.rohc = rohc;
    job.arrival = arrival;
    job.decoder = arrival->decoder;
    job.profile = profile_of(&job.decoder->flow);
    if (LIKELY(keeps_to_reach(job.decoder)))
        return decode_within_reach(&job, ip);
    return UNLIKELY(job.decoder->has_told) ? decode_both_ways(&job, ip) : decode(&job, ip);
}
