/* Keeping signalled labels unique on the machine (RFC 4901 section 4). */
#pragma once

#include "config/config.h"

/*
 * Refuses a range in use that reaches into the kernel's MPLS table. The kernel takes no label
 * beyond that table, so this keeps out every routing daemon, now and later.
 */
bool label_range_check(const struct config *config, struct error *error);
