/*
 * One thread, and the sockets that it alone serves. A flow keeps to one queue and so to one worker,
 * which is what keeps it in order.
 */
#pragma once

#include <poll.h>

#include "slowpath/dispatch.h"

#define QUEUE_FRAMES_MAX 2048 /* that may wait on one socket */

/* What a worker knows of the port behind each of its sockets. */
struct served_queue {
    u32 map_index;            /* in MAP_SOCKETS */
    enum direction direction; /* under which its overruns are counted */
};

struct worker {
    struct dispatcher dispatcher; /* its transmitter lists the sockets */
    struct served_queue *queues;
    struct pollfd *waits; /* one for each socket, then `wake_fd`, and then the lines */
    struct lines *lines;  /* the owner sets it, for one worker */
    int wake_fd;
    int cpu; /* the owner sets it */
    pthread_t thread;
    bool running;
    bool stopping;
    bool updated; /* the engines have been, and it has yet to call them */
};

/*
 * It sends on the recirculation veth's `queue`, and leaves room for `most` sockets. Call
 * worker_close() even if it fails.
 */
bool worker_open(struct worker *worker, struct channels *channels, u32 recirc_entrance, u32 queue,
                 u32 most, struct error *error);
bool worker_add_socket(struct worker *worker, struct queue_place place, struct served_queue queue,
                       struct error *error);
bool worker_start(struct worker *worker, struct error *error);

/* Puts the sockets into MAP_SOCKETS, or takes them out. */
bool worker_publish(const struct worker *worker, struct error *error);
void worker_withdraw(const struct worker *worker);

/* Has it call every engine, now or once it is started. */
void worker_note_update(struct worker *worker);

/* Lets it finish what is queued. It may be started again. */
void worker_stop(struct worker *worker);

void worker_close(struct worker *worker);
