/*
 * The agent's side of LDP: it runs the child that speaks it, tells that child what to signal, and
 * keeps what the child last reported. The child is trusted with labels and nothing more.
 */
#pragma once

#include <event2/event.h>

#include "agent/ldp_report.h"
#include "datapath/datapath.h"

struct signalling;

/* `reported` is called when the outcomes change. Answer it with signalling_applied(). */
struct signalling *signalling_new(struct event_base *base, void (*reported)(void *context),
                                  void *context);

/* Tells the peers, and waits for the child to end. */
void signalling_free(struct signalling *signalling);

/*
 * A new configuration comes in two steps, so that a bad one changes nothing. The first checks the
 * label range, reads the keys and opens port 646. Then call one of the other two. The
 * configuration must last until the next is committed.
 */
bool signalling_prepare(struct signalling *signalling, const struct config *config,
                        struct error *error);
void signalling_abandon(struct signalling *signalling);
void signalling_commit(struct signalling *signalling, const struct config *config);

/*
 * The pseudowire as it now stands; with no `signalling`, as it should be left when the agent stops.
 * `record` is what the data path holds of it, or NULL.
 */
struct pw signalling_describe(const struct signalling *signalling, const struct config *config,
                              const struct pw_config *pw, const struct pw_record *record);

/* Signals the MTUs and faults that the data path has found. */
void signalling_update(struct signalling *signalling, const struct datapath *datapath,
                       bool slow_path_serves);

/* The data path now matches the last report. */
void signalling_applied(struct signalling *signalling);

/* Call it once a second. It replaces a child that has died or hangs. */
void signalling_supervise(struct signalling *signalling, const struct datapath *datapath);

const struct ldp_report *signalling_report(const struct signalling *signalling);
