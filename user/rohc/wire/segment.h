/* Putting segments together again (RFC 3095 section 5.2.5). The channel owns the state. */
#pragma once

#include "reasons.h"
#include "rohc/wire/octets.h"

#define SEGMENT_CHECK_SIZE 4

struct reassembly {
    u8 *octets;
    u32 capacity; /* the MRRU */
    u32 size;     /* above the capacity once the unit has outgrown it */
    bool large_cids;
};

/* With REASON_NONE the unit is complete, and `reader` has been moved from the segment to it. */
enum reason rohc_reassemble(struct reassembly *unit, bool large_cids, struct reader *reader);
