/*
 * The process that serves /metrics. It holds the listening socket and nothing else, and asks the
 * agent for the text, so that no client, however slow, can hold up the agent or LDP.
 */
#pragma once

#include <event2/event.h>

#include "base/error.h"

#define HTTP_CHILD_NAME "hcpw-metrics"

enum http_child_message {
    FROM_HTTP_SCRAPE, /* empty; one at a time */
    TO_HTTP_TEXT,     /* empty if the maps could not be read */
};

/* Becomes `user`, and returns when the agent closes the channel. */
bool http_child_run(struct event_base *base, const char *user, struct error *error);
