/* A place on an interface where one of the instance's programs runs, or should. */
#pragma once

#include "base/collection.h"
#include "config/config.h"
#include "datapath/state/programs.h"
#include "datapath/state/runtime.h"
#include "net/link.h"

enum hook_point {
    HOOK_XDP,
    HOOK_INGRESS,
    HOOK_EGRESS,
};

struct hook {
    struct net_link link;
    enum hook_point point;
    enum program program; /* PROGRAM_COUNT if it is another build's, with a name that we lack */

    /* The rest is known only of a hook that has been found. */
    int fd;
    u32 id;
    bool dispatched; /* XDP: it is one of the programs of libxdp's dispatcher */
    u16 priority;    /* tc */
    u32 handle;
};

/* Adds `hook` to `found` if the program `fd` is the instance's, and closes `fd` otherwise. */
void hook_claim(struct hook hook, int fd, u64 instance, struct collection *found);
bool hook_detach(const struct hook *hook, struct error *error);

void xdp_find(const struct net_link *link, u64 instance, struct collection *found);

/* Whether the interface's program is libxdp's dispatcher, which others can join. */
bool xdp_has_dispatcher(const struct net_link *link);

/* Whether the hook is in native mode, or would be, on an interface where that loses frames. */
bool xdp_is_hazardous(const struct hook *hook);

/* On such an interface, turns XDP_CHOICE_AUTO into generic mode, and refuses native mode. */
bool xdp_avoid_hazard(const struct net_link *link, enum xdp_choice *choice, struct error *error);

/* How many programs run on the interface, under a dispatcher or alone. */
u32 xdp_program_count(const struct net_link *link);

/*
 * Puts the loaded program `fd` straight on the interface. If `old` is there, the swap is atomic;
 * otherwise the interface must have no program.
 */
bool xdp_attach_alone(const struct net_link *link, int fd, const struct hook *old,
                      enum xdp_choice choice, struct error *error);

/*
 * Has libxdp load and attach PROGRAM_XDP of a prepared object: beside other people's programs where
 * the kernel allows its dispatcher, and alone elsewhere. `*program` starts as NULL, serves for
 * further interfaces, and is the caller's to close.
 */
struct xdp_program;
bool xdp_attach_shared(const struct net_link *link, const struct programs *programs,
                       struct xdp_program **program, enum xdp_choice choice, struct error *error);

/* Puts a hook that was found back, in place of `usurper` if that is not NULL. */
bool xdp_restore(const struct hook *hook, const struct hook *usurper, struct error *error);
bool xdp_detach(const struct hook *hook, struct error *error);

bool filter_find(struct netlink *netlink, const struct net_link *link, u64 instance,
                 struct collection *found, struct error *error);

/* Whether a filter that was found has been removed since. */
bool filter_is_lost(struct netlink *netlink, const struct hook *hook);

/* Swaps atomically with `old` if that is not NULL. Other people's filters stay as they are. */
bool filter_attach(struct netlink *netlink, const struct runtime *runtime, const struct hook *hook,
                   int fd, const struct hook *old, struct error *error);
bool filter_detach(const struct hook *hook, struct error *error);

/* Removes each clsact qdisc that the instance added and that holds no filter any more. */
void filter_sweep_qdiscs(struct netlink *netlink, const struct runtime *runtime);
