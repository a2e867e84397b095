/* One direction of a call, as `hcpw call` names it. */
#pragma once

#include "base/address.h"
#include "base/error.h"

/* The agent's answer starts with one of these, and is empty while it has none. */
#define VERDICT_ADMITTED "admitted"
#define VERDICT_REFUSED  "refused"

struct flow {
    struct address ends[2]; /* the source, and the destination */
    u16 ports[2];
};

/* Takes "SOURCE:PORT DESTINATION:PORT", or "udp from SOURCE port N to DESTINATION port N". */
bool flow_parse(const char *text, struct flow *flow, struct error *error);
