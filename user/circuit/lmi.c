#include "circuit/lmi.h"

#include <string.h>

#include "base/clock.h"

/* The defaults of Q.933 table A-1. */
#define POLLS_PER_FULL_STATUS 6 /* N391 */
#define MOST_ERRORS           3 /* N392, */
#define WATCHED_EVENTS        4 /* out of N393 */

#define NEVER (~0ULL)

/* T392 is half as long again as T391. */
static u64 patience_of(const struct lmi *lmi)
{
    return lmi->interval_ms * 3 / 2;
}

void lmi_start(struct lmi *lmi, const struct line_config *config, u64 now_ms)
{
    *lmi = (struct lmi){config->lmi,      config->lmi == LMI_AUTO,
                        config->lmi_role, config->lmi_interval_us / US_PER_MS,
                        .is_up = true,    .due_ms = NEVER};
    if (lmi->form == LMI_NONE)
        return;
    if (lmi->role == LMI_DTE) {
        lmi->form = lmi->form ?: LMI_ANSI;
        lmi->adapts = false;
        lmi->due_ms = now_ms;
    } else if (!lmi->adapts) {
        lmi->due_ms = now_ms + patience_of(lmi);
    }
}

/* Annex A.5: so many errors take the link down, and as many events in a row without one bring it
 * up. */
static void note_event(struct lmi *lmi, bool is_error)
{
    lmi->history = lmi->history << 1 | is_error;
    if (__builtin_popcount(lmi->history % (1 << WATCHED_EVENTS)) >= MOST_ERRORS)
        lmi->is_up = lmi->has_full_status = false;
    else if (lmi->history % (1 << MOST_ERRORS) == 0)
        lmi->is_up = true;
}

/* The numbers skip 0, which says that none has been received. */
static struct lmi_message *start_message(struct lmi *lmi, enum lmi_type type, bool is_full,
                                         struct lmi_message *message)
{
    lmi->sent = lmi->sent % 255 + 1;
    message->form = lmi->form;
    message->type = type;
    message->report = is_full ? LMI_FULL_STATUS : LMI_LINK_ONLY;
    message->has_sequence = true;
    message->sent = lmi->sent;
    message->received = lmi->received;
    message->pvc_count = 0;
    return message;
}

void lmi_set_pvcs(struct lmi *lmi, const u8 pvcs[LMI_MOST_PVCS])
{
    for (u32 dlci = 0; lmi->role == LMI_DCE && dlci < LMI_MOST_PVCS; dlci++) {
        const u8 old = lmi->pvcs[dlci];

        if ((old & ~PVC_NEW) == pvcs[dlci])
            continue;
        lmi->pvcs[dlci] = pvcs[dlci] ? pvcs[dlci] | (old ? old & PVC_NEW : PVC_NEW) : 0;
        lmi->has_full_status = lmi->sent_full_status = false;
    }
}

/*
 * A DCE may answer any enquiry with a full status, and does so until one with its latest news has
 * been acknowledged. The new bit lasts as long (annex A.4.3).
 */
static size_t answer(struct lmi *lmi, struct lmi_message *message, u64 now_ms, u8 *out)
{
    const bool is_acknowledged = message->received == lmi->sent;

    if (is_acknowledged && lmi->sent_full_status) {
        lmi->has_full_status = true;
        for (u32 dlci = 0; dlci < LMI_MOST_PVCS; dlci++)
            lmi->pvcs[dlci] &= ~PVC_NEW;
    }
    note_event(lmi, !is_acknowledged && lmi->sent);
    lmi->received = message->sent;
    lmi->due_ms = now_ms + patience_of(lmi);
    lmi->sent_full_status = message->report == LMI_FULL_STATUS || !lmi->has_full_status;
    start_message(lmi, LMI_STATUS, lmi->sent_full_status, message);
    for (u32 dlci = 0; lmi->sent_full_status && dlci < LMI_MOST_PVCS; dlci++)
        if (lmi->pvcs[dlci])
            message->pvcs[message->pvc_count++] =
                (struct lmi_pvc){dlci, lmi->pvcs[dlci] & ~PVC_LISTED};
    return lmi_encode(message, out);
}

static void learn(struct lmi *lmi, const struct lmi_message *message)
{
    if (message->report != LMI_ONE_PVC) {
        if (!lmi->awaits_answer || message->received != lmi->sent)
            return;
        lmi->awaits_answer = false;
        lmi->received = message->sent;
        note_event(lmi, false);
    }
    if (message->report == LMI_FULL_STATUS) {
        memset(lmi->pvcs, 0, sizeof(lmi->pvcs));
        lmi->has_full_status = true;
    }
    for (const struct lmi_pvc *pvc = message->pvcs; pvc < message->pvcs + message->pvc_count; pvc++)
        if (pvc->dlci < LMI_MOST_PVCS)
            lmi->pvcs[pvc->dlci] = pvc->status & PVC_DELETED ? 0 : PVC_LISTED | pvc->status;
}

enum reason lmi_receive(struct lmi *lmi, struct octets frame, u64 now_ms, u8 out[LMI_MOST_SIZE],
                        size_t *size)
{
    struct lmi_message message;

    *size = 0;
    if (!lmi_decode(frame, &message))
        return REASON_BAD_FRAME;
    /* A router that is sensing the form tries all three, and then keeps to one that was answered.
     */
    if (lmi->adapts && message.type == LMI_ENQUIRY && message.form != lmi->form) {
        lmi->form = message.form;
        lmi->sent = message.received;
    }
    if (message.form != lmi->form || (message.type == LMI_ENQUIRY) != (lmi->role == LMI_DCE))
        return REASON_UNKNOWN_CHANNEL;
    if (lmi->role == LMI_DCE)
        *size = answer(lmi, &message, now_ms, out);
    else
        learn(lmi, &message);
    return REASON_LMI;
}

void lmi_tick(struct lmi *lmi, u64 now_ms, u8 out[LMI_MOST_SIZE], size_t *size)
{
    struct lmi_message message;

    *size = 0;
    if (now_ms < lmi->due_ms)
        return;
    if (lmi->role == LMI_DCE || lmi->awaits_answer)
        note_event(lmi, true);
    lmi->due_ms = now_ms + (lmi->role == LMI_DCE ? patience_of(lmi) : lmi->interval_ms);
    if (lmi->role == LMI_DCE)
        return;

    const bool is_full = !lmi->has_full_status || ++lmi->polls == POLLS_PER_FULL_STATUS;

    lmi->polls = is_full ? 0 : lmi->polls;
    lmi->awaits_answer = true;
    *size = lmi_encode(start_message(lmi, LMI_ENQUIRY, is_full, &message), out);
}

enum circuit_fault lmi_fault(const struct lmi *lmi, u16 dlci)
{
    if (!lmi->is_up)
        return CIRCUIT_LMI_SILENT;
    return lmi->role == LMI_DTE && lmi->has_full_status &&
                   !(lmi->pvcs[dlci % LMI_MOST_PVCS] & PVC_ACTIVE)
               ? CIRCUIT_PVC_INACTIVE
               : CIRCUIT_SOUND;
}
