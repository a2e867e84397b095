/*
 * The slow path, where the engines run (see engine.h). The programs punt packets to an AF_XDP
 * socket on each receive queue, and worker threads take them through the engines and send them on.
 *
 * It owns the sockets, the workers and every engine's state. When its process ends, the kernel
 * takes the sockets out of the map, and the programs leave new packets on the ordinary path.
 */
#pragma once

#include "datapath/state/maps.h"

struct slowpath;

/*
 * Binds a socket to every queue of every port in `maps`, which must outlast it. Only this call
 * needs privileges: CAP_NET_RAW, CAP_NET_ADMIN, CAP_BPF and CAP_IPC_LOCK. It starts no thread.
 */
struct slowpath *slowpath_open(const struct maps *maps, u32 recirc_entrance, struct error *error);

/* Starts the workers, and then lets the programs see the sockets. Call slowpath_update() first. */
bool slowpath_start(struct slowpath *slowpath, struct error *error);

/* Takes over a line's descriptor, or -1. Nothing is served until slowpath_update() has followed. */
bool slowpath_set_line(struct slowpath *slowpath, u32 index, u32 opening, int fd,
                       struct error *error);

/* Serves these pseudowires, and no others. Next hops are read from the maps, and need no call. */
bool slowpath_update(struct slowpath *slowpath, const struct pw_record *records, u32 count,
                     struct error *error);

/*
 * Changes to `maps`, in which some have been replaced by larger ones. No packet or context is lost.
 * Afterwards the maps used before may be closed. If it fails, only slowpath_close() may follow.
 */
bool slowpath_move(struct slowpath *slowpath, const struct maps *maps, struct error *error);

/* Changes when the sockets would be bound differently, and so the slow path must be opened anew. */
u64 slowpath_binding(const struct maps *maps);

/* Turns new packets away, finishes those that are queued, and frees everything. */
void slowpath_close(struct slowpath *slowpath);
