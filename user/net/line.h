/* Opens a line: a connected UDP socket, a raw tty, or a packet socket on a kernel HDLC device. */
#pragma once

#include "base/error.h"
#include "pw/line.h"

/* Returns a descriptor that never blocks, or -1. */
int net_line_open(const struct line_config *config, struct error *error);

/* False once a tty has hung up, or an interface has gone or lost its carrier. */
bool net_line_is_alive(const struct line_config *config, int fd);
