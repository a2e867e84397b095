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

/* Above the PW label may stand explicit nulls (RFC 4182), and tunnel labels that end here. */
INLINE enum reason read_labels(const u8 *start, const u8 *end, u32 most, struct stack_end *found)
{
    for (u32 depth = 0; depth < most; depth++) {
        const u32 at = ETHERNET_HEADER_SIZE + depth * MPLS_ENTRY_SIZE;

        if (!lies_before(start + at, MPLS_ENTRY_SIZE, end))
            break;

        u32 stack_entry = get32(start + at);

        FORGET(stack_entry);

        const u32 label = mpls_label(stack_entry);
        const u32 slot = slot_of_label(label);

        if (stack_entry & MPLS_BOTTOM) {
            *found = (struct stack_end){slot, at + MPLS_ENTRY_SIZE};
            return LIKELY(slot != NO_PSEUDOWIRE && slot != LABEL_IS_LOCAL) ? REASON_NONE
                                                                           : reason_to_pass(label);
        }
        if (UNLIKELY(slot != LABEL_IS_LOCAL && label != LABEL_IPV4_NULL &&
                     label != LABEL_IPV6_NULL))
            return reason_to_pass(label);
    }
    return REASON_FOREIGN_LABEL;
}
