/* The agent's IP sockets. All are non-blocking, and may bind to an address that is yet to come. */
#pragma once

#include "base/address.h"

/* `type` is SOCK_STREAM or SOCK_DGRAM, and port 0 is any. Returns -1 and sets errno on failure. */
int socket_bound(int type, const struct address *address, u16 port);

/* The same, listening for TCP connections. */
int socket_listening(const struct address *address, u16 port);

/* Marks what it sends as network control, so that a full link does not end a session. */
void socket_mark_control(int fd);
