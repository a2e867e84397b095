/*
 * The control socket, by which commands reach a running agent. It is root's alone. The agent does
 * the printing, so a command of one version can still talk to an agent of another.
 */
#pragma once

#include <event2/event.h>
#include <stdio.h>

#include "base/error.h"

/* The values cross the socket: add to them, and change none. */
enum control_request {
    CONTROL_RELOAD = 1, /* its argument is the file's absolute path */
    CONTROL_SHOW_LDP = 2,
    CONTROL_SHOW_LDP_JSON = 3,
    CONTROL_METRICS = 4,
    CONTROL_SHOW_TUNNELS = 5,
    CONTROL_SHOW_TUNNELS_JSON = 6,
    CONTROL_CALL_ADD = 7, /* the argument of these two is a pseudowire's name and a flow */
    CONTROL_CALL_REMOVE = 8,
};

typedef bool control_handler(void *context, enum control_request request, const char *argument,
                             FILE *out, struct error *error);

/* Returns what the handler printed, which the caller frees, or NULL if it failed. */
char *control_render(control_handler *handler, void *context, enum control_request request,
                     const char *argument, size_t *size, struct error *error);

struct control;

/* The caller holds the instance's lock, so a socket that is already there is a dead agent's. */
struct control *control_open(struct event_base *base, const char *runtime_dir,
                             control_handler *handler, void *context, struct error *error);
void control_close(struct control *control);

enum control_outcome {
    CONTROL_DONE,
    CONTROL_FAILED,
    CONTROL_NO_AGENT, /* this too sets the error */
};

/* Asks the agent, waits, and copies its answer to `out`. */
enum control_outcome control_ask(const char *runtime_dir, enum control_request request,
                                 const char *argument, FILE *out, struct error *error);
