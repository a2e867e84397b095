/* The TCP connection of one LDP session, with the output that is held back from it. */
#pragma once

#include <event2/event.h>

#include "ldp/messages/message.h"

struct connection_handlers {
    void (*connected)(void *context);
    void (*receive)(void *context, const u8 *data, size_t size);
    void (*lost)(void *context, const char *why);
};

struct connection;

/*
 * Takes over `fd`, and connects it to `remote` unless that is 0. A handler may close the
 * connection, and none is called from within these functions. Returns NULL if memory is short.
 */
struct connection *connection_open(struct event_base *base, int fd, u32 remote,
                                   const struct connection_handlers *handlers, void *context);

/* First writes whatever the socket will take at once. */
void connection_close(struct connection *connection);

/* Order is kept: once something is held, so is all that follows. */
void connection_send(struct connection *connection, const struct ldp_pdu *pdu, bool hold);

/* As for the transport. */
bool connection_mark_held(struct connection *connection);
void connection_release_marked(struct connection *connection);
