/* Decides whether a label stack ends at one of this node's pseudowires. */
#pragma once

#include "codec/step.h"
#include "maps.h"
#include "reasons.h"
#include "wire/bytes.h"

#define MAX_LABELS_READ 8

struct stack_end {
    u32 slot;       /* the pseudowire's */
    u32 payload_at; /* counted from the frame's start */
};

INLINE u32 slot_of_label(u32 label)
{
    const struct label_row *row = entry(&labels, label / LABELS_PER_ROW);

    FORGET(label);
    return LIKELY(row) ? row->slots[label % LABELS_PER_ROW] : NO_PSEUDOWIRE;
}

INLINE enum reason reason_to_pass(u32 label)
{
    return label == LABEL_ROUTER_ALERT ? REASON_ROUTER_ALERT : REASON_FOREIGN_LABEL;
}

/* What of a label's entry counts: a frame that has come in UDP may use any pseudowire's label. */
#define BARE_LABELS    0xffff
#define TRUSTED_LABELS (LABEL_BY_UDP - 1)

INLINE enum reason judge_bottom(u32 label, u32 slot, struct stack_end *found)
{
    found->slot = slot & TRUSTED_LABELS;
    if (LIKELY(slot - 1 < MAX_PSEUDOWIRES))
        return REASON_NONE;
    return found->slot - 1 < MAX_PSEUDOWIRES ? REASON_WRONG_PEER : reason_to_pass(label);
}

/*
 * Above the PW label may stand explicit nulls (RFC 4182), and tunnel labels that end here. `stack`
 * is taken to follow an Ethernet header. `found` is set with REASON_WRONG_PEER too.
 */
INLINE enum reason read_labels(const u8 *stack, const u8 *end, u32 most, u32 mask,
                               struct stack_end *found)
{
    for (u32 depth = 0; depth < most; depth++) {
        const u32 at = depth * MPLS_ENTRY_SIZE;

        if (!lies_before(stack + at, MPLS_ENTRY_SIZE, end))
            break;

        u32 stack_entry = get32(stack + at);

        FORGET(stack_entry);

        const u32 label = mpls_label(stack_entry);
        const u32 slot = slot_of_label(label);

        if (stack_entry & MPLS_BOTTOM) {
            found->payload_at = ETHERNET_HEADER_SIZE + at + MPLS_ENTRY_SIZE;
            return judge_bottom(label, slot & mask, found);
        }
        if (UNLIKELY(slot != LABEL_IS_LOCAL && label != LABEL_IPV4_NULL &&
                     label != LABEL_IPV6_NULL))
            return reason_to_pass(label);
    }
    return REASON_FOREIGN_LABEL;
}
