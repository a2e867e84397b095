/*
 * Typed messages over a stream socket, between the agent and a child or a client of its control
 * socket. The channel owns the socket.
 */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>

#include "base.h"

struct channel_header {
    u32 type;
    u32 size;
};

/* `data` is aligned for any type, is followed by a NUL, and lasts until the handler returns. */
struct channel_message {
    u32 type;
    void *data;
    size_t size;
};

struct channel_handlers {
    size_t max_size; /* of a message that arrives */
    /* Returns false if the message makes no sense. It must not free the channel. */
    bool (*receive)(void *context, const struct channel_message *message);
    /* The other end has gone, or broke the rules. Nothing more arrives. */
    void (*closed)(void *context);
};

struct channel;

/* Returns NULL, and closes `fd`, when memory is short. */
struct channel *channel_open(struct event_base *base, int fd,
                             const struct channel_handlers *handlers, void *context);
void channel_close(struct channel *channel);

void channel_send(struct channel *channel, u32 type, const void *data, size_t size);

/* Sends without a copy, and then calls `release`. */
void channel_send_secret(struct channel *channel, u32 type, const void *data, size_t size,
                         evbuffer_ref_cleanup_cb release);
