/*
 * The data path of one instance, which its `runtime-dir` names. One call makes the programs, their
 * hooks and the maps match a configuration, a table of pseudowires and the network as it is now.
 *
 * The kernel owns the state, and it outlives the handle. Only one process at a time holds a handle.
 */
#pragma once

#include "config/config.h"
#include "datapath/state/maps.h"
#include "net/monitor.h"

struct datapath;

/* Takes the instance's lock and adopts what is attached, if anything. It changes nothing. */
struct datapath *datapath_open(const char *runtime_dir, struct error *error);

/* Leaves everything running. */
void datapath_close(struct datapath *datapath);

/*
 * `pws` has an entry for each of the configuration's pseudowires, in its order; they are matched
 * with those in the maps by name. Call it again whenever either changes, or the network does: only
 * differences are written. A program is replaced only if its build, constants or maps change.
 *
 * A direction loses its contexts only when its label, type or number of contexts changes. A
 * pseudowire that is down still receives. If the call fails, the machine is as it was.
 */
bool datapath_apply(struct datapath *datapath, const struct config *config, const struct pw *pws,
                    struct error *error);

/* Removes everything that the instance added, whatever state a crash left it in. If anything was
 * attached, it returns no sooner than RESTART_TIME after the last packet. */
bool datapath_detach(struct datapath *datapath, struct error *error);

/*
 * What is known of the pseudowire `name`, or NULL. Before the first datapath_apply() that is what
 * was adopted. It lasts until the next one.
 */
const struct pw_record *datapath_record(const struct datapath *datapath, const char *name);

/*
 * Signalled and ROHC pseudowires send only for `seconds` from the last call, so they stop when the
 * agent does. `path = auto` looks at the machine anew, so call it twice a second. It may come
 * before the first datapath_apply().
 */
void datapath_renew_leases(struct datapath *datapath, u32 seconds);

/* Leaves XDP at once, if `path = auto` is on it and there is now something that it would bypass. */
void datapath_review_path(struct datapath *datapath);

/* Takes the monitor's events. Returns whether there were any, which call for datapath_apply(). */
bool datapath_read_events(struct datapath *datapath, struct net_monitor *monitor);

/*
 * Whether someone has removed a tc filter, which the next datapath_apply() then puts back. Call it
 * every second: netlink's tc events would also report our own questions and failed attempts.
 */
bool datapath_lost_filters(struct datapath *datapath);

/*
 * Whether a port's XDP features, channels or offloads, or the CPUs, call for datapath_apply(). No
 * link event tells of these, so call it twice a second.
 */
bool datapath_drivers_changed(struct datapath *datapath);

/* The same for the IPsec policies, if some pseudowire goes in UDP. */
bool datapath_ipsec_changed(const struct datapath *datapath);

/* Tests each next hop's Ethernet address. Call it every few seconds. */
void datapath_probe_next_hops(struct datapath *datapath);

/* These last until the next datapath_apply(). */
const struct maps *datapath_maps(const struct datapath *datapath);
u32 datapath_recirc_entrance(const struct datapath *datapath); /* an ifindex, or 0 */

/* Rises when a map of the slow path is replaced, or a port or the recirculation veth comes or goes.
 */
u32 datapath_generation(const struct datapath *datapath);

/* Opens the maps of an instance to read them, without its lock. The caller closes them. */
bool datapath_peek(const char *runtime_dir, struct maps *maps, struct error *error);
