/* Choosing the shortest header that restores a packet from every reference in the window. */
#include "rohc/compressor/encoder.h"
#include "rohc/rohc.h"

#define ID_BITS     16
#define TS_SIZE_MAX 4
#define NO_PLAN     0xff

/* How far a value lies below and above the window's references, at most. */
struct reach {
    s64 below;
    s64 above;
};

struct needs {
    struct demand demand;
    struct reach sn;
    struct reach ts;
    u32 stride; /* 1 for an unscaled timestamp */
    u8 id_bits;
    u8 outer_id_bits;
    u8 uses;
    bool generated_sn;
    bool marker;
    bool rtp;
};

INLINE void widen(struct reach *reach, s32 distance)
{
    if (-(s64)distance > reach->below)
        reach->below = -(s64)distance;
    if (distance > reach->above)
        reach->above = distance;
}

INLINE bool within(struct reach reach, u32 bits, s64 p, u32 unit)
{
    return reach.below <= p * unit && reach.above <= ((1LL << bits) - 1 - p) * unit;
}

/* How far the offset has moved on, at most, from the newest so many references. */
INLINE u32 id_growth(const struct encoder *encoder, u32 level, u16 offset, u32 references)
{
    u32 furthest = 0;

    for (u32 i = 0; i < references; i++) {
        const u16 growth = offset - encoder->window[i].id_offset[level];

        furthest = growth > furthest ? growth : furthest;
    }
    return furthest;
}

INLINE u32 id_bits_needed(const struct encoder *encoder, u32 level, u16 offset, u32 changes)
{
    if (changes & AT_LEVEL(CHANGE_ID_HABIT, level))
        return ID_BITS;
    if (!(changes & AT_LEVEL(CHANGE_ID, level)))
        return 0;

    const u32 furthest = id_growth(encoder, level, offset, encoder->window_size);

    return furthest ? 32 - __builtin_clz(furthest) : 0;
}

/* Whether a UO-1-ID serves the older references too, although its bits have wrapped since them. */
static bool wrapped_id_is_certain(const struct encoder *encoder, const struct rohc_parsed *parsed,
                                  struct demand demand)
{
    const struct rohc_flow *const flow = &encoder->flow;
    struct rohc_header lower = parsed->header;
    const u16 offset = id_offset(&lower.state, 0);
    const u32 wraps = id_growth(encoder, 0, offset, encoder->window_size) >> WRAPPING_ID_BITS;
    u8 octets[IPV4_SIZE + UDP_SIZE + RTP_SIZE];

    if (wraps > ID_WRAPS_MAX || lower.listed ||
        !id_may_wrap(flow, &lower.state, WRAPPING_ID_BITS) || demand.changes & CHANGE_OLD_SN ||
        works_by_acks(encoder) || id_growth(encoder, 0, offset, REPEATS) >> WRAPPING_ID_BITS)
        return false;

    const u8 crc = rohc_header_crc(flow, &lower, parsed->ip, CRC_3);

    for (u32 i = 0; i < wraps; i++) {
        lower.state.ip[0].id = id_plus(lower.state.ip, -(1 << WRAPPING_ID_BITS));
        if (!rohc_build(flow, &lower, parsed->size - sizeof(octets), octets) ||
            rohc_header_crc(flow, &lower, octets, CRC_3) == crc)
            return false;
    }
    return true;
}

INLINE void measure(const struct encoder *encoder, const struct rohc_state *state,
                    struct needs *needs, struct plan *plan)
{
    const struct rohc_profile *const profile = profile_of(&encoder->flow);
    const u32 changes = needs->demand.changes;
    const int level = id_level(state);

    needs->generated_sn = profile->generated_sn;
    needs->sn = needs->ts = (struct reach){-1, 0};
    for (u32 i = 0; i < needs->demand.references; i++) {
        widen(&needs->sn, sn_distance(profile, state->sn, encoder->window[i].sn));
        widen(&needs->ts, state->ts - encoder->window[i].ts);
    }
    plan->unscaled = changes & (CHANGE_TS_OFFSET | CHANGE_STRIDE);
    needs->stride = plan->unscaled || !needs->rtp ? 1 : state->ts_stride;
    plan->value[FIELD_SN] = state->sn;
    plan->value[FIELD_TS] = state->ts / needs->stride;
    plan->value[FIELD_ID] = level < 0 ? 0 : id_offset(state, level);
    plan->value[FIELD_OUTER_ID] = id_offset(state, 0);
    if (level >= 0 && id_is_offset(&state->ip[level]))
        needs->id_bits = id_bits_needed(encoder, level, plan->value[FIELD_ID], changes);
    if (level == 1 && id_is_offset(&state->ip[0]))
        needs->outer_id_bits = id_bits_needed(encoder, 0, plan->value[FIELD_OUTER_ID], changes);
}

INLINE bool sn_fits(const struct needs *needs, u32 bits)
{
    const s32 p = sn_shift(bits, needs->generated_sn);

    if (bits < needs->demand.min_sn_bits)
        return false;
    /*
     * RFC 4224 section 6.1.1.3 wants room below the reference for a late packet. A generated SN
     * has none, and a decompressor takes the top of the interval for it instead.
     */
    if (needs->generated_sn)
        return within(needs->sn, bits, p, 1) &&
               (needs->demand.min_crc == CRC_3 ||
                needs->sn.above < (1 << bits) - ROHC_MAX_REORDER_DEPTH);
    return within(needs->sn, bits, p, 1) && p >= needs->demand.depth;
}

INLINE bool ts_fits(const struct needs *needs, u32 bits)
{
    if (!bits)
        return !(needs->demand.changes & (CHANGE_TS | CHANGE_TS_OFFSET | CHANGE_STRIDE));
    return bits >= 32 || within(needs->ts, bits, ts_shift(bits), needs->stride);
}

INLINE bool bits_fit(const struct needs *needs, const u8 bits[FIELD_COUNT])
{
    return bits[FIELD_ID] >= needs->id_bits && bits[FIELD_OUTER_ID] >= needs->outer_id_bits &&
           ts_fits(needs, bits[FIELD_TS]) && sn_fits(needs, bits[FIELD_SN]);
}

INLINE bool is_allowed(const struct needs *needs, const struct format *format)
{
    /* Types 0 and 1 differ between the modes, so they wait until the mode is known. */
    return format_serves(format, needs->uses) && format->marker.bits >= needs->marker &&
           (needs->demand.min_crc != CRC_7 || format->crc_kind == CRC_7) &&
           (format->type == 2 || !(needs->demand.changes & CHANGE_MODE));
}

INLINE void start_plan(struct plan *plan, const struct format *format, u32 extension)
{
    plan->format = format;
    plan->extension = extension;
    plan->bits[FIELD_SN] = format->field[FIELD_SN].bits;
    plan->bits[FIELD_TS] = format->field[FIELD_TS].bits;
    plan->bits[FIELD_ID] = format->field[FIELD_ID].bits;
    plan->bits[FIELD_OUTER_ID] = 0;
}

/* Each returns the header's size, or NO_PLAN. */
static u32 plan_short_extension(const struct needs *needs, const struct format *format, u32 number,
                                struct plan *plan)
{
    const struct extension *const extension = &rohc_extensions[number];

    start_plan(plan, format, number);
    plan->bits[FIELD_SN] += extension->sn.bits;
    plan->bits[plus_field(format, number)] += extension->plus.bits;
    plan->bits[format->minus] += extension->minus.bits;
    return bits_fit(needs, plan->bits) ? format->size + extension->size : NO_PLAN;
}

/* Its flags and fields for other changes are left out of the size, being the same for any base. */
static u32 plan_extension_3(const struct needs *needs, const struct format *format,
                            struct plan *plan)
{
    u32 size = format->size + 1;

    /* In a UO-1-ID it would not update the context. */
    if (format->crc_kind == CRC_3)
        return NO_PLAN;
    start_plan(plan, format, EXTENSION_3);
    if (!sn_fits(needs, plan->bits[FIELD_SN])) {
        plan->bits[FIELD_SN] += 8;
        size++;
    }
    if (plan->bits[FIELD_ID] < needs->id_bits) {
        plan->bits[FIELD_ID] += ID_BITS;
        size += 2;
    }
    if (needs->outer_id_bits) {
        plan->bits[FIELD_OUTER_ID] = ID_BITS;
        size += 3 + needs->rtp;
    }
    plan->ts_size = 0;
    while (!ts_fits(needs, plan->bits[FIELD_TS]) && plan->ts_size < TS_SIZE_MAX)
        plan->bits[FIELD_TS] = format->field[FIELD_TS].bits + sdvl_bits(++plan->ts_size);
    return bits_fit(needs, plan->bits) ? size + plan->ts_size : NO_PLAN;
}

static bool choose_extended(const struct needs *needs, bool only_3, struct plan *best)
{
    struct plan plan = *best;
    u32 best_size = NO_PLAN;

    /* From the last, so that of two as long, the one with the better CRC wins. */
    for (u32 i = FORMAT_COUNT; i--;) {
        const struct format *const format = &rohc_formats[i];

        if (!format->extended.bits || !is_allowed(needs, format))
            continue;
        for (u32 number = only_3 ? EXTENSION_3 : 0; number <= EXTENSION_3; number++) {
            const u32 size = number == EXTENSION_3
                                 ? plan_extension_3(needs, format, &plan)
                                 : plan_short_extension(needs, format, number, &plan);

            if (size < best_size) {
                best_size = size;
                *best = plan;
            }
        }
    }
    return best_size != NO_PLAN;
}

INLINE bool fits_with_id_wrapped(const struct encoder *encoder, const struct rohc_parsed *parsed,
                                 struct needs needs, const struct plan *plan)
{
    needs.id_bits = WRAPPING_ID_BITS;
    return plan->format->crc_kind == CRC_3 && bits_fit(&needs, plan->bits) &&
           wrapped_id_is_certain(encoder, parsed, needs.demand);
}

bool rohc_choose(const struct encoder *encoder, const struct rohc_parsed *parsed,
                 struct demand demand, struct plan *plan)
{
    const struct rohc_header *const header = &parsed->header;
    const bool rtp = encoder->flow.profile == PROFILE_RTP;
    const bool only_3 = demand.changes & ~CHANGES_IN_BITS;
    struct needs needs = {
        .demand = demand,
        .uses = format_uses(encoder->mode == ROHC_MODE_R, rtp, &header->state),
        .marker = header->marker,
        .rtp = rtp,
    };

    measure(encoder, &header->state, &needs, plan);
    for (u32 i = 0; i < FORMAT_COUNT && !only_3; i++) {
        if (!is_allowed(&needs, &rohc_formats[i]))
            continue;
        start_plan(plan, &rohc_formats[i], NO_EXTENSION);
        if (bits_fit(&needs, plan->bits) || fits_with_id_wrapped(encoder, parsed, needs, plan))
            return true;
    }
    return choose_extended(&needs, only_3, plan);
}
