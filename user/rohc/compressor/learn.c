/*
 * Guessing how a flow's timestamps and IP IDs move. A wrong guess costs octets, and nothing else.
 */
#include "rohc/compressor/encoder.h"

#define FIRST_STRIDE        160 /* 20 ms at 8 kHz */
#define STREAK_FOR_MULTIPLE 8
#define MISFITS_MAX         4

INLINE void learn_id(struct encoder *encoder, struct rohc_state *state, u32 level, s32 packets,
                     bool may_send_sid)
{
    struct ip_state *const ip = &state->ip[level];
    const u8 current = encoder->state.ip[level].flags & ID_FLAGS;
    /* Behind an inner offset, an outer one can only move by way of a long extension. */
    const bool hidden = level == 0 && id_level(state) == 1;
    const u16 jump_max = hidden                         ? 0
                         : encoder->mode == ROHC_MODE_R ? RELIABLE_ID_JUMP_MAX
                                                        : ID_JUMP_MAX;
    const u16 before = encoder->habits.id[level];
    const u8 seen = flags_for_step(may_send_sid, before, ip->id, packets, jump_max);

    encoder->habits.id[level] = ip->id;
    if (UNLIKELY(encoder->age == 0))
        ip->flags |= ip->id ? FLAG_NBO : flags_for_constant_id(may_send_sid);
    else if (UNLIKELY(!packets && ip->id == before))
        ip->flags |= current;
    else if (UNLIKELY(encoder->age == 1))
        ip->flags |= seen;
    else
        ip->flags |= weigh_step(&encoder->id_habit[level], current, seen);
}

/* For a step of the timestamp between consecutive packets that is not the stride. */
static u32 weigh_stride(struct habits *habits, u32 stride, u32 step, bool young)
{
    const bool forward = step && step <= SDVL_MAX;
    const bool fits = (s32)step % (s32)stride == 0;

    if (young)
        return forward ? step : stride;
    if (step) {
        habits->misfits = habits->misfits << 1 | !fits;
        habits->step_streak = step == habits->ts_step ? habits->step_streak + 1 : 1;
        habits->ts_step = step;
    }
    /* Comfort noise also comes at a steady multiple of the stride, but not for long. */
    if (forward && habits->step_streak >= (fits ? STREAK_FOR_MULTIPLE : 2)) {
        habits->misfits = 0;
        return step;
    }
    if (__builtin_popcount(habits->misfits) < MISFITS_MAX)
        return stride;
    habits->misfits = 0;
    return 1;
}

INLINE u32 learn_stride(struct encoder *encoder, u32 ts, s32 packets)
{
    struct habits *const habits = &encoder->habits;
    const u32 stride = encoder->state.ts_stride;
    const u32 step = ts - habits->ts;

    habits->ts = ts;
    if (UNLIKELY(encoder->age == 0))
        return FIRST_STRIDE;
    if (packets != 1)
        return stride;
    if (UNLIKELY(step != stride))
        return weigh_stride(habits, stride, step, encoder->age == 1);
    habits->step_streak = 0;
    habits->misfits <<= 1;
    return stride;
}

void rohc_learn(struct encoder *encoder, struct rohc_header *header, bool sid_in_any_profile)
{
    const struct rohc_profile *const profile = profile_of(&encoder->flow);
    const bool may_send_sid = profile->static_id || sid_in_any_profile;
    struct rohc_state *const state = &header->state;

    if (profile->generated_sn)
        state->sn = (u16)(encoder->habits.sn + 1);

    const s32 packets = sn_distance(profile, state->sn, encoder->habits.sn);

    encoder->habits.sn = state->sn;
    if (UNLIKELY(state->ip[1].flags & FLAG_IPV4))
        learn_id(encoder, state, 1, packets, may_send_sid);
    if (state->ip[0].flags & FLAG_IPV4)
        learn_id(encoder, state, 0, packets, may_send_sid);
    if (encoder->flow.profile == PROFILE_RTP)
        state->ts_stride = learn_stride(encoder, state->ts, packets);
    state->has_checksum = header->checksum != 0;
    encoder->age += encoder->age < 2 && (packets || !encoder->age);
}
