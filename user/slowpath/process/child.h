/*
 * The process that runs the slow path. It is given the maps, binds its sockets, and gives up its
 * privileges before the first packet arrives.
 */
#pragma once

#include <event2/event.h>

#include "base.h"
#include "base/error.h"

#define SLOWPATH_CHILD_NAME "hcpw-rohc"

/* The maps themselves go ahead of TO_SLOWPATH_MAPS, on a datagram socket that the child inherits.
 */
enum slowpath_child_message {
    TO_SLOWPATH_MAPS, /* u32: the recirculation entrance; first, and then whenever maps are replaced
                       */
    TO_SLOWPATH_RECORDS,   /* struct pw_record[] */
    TO_SLOWPATH_LINE,      /* struct line_handover; its descriptor goes ahead, and records follow */
    FROM_SLOWPATH_SERVING, /* empty; answers each TO_SLOWPATH_RECORDS */
};

struct line_handover {
    u32 index; /* in MAP_LINES */
    u32 opening;
    u32 has_descriptor;
};

/* Starts as root. Returns when the agent closes the channel. */
bool slowpath_child_run(struct event_base *base, const char *user, struct error *error);
