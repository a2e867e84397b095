/* The agent's side of /metrics: it runs the child that speaks HTTP, and gives it the text. */
#pragma once

#include <event2/event.h>

#include "agent/control.h"
#include "config/config.h"
#include "process/child.h"

/* Its owner sets the first three, and leaves the rest as zeros. */
struct exporter {
    struct event_base *base;
    control_handler *handler; /* asked for CONTROL_METRICS */
    void *context;
    struct child child;
    struct node_config node; /* as it was when the child started */
    bool complained;
};

/*
 * Makes the child match `node`. Call it every second too: an address that is taken is worth a
 * warning and another try, but is no reason to keep calls waiting.
 */
void exporter_update(struct exporter *exporter, const struct node_config *node);

void exporter_stop(struct exporter *exporter);
