/* How references enter the compressor's window, and how age and feedback take them out. */
#include "rohc/compressor/encoder.h"

/* An IR is long, and the loss of all its copies is at least noticed at once. */
#define IR_REPEATS 3

#define FULL_WINDOW_PATIENCE (2 * SECONDS)

static bool is_out_of_reach(const struct encoder *encoder, const struct reference *reference)
{
    const u32 leap =
        sn_distance(profile_of(&encoder->flow), encoder->habits.highest_sn, reference->sn);

    return leap > (reference->changes & CHANGE_FIRST ? SHORT_REACH : REACH);
}

void rohc_window_trim(struct encoder *encoder, u32 depth)
{
    struct reference *const window = encoder->window;

    while (encoder->window_size > nearest_references(encoder, depth) &&
           is_out_of_reach(encoder, &window[encoder->window_size - 1]))
        window[--encoder->window_size - 1].changes = 0;
}

static void add_optimistically(struct encoder *encoder, struct reference reference, u32 depth)
{
    struct reference *const window = encoder->window;

    /* Only packets that reach the edge out of order can fill it. */
    if (encoder->window_size == WINDOW_MAX) {
        reference.changes |= CHANGE_LAYOUT;
        window[--encoder->window_size - 1].changes = 0;
    }
    memmove(window + 1, window, encoder->window_size++ * sizeof(*window));
    window[0] = reference;
    window[IR_REPEATS + extra_repeats(depth) - 1].changes &= ~(CHANGE_STATIC | CHANGE_DYNAMIC);
    window[REPEATS + extra_repeats(depth) - 1].changes &= ~CHANGE_MODE;
}

static bool lies_between(const struct reference *older, const struct reference *middle,
                         const struct reference *newer)
{
    for (u32 level = 0; level < IP_LEVELS; level++) {
        const u16 from = older->id_offset[level];

        if ((u16)(middle->id_offset[level] - from) > (u16)(newer->id_offset[level] - from))
            return false;
    }
    return !((middle->changes | newer->changes) & CHANGE_SN) && (s32)(newer->ts - older->ts) >= 0 &&
           middle->ts - older->ts <= newer->ts - older->ts;
}

/*
 * With no room, the newest reference is forgotten, although the decompressor may use it. That is
 * harmless if its numbers lie between its neighbours'; otherwise only an IR-DYN is safe. When
 * none of the window is acknowledged for long, it never will be, and starts afresh.
 */
static void add_to_full_window(struct encoder *encoder, struct reference reference, u32 now)
{
    if (!lies_between(&encoder->window[1], &encoder->window[0], &reference))
        reference.changes |= CHANGE_DYNAMIC;
    reference.changes |= encoder->window[0].changes;
    if (now - encoder->full_since > FULL_WINDOW_PATIENCE) {
        reference.changes |= window_changes(encoder) | CHANGE_DYNAMIC;
        encoder->window_size = 1;
    }
    encoder->window[0] = reference;
}

void rohc_window_add(struct encoder *encoder, const struct rohc_state *state, u32 changes,
                     u32 depth, u64 now_ns)
{
    const struct reference reference = {
        state->sn, state->ts, {id_offset(state, 0), id_offset(state, 1)}, changes};

    if (LIKELY(!works_by_acks(encoder))) {
        add_optimistically(encoder, reference, depth);
    } else if (encoder->window_size == WINDOW_MAX) {
        add_to_full_window(encoder, reference, now_ns >> TICK_SHIFT);
    } else {
        memmove(encoder->window + 1, encoder->window, encoder->window_size++ * sizeof(reference));
        encoder->window[0] = reference;
        encoder->full_since = now_ns >> TICK_SHIFT;
    }
}

void rohc_leave_fast(struct encoder *encoder)
{
    const struct rohc_state *const state = &encoder->state;
    struct habits *const habits = &encoder->habits;

    encoder->fast = false;
    if (!encoder->unrecorded)
        return;
    for (u32 age = 0; age <= REACH; age++)
        encoder->window[age] = (struct reference){
            (u16)(state->sn - age), state->ts - age * state->ts_stride, {id_offset(state, 0)}, 0};
    habits->sn = habits->highest_sn = state->sn;
    habits->ts = state->ts;
    habits->id[0] = state->ip[0].id;
    habits->step_streak = 0;
    habits->misfits <<= encoder->unrecorded;
    encoder->unrecorded = 0;
}

/* Where several match, the oldest is the one that is safe to assume. Returns -1 if none does. */
static int acknowledged(const struct encoder *encoder, const struct feedback *feedback)
{
    const u32 sn_bits = profile_of(&encoder->flow)->sn_bits;
    const u32 bits = feedback->sn_bits < sn_bits ? feedback->sn_bits : sn_bits;
    int place = bits ? encoder->window_size - 1 : -1;

    while (place >= 0 && (low_bits(encoder->window[place].sn ^ feedback->sn, bits) ||
                          encoder->window[place].changes & CHANGE_OLD_SN))
        place--;
    return place;
}

/* RFC 4224 section 6.1.1.2: a reference stays for as long as it could still arrive late. */
static void drop_older(struct encoder *encoder, u32 place, u32 depth)
{
    const struct rohc_profile *const profile = profile_of(&encoder->flow);
    struct reference *const window = encoder->window;
    u32 oldest = place;

    while (oldest + 1 < encoder->window_size && oldest - place < depth &&
           sn_distance(profile, window[place].sn, window[oldest + 1].sn) <= (s32)depth)
        oldest++;
    window[oldest].changes = 0;
    encoder->window_size = oldest + 1;
}

/* Over a long round trip, what is acknowledged may have left the window. */
static bool confirms(const struct encoder *encoder, const struct feedback *feedback)
{
    const u32 bits = feedback->sn_bits < 16 ? feedback->sn_bits : 16;

    return bits && low_bits(encoder->habits.highest_sn - feedback->sn, bits) < encoder->unconfirmed;
}

static void hear_ack(struct encoder *encoder, const struct feedback *feedback, u32 depth)
{
    const int place = acknowledged(encoder, feedback);

    encoder->confirmed |= confirms(encoder, feedback);
    if (place < 0)
        return;
    /* RFC 4815 section 3.2: only feedback with a CRC moves a transition on. */
    if (encoder->awaits_ack && !feedback->checked)
        return;
    if (works_by_acks(encoder)) {
        drop_older(encoder, place, depth);
        encoder->awaits_ack &= ((window_changes(encoder) | encoder->owed) & CHANGE_MODE) != 0;
    } else if ((u32)place >= depth) {
        for (u32 i = place; i < encoder->window_size; i++)
            encoder->window[i].changes &= ~CHANGES_IN_IR;
    }
}

/* RFC 3095 section 5.6. Only the step from U-mode to O-mode needs no handshake. */
static void hear_mode(struct encoder *encoder, u8 mode)
{
    if (!mode || mode == encoder->mode || encoder->awaits_ack)
        return;
    if (encoder->mode != ROHC_MODE_U || mode != ROHC_MODE_O) {
        encoder->awaits_ack = true;
        encoder->owed |= CHANGE_MODE;
    }
    encoder->mode = mode;
}

void rohc_encoder_hear(struct encoder *encoder, const struct feedback *feedback, u32 depth,
                       u64 now_ns)
{
    rohc_leave_fast(encoder);
    if (feedback->type == FEEDBACK_ACK) {
        hear_ack(encoder, feedback, depth);
    } else {
        /* An IR-DYN would not tell the decompressor that it still holds an earlier flow. */
        if (feedback->type == FEEDBACK_STATIC_NACK)
            doubt_far_context(encoder, now_ns);
        encoder->owed |= encoder->confirmed ? CHANGE_DYNAMIC : CHANGE_STATIC;
        if (works_by_acks(encoder))
            encoder->owed |= CHANGE_MODE;
        forget_sent_items(encoder);
    }
    if (feedback->checked) {
        encoder->rejected |= feedback->rejected;
        hear_mode(encoder, feedback->mode);
    }
}
