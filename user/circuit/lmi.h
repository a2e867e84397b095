/*
 * One end of a line's link management (Q.933 Annex A). A DTE asks, and a DCE answers with the
 * status of its PVCs. The caller owns the state, and brings the frames and the time in ms.
 */
#pragma once

#include "circuit/lmi_message.h"

/* Indexed by DLCI. Each holds PVC_LISTED and the status bits, or 0. */
#define PVC_LISTED 0x80

struct lmi {
    enum lmi_form form; /* LMI_AUTO until a DCE has been asked */
    bool adapts;
    enum lmi_role role;
    u32 interval_ms;
    bool is_up;
    u8 sent;
    u8 received;
    u8 history; /* a bit for each of the latest events, set if it was an error */
    u8 polls;   /* DTE: since the last that asked for a full status */
    bool awaits_answer;
    bool has_full_status; /* DTE: it has had one. DCE: the last that it sent is still true */
    bool sent_full_status;
    u64 due_ms;
    u8 pvcs[LMI_MOST_PVCS];
};

void lmi_start(struct lmi *lmi, const struct line_config *config, u64 now_ms);

/* DCE: gives the PVCs to report, each as PVC_LISTED with or without PVC_ACTIVE. */
void lmi_set_pvcs(struct lmi *lmi, const u8 pvcs[LMI_MOST_PVCS]);

/* Each may leave a frame to send in `out`, and its size in `size`, which is otherwise 0. */
enum reason lmi_receive(struct lmi *lmi, struct octets frame, u64 now_ms, u8 out[LMI_MOST_SIZE],
                        size_t *size);
void lmi_tick(struct lmi *lmi, u64 now_ms, u8 out[LMI_MOST_SIZE], size_t *size);

/* A PVC counts as sound until LMI says otherwise. */
enum circuit_fault lmi_fault(const struct lmi *lmi, u16 dlci);
