/*
 * The process that speaks RSVP-TE, with no privilege but the socket that it is given. Each report
 * is some heads' statuses and then a summary, and the next waits until the agent has applied it.
 */
#pragma once

#include <event2/event.h>

#include "rsvp/speaker/speaker.h"

#define RSVP_CHILD_NAME "hcpw-rsvp"

enum rsvp_channel_type {
    TO_RSVP_TABLE,
    TO_RSVP_APPLIED,
    FROM_RSVP_HEAD,
    FROM_RSVP_SUMMARY,
};

/* Only the plans that there are cross the channel. */
struct rsvp_table {
    struct rsvp_settings settings;
    u64 count;
    struct rsvp_plan plans[MAX_TUNNELS];
};

/* Returns the raw socket that the child needs, or -1. */
int rsvp_socket_open(struct error *error);

bool rsvp_child_run(struct event_base *base, const char *user, struct error *error);
