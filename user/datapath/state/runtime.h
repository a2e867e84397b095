/*
 * An instance's runtime directory:
 *
 *     lock             held by the one process that may change the instance
 *     control          the agent's socket
 *     bpf/             a BPF file system with the pinned maps
 *     KIND-IFINDEX     a mark: an empty file, made before a change that bears no sign of hcpw
 */
#pragma once

#include "config/config.h"
#include "datapath/state/maps.h"

#define CONTROL_SOCKET_NAME "control"

struct runtime {
    char path[RUNTIME_DIR_SIZE];
    int directory;
    int lock;
};

enum mark_kind {
    MARK_CLSACT,
    MARK_PROMISCUOUS,
    MARK_VLAN_TAGS,
    MARK_NEIGHBOUR,
    MARK_KINDS
};

struct mark {
    enum mark_kind kind;
    u32 ifindex;
    struct address address; /* of a neighbour */
};

/* Makes the directory if need be, and takes the lock. */
bool runtime_open(struct runtime *runtime, const char *path, struct error *error);

/* With `remove`, what hcpw made of the directory goes too, unless someone has put a file there. */
void runtime_close(struct runtime *runtime, bool remove);

/* What tells the instance's programs and interfaces from others'. */
u64 runtime_instance(const char *path);

bool runtime_mark(const struct runtime *runtime, const struct mark *mark, struct error *error);

/* Removes each mark of one kind for which `undo` returns true, or all of them if it is NULL. */
typedef bool mark_undoer(const struct mark *mark, void *data);
void runtime_sweep(const struct runtime *runtime, enum mark_kind kind, mark_undoer *undo,
                   void *data);
