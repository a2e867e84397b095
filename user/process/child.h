/*
 * The agent's unprivileged children. Each is a fresh image of this program, so it has none of the
 * agent's memory or maps: only a channel to the agent, and the descriptors that it is given.
 */
#pragma once

#include <sys/types.h>

#include "base/error.h"
#include "process/channel.h"

/* Where a child finds its descriptors. */
#define CHILD_CHANNEL_FD 3
#define CHILD_FIRST_FD   4
#define CHILD_MAX_FDS    32

/* All zeros is a child that is not running. */
struct child {
    const char *name;
    pid_t pid;
    struct channel *channel;
};

struct child_plan {
    const char *name; /* as `ps` shows it */
    const char *user;
    const struct channel_handlers *handlers;
    void *context;
    const int *fds;
    size_t fd_count;
};

bool child_start(struct child *child, struct event_base *base, const struct child_plan *plan,
                 struct error *error);

/* Closes the channel, gives the child a moment to say its farewells, and then kills it. */
void child_stop(struct child *child);

/* For a child that has closed its channel or hangs: kills it, and logs how it ended. */
void child_bury(struct child *child);

/* Ends a child, from within. The error is logged unless `success`. */
_Noreturn void child_exit(const char *name, bool success, const struct error *error);
