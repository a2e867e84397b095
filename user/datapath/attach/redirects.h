/*
 * Attaches the programs that watch redirects (see maps/redirect.h), and reads what they have found.
 * Pins keep their links alive, so they need no process and go when the pins do.
 */
#pragma once

#include "config/config.h"
#include "datapath/attach/hooks.h"

/* A tracepoint is the whole machine's, so `auto` takes it only in the first network namespace. */
bool redirects_wanted(const struct node_config *node);

struct redirect_watch {
    const char *runtime_dir;
    const struct maps *maps;
    const struct node_config *node;
    const struct hooks *hooks;
    u32 recirc_entrance;
};

/* Attaches, replaces or removes the programs. If the kernel refuses them, it logs that, once. */
void redirects_watch(const struct redirect_watch *watch);

/* Lets the XDP programs try again each way of sending that they have given up. */
void redirects_retry(const struct maps *maps);

/* NULL if they are watched at this moment. */
const char *redirects_why_unwatched(const struct maps *maps);

struct redirect_failures {
    char to[IF_NAMESIZE]; /* an interface, "cpu N" or "socket" */
    char error[24];       /* an errno's name, or "queue_full" */
    const char *meaning;
    u64 count;
    bool relayed; /* frames for that interface now go by the recirc */
};

/* Whether a failure has sent `path = auto` to tc since the last redirects_retry(), and which. */
bool redirects_ended_lease(const struct maps *maps, char reason[PATH_REASON_SIZE]);

typedef void redirect_reader(const struct redirect_failures *failures, void *data);
void redirects_each_failure(const struct maps *maps, redirect_reader *each, void *data);
