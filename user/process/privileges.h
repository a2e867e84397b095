/* Becoming a process that is fit to parse what strangers send. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

struct account {
    uid_t uid;
    gid_t gid;
};

/* Refuses root. */
bool account_find(const char *name, struct account *account, struct error *error);

/* Gives up root and every capability for good. The process then dies when its parent does. */
bool privileges_drop(const char *user, struct error *error);
