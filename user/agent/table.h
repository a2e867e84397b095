/* Making the pseudowire table from the file and from LDP, and applying it. */
#pragma once

#include "agent/signalling.h"
#include "base/log.h"

/*
 * Applies the table, and logs each pseudowire that comes up or goes down. With no `signalling`, the
 * signalled ones stop sending but go on receiving what is on its way.
 */
bool table_apply(struct datapath *datapath, const struct config *config,
                 const struct signalling *signalling, bool slow_path_serves,
                 struct log_limit *log_limit, struct error *error);
