/* Making the pseudowire table from the file and the control protocols, and applying it. */
#pragma once

#include "agent/protocols.h"
#include "base/log.h"
#include "datapath/datapath.h"
#include "slowpath/process/line_table.h"

/*
 * Applies the table, and logs each pseudowire that comes up or goes down. With no `protocols`, the
 * signalled ones stop sending but go on receiving what is on its way.
 */
bool table_apply(struct datapath *datapath, const struct config *config,
                 const struct protocols *protocols, const struct line_table *lines,
                 bool slow_path_serves, struct log_limit *log_limit, struct error *error);

/* Logs each path that BFD has verified or lost since the last call, which left `verified` by slot.
 */
void table_log_paths(const struct maps *maps, bool verified[MAX_SLOTS], struct log_limit *limit);

/* Whether the slow path has found a fault on some pseudowire's line, or its end, since it was
 * applied. */
bool table_lines_changed(const struct maps *maps, const struct line_table *lines);
