/* The XDP programs' half of watching redirects: see maps/redirect.h. */
#pragma once

#include "maps.h"

/* The note that the next redirect will complete. */
INLINE struct redirect_note *next_note(struct redirect_log *log)
{
    return &log->notes[log->next % REDIRECT_NOTES];
}

/* Says what to take back if the frame that has just been counted is redirected in vain. */
INLINE void note_carried(u32 slot, enum direction direction, u32 type, u32 plain, u32 compressed)
{
    struct redirect_log *log = traces_redirects ? entry(&redirect_logs, 0) : NULL;

    if (log)
        *next_note(log) = (struct redirect_note){.direction = direction,
                                                 .slot = slot,
                                                 .type = type,
                                                 .plain = plain,
                                                 .compressed = compressed};
}

/* It follows note_carried(), and the program must then return XDP_REDIRECT. */
INLINE void note_redirect(const struct xdp_md *frame, enum redirect_kind kind, u32 to)
{
    struct redirect_log *log = traces_redirects ? entry(&redirect_logs, 0) : NULL;

    if (!log)
        return;

    struct redirect_note *note = next_note(log);

    note->from = frame->ingress_ifindex;
    note->to = to;
    note->kind = kind;
    log->explained = false;
    log->next++;
}

/* For a frame that goes to a CPU, a socket or the recirculation veth, and has not been counted yet.
 */
INLINE void note_handover(const struct xdp_md *frame, enum redirect_kind kind, u32 to, u32 slot,
                          enum direction direction)
{
    note_carried(slot, direction, NOT_YET_COUNTED, 0, 0);
    note_redirect(frame, kind, to);
}

INLINE bool has_refused_frames(u32 ifindex)
{
    const struct redirects *state = traces_redirects ? entry(&redirects, 0) : NULL;

    return state && state->relayed[ifindex % PORT_SLOTS];
}

INLINE bool cannot_redirect_from(u32 ifindex)
{
    const struct redirects *state = traces_redirects ? entry(&redirects, 0) : NULL;

    return state && state->passing[ifindex % PORT_SLOTS];
}
