/* What the decompressor tells the compressor, and when (RFC 3095 sections 5.4.2 to 5.6). */
#include "rohc/channel.h"

/* So many failures among the last eight packets take the context down one state. */
#define FAILURES_MAX 3

/* One to three for each round trip, up to a satellite's (section 5.7.6). */
#define NACK_PERIOD (200 * MILLISECONDS)

/* A request for a mode goes with every packet, until it is plain that nobody is listening. */
#define REQUESTS_IN_A_ROW 64
#define REQUEST_PERIOD    64

static u8 wanted_mode(const struct rohc *rohc, const struct decoder *decoder)
{
    return decoder->mode_declined ? decoder->mode : rohc->options.rohc_mode;
}

static void queue(struct rohc *rohc, const struct arrival *arrival, u8 type, u8 sn_bits)
{
    const struct decoder *const decoder = arrival->decoder;
    const struct feedback feedback = {
        .sn = sn_bits ? decoder->history[0].sn : 0,
        .cid = arrival->cid,
        .sn_bits = sn_bits,
        .type = type,
        .mode = wanted_mode(rohc, decoder),
        /* It tells a compressor that sends IP IDs whole that a constant one may be left out. */
        .marked = arrival->marks && decoder->marked && decoder->history[0].ip[0].flags & FLAG_RND,
    };

    rohc_feedback_queue(&rohc->feedback, feedback);
}

static void follow_mode(struct decoder *decoder, const struct attempt *attempt, u8 wanted)
{
    if (attempt->mode == NO_MODE) {
        decoder->mode_pending &= !attempt->format;
    } else if (attempt->mode) {
        decoder->mode_pending |= attempt->mode != decoder->mode;
        decoder->mode = attempt->mode;
    } else if (decoder->flow.profile == PROFILE_IP && decoder->mode != wanted) {
        /* RFC 3843 section 3.4: the compressor cancels the transition. */
        decoder->mode_declined = true;
        decoder->mode_pending = true;
    }
}

static bool request_due(struct decoder *decoder, u8 wanted)
{
    if (decoder->mode == wanted) {
        decoder->requests = 0;
        return false;
    }
    /* Section 5.6.2: this one transition is over as soon as it is asked for. */
    if (decoder->mode == ROHC_MODE_U && wanted == ROHC_MODE_O)
        decoder->mode = ROHC_MODE_O;
    if (++decoder->requests == REQUESTS_IN_A_ROW + REQUEST_PERIOD)
        decoder->requests = REQUESTS_IN_A_ROW;
    return decoder->requests <= REQUESTS_IN_A_ROW;
}

void rohc_acknowledge(struct rohc *rohc, const struct arrival *arrival,
                      const struct attempt *attempt, bool updated)
{
    struct decoder *const decoder = arrival->decoder;
    const struct format *const format = attempt->format;

    /*
     * A late packet says nothing of the mode; and only types 0 and 1 say that it has been agreed.
     */
    if (format && format->type != 2)
        decoder->mode_pending = false;
    else if (updated)
        follow_mode(decoder, attempt, wanted_mode(rohc, decoder));

    const u8 wanted = wanted_mode(rohc, decoder);
    const bool reliable = decoder->mode == ROHC_MODE_R;
    const bool asks = request_due(decoder, wanted);
    /* Section 5.3.2.3 allows an ACK in U-mode, and a compressor that marks its IRs waits for one.
     */
    const bool acks_irs = wanted != ROHC_MODE_U || (decoder->marked && rohc->live);
    /* Section 5.5.2.2: R-mode answers with at least as many bits of SN as it was sent. */
    const u32 sent_bits =
        format ? attempt->field[FIELD_SN].bits : profile_of(&decoder->flow)->sn_bits;

    for (u32 kind = 0; reliable && updated && kind < LIST_KINDS; kind++) {
        if (decoder->lists[kind])
            rohc_list_name(decoder->lists[kind], decoder->history[0].sn);
    }
    if (decoder->contested)
        return;
    if (asks || (updated && (reliable || decoder->mode_pending || (!format && acks_irs))))
        queue(rohc, arrival, FEEDBACK_ACK,
              reliable && sent_bits > FEEDBACK_2_SN_BITS ? sent_bits : FEEDBACK_2_SN_BITS);
}

static bool may_nack(struct rohc *rohc, const struct arrival *arrival)
{
    struct decoder *const decoder = arrival->decoder;
    const u32 now = arrival->now_ns >> TICK_SHIFT;

    if (decoder->has_nacked && now - decoder->nacked < NACK_PERIOD)
        return false;
    decoder->has_nacked = true;
    decoder->nacked = now;
    rohc->tally.repairs_asked++;
    return true;
}

/* U-mode asks too: a pseudowire has a reverse leg, and the next refresh may be seconds away. */
void rohc_ask_for_repair(struct rohc *rohc, const struct arrival *arrival)
{
    const struct decoder *const decoder = arrival->decoder;

    if (may_nack(rohc, arrival))
        queue(rohc, arrival,
              decoder->state == NO_CONTEXT || decoder->contested ? FEEDBACK_STATIC_NACK
                                                                 : FEEDBACK_NACK,
              decoder->history_size ? FEEDBACK_2_SN_BITS : 0);
}

void rohc_reject(struct rohc *rohc, const struct arrival *arrival)
{
    const struct feedback feedback = {
        .cid = arrival->cid, .type = FEEDBACK_STATIC_NACK, .mode = ROHC_MODE_U, .rejected = true};

    if (may_nack(rohc, arrival))
        rohc_feedback_queue(&rohc->feedback, feedback);
}

/* MPLS delivers no damaged packets, so even a first failure means that the context is wrong. */
void rohc_note_failure(struct rohc *rohc, const struct arrival *arrival)
{
    struct decoder *const decoder = arrival->decoder;

    decoder->failures = decoder->failures << 1 | 1;
    if (__builtin_popcount(decoder->failures) >= FAILURES_MAX && decoder->state != NO_CONTEXT) {
        decoder->state--;
        decoder->failures = 0;
        decoder->has_nacked &= decoder->state != NO_CONTEXT;
    }
    rohc_ask_for_repair(rohc, arrival);
}
