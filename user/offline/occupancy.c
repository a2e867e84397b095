#include "offline/occupancy.h"

#include <stdlib.h>

#include "base/clock.h"

struct held_cid {
    u64 used_ns;
    u32 previous;
    u32 next;
    bool is_held;
};

bool occupancy_start(struct occupancy *occupancy, u32 cids, u32 timeout_seconds)
{
    *occupancy = (struct occupancy){calloc(cids + 1, sizeof(struct held_cid)), cids, 0,
                                    timeout_seconds * NS_PER_SECOND};
    if (occupancy->cids)
        occupancy->cids[cids].previous = occupancy->cids[cids].next = cids;
    return occupancy->cids;
}

void occupancy_free(struct occupancy *occupancy)
{
    free(occupancy->cids);
}

static void release(struct occupancy *occupancy, struct held_cid *cid)
{
    occupancy->cids[cid->previous].next = cid->next;
    occupancy->cids[cid->next].previous = cid->previous;
    occupancy->held--;
    cid->is_held = false;
}

u32 occupancy_note(struct occupancy *occupancy, u32 cid, u64 now_ns)
{
    struct held_cid *const cids = occupancy->cids;
    struct held_cid *const head = &cids[occupancy->size];

    if (cids[cid].is_held)
        release(occupancy, &cids[cid]);
    while (occupancy->held && now_ns - cids[head->next].used_ns >= occupancy->timeout_ns)
        release(occupancy, &cids[head->next]);
    cids[cid] = (struct held_cid){now_ns, head->previous, occupancy->size, true};
    cids[head->previous].next = cid;
    head->previous = cid;
    return ++occupancy->held;
}
