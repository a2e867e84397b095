/*
 * What a control protocol is to the agent. It speaks in a child without privileges, which decodes
 * first and acts second, and it reports to the one pseudowire table. Each has a folder of its own,
 * and a row in user/agent/protocols.c. `state` is what open() returned.
 */
#pragma once

#include "base/error.h"
#include "pw/pw.h"

struct config;
struct datapath;
struct event_base;
struct pw_record;

struct control_protocol {
    const char *topic; /* of `hcpw show` */

    /* `reported` is called when describe() has news. The agent answers it with applied(). */
    void *(*open)(struct event_base *base, void (*reported)(void *context), void *context);
    /* Tells the peers, and waits for the child to end. */
    void (*close)(void *state);

    /*
     * A new configuration comes in two steps, so that a bad one changes nothing: prepare(), and
     * then one of the other two. The configuration lasts until the next is committed.
     */
    bool (*prepare)(void *state, const struct config *config, struct error *error);
    void (*abandon)(void *state);
    void (*commit)(void *state, const struct config *config);

    /*
     * Adds what it knows to a pseudowire, which starts as the file gives it. With no `state`, that
     * is how to leave it when the agent stops. `record` is what the data path holds of it, or NULL.
     */
    void (*describe)(const void *state, const struct config *config, const struct pw_record *record,
                     struct pw *pw);

    /* Learns the MTUs and faults that the data path has found. */
    void (*update)(void *state, const struct datapath *datapath, bool slow_path_serves);
    /* The data path now matches the last report. */
    void (*applied)(void *state);
    /* Once a second: replaces a child that has died or hangs. */
    void (*supervise)(void *state, const struct datapath *datapath);

    void (*show)(const void *state, bool json, FILE *out);
    void (*print_metrics)(const void *state, FILE *out);
    /* `hcpw call`, if it admits calls. `request` is a pseudowire's name and a flow; see flow.h. */
    bool (*change_call)(void *state, bool add, const char *request, FILE *out, struct error *error);

    /* The child's name in `ps`, and its whole life. */
    const char *child_name;
    bool (*run_child)(struct event_base *base, const char *user, struct error *error);
};
