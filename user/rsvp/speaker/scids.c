/* The tail end's assignment of session context IDs to calls. */
#include "rsvp/speaker/state.h"

static bool take(struct scids *scids, u32 id, u32 scid)
{
    if (scids->of_call[id] || scid >= scids->limit || scids->is_taken[scid])
        return false;
    scids->is_taken[scid] = true;
    scids->of_call[id] = scid + 1;
    scids->count++;
    return true;
}

/* A call's own number is its SCID if that is free, so that most outlast a restart of this end. */
bool scids_list(struct scids *scids, u32 path, const struct rsvp_call *calls, u32 count)
{
    bool changed = false;

    for (u32 id = 0; id < CALL_IDS; id++)
        scids->listed_by[id] &= ~(1 << path);
    for (u32 i = 0; i < count; i++)
        scids->listed_by[calls[i].id] |= 1 << path;
    for (u32 id = 0; id < CALL_IDS; id++) {
        if (scids->of_call[id] && !scids->listed_by[id]) {
            scids->is_taken[scids->of_call[id] - 1] = false;
            scids->of_call[id] = 0;
            scids->count--;
            changed = true;
        }
    }
    for (u32 i = 0; i < count; i++)
        changed |= take(scids, calls[i].id, calls[i].id);
    for (u32 i = 0, scid = 0; i < count; i++)
        for (; !scids->of_call[calls[i].id] && scid < scids->limit; scid++)
            changed |= take(scids, calls[i].id, scid);
    return changed;
}

void scids_write(const struct scids *scids, struct rsvp_message *message)
{
    for (u32 id = 0; message->call_count < scids->count; id++)
        if (scids->of_call[id])
            message->calls[message->call_count++] = (struct rsvp_call){id, scids->of_call[id] - 1};
}
