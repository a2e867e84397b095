/* The agent's side of the slow path: it runs the child while any pseudowire needs one. */
#pragma once

#include "base/log.h"
#include "datapath/datapath.h"
#include "process/child.h"
#include "slowpath/process/line_table.h"

/* Its owner sets the first three, and leaves the rest as zeros. */
struct workers {
    struct event_base *base;
    void (*caught_up)(void *context); /* when workers_are_current() becomes true */
    void *context;
    struct child child;
    u32 generation;            /* of the data path, as the child last had it */
    u64 binding;               /* slowpath_binding(), likewise */
    int map_socket;            /* 0 while there is no child */
    bool serving;              /* the child has its sockets in place */
    struct pw_record *records; /* as last sent */
    size_t record_count;
    struct line_table lines;
    u32 openings[MAX_LINES]; /* of each line, as the child last had it */
    u32 unanswered;
    u32 silent_seconds;
    u64 not_before; /* when a child that failed may be replaced */
    struct log_limit log_limit;
};

/* Makes the child match the maps. Call it after each change to them. */
void workers_update(struct workers *workers, const struct datapath *datapath,
                    const struct config *config);

/* Call it once a second. It replaces a child that has died or hangs. */
void workers_supervise(struct workers *workers, const struct datapath *datapath,
                       const struct config *config);

/* False while a child that serves has an update yet to take in. */
bool workers_are_current(const struct workers *workers);

void workers_stop(struct workers *workers);
