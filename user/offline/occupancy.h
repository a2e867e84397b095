/* Counts the CIDs that are held at once: each is, until it has been quiet for the idle timeout. */
#pragma once

#include "base.h"

struct occupancy {
    struct held_cid *cids; /* a ring of those that are held, from the quietest, and then its head */
    u32 size;
    u32 held;
    u64 timeout_ns;
};

/* False if memory is short. */
bool occupancy_start(struct occupancy *occupancy, u32 cids, u32 timeout_seconds);
void occupancy_free(struct occupancy *occupancy);

/* A packet has used the CID. Returns how many are now held. Time must not go back. */
u32 occupancy_note(struct occupancy *occupancy, u32 cid, u64 now_ns);
