/* One look at the machine, and what the files of this folder make of it. */
#pragma once

#include <stdio.h>

#include "datapath/attach/path_choice.h"
#include "datapath/table/survey.h"

struct inspection {
    const struct config *config;
    struct netlink *netlink;
    struct net_links links;
    struct ports ports;
    struct hooks attached;
    struct path_choice path;
    struct net_hidden_routes hidden_routes;
    struct wiring wiring;
    FILE *out;
    u32 findings;
};

/* Prints a warning. Its text goes on with FIX, and then what to do about it. */
void finding(struct inspection *inspection, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#define FIX "\n    fix: "

void check_node(struct inspection *inspection);
void check_path(struct inspection *inspection);
void check_interfaces(struct inspection *inspection);
void check_routes(struct inspection *inspection);
