#include "process/channel.h"

#include <event2/bufferevent.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

struct channel {
    struct bufferevent *stream;
    const struct channel_handlers *handlers;
    void *context;
};

static bool deliver(struct channel *channel, struct evbuffer *input, struct channel_header header)
{
    const struct channel_message message = {header.type, calloc(1, header.size + 1), header.size};

    if (!message.data)
        return false;
    evbuffer_drain(input, sizeof(header));
    evbuffer_remove(input, message.data, message.size);

    const bool understood = channel->handlers->receive(channel->context, &message);

    free(message.data);
    return understood;
}

static void on_closed(struct bufferevent *stream, short events UNUSED, void *context)
{
    const struct channel *channel = context;

    bufferevent_disable(stream, EV_READ | EV_WRITE);
    channel->handlers->closed(channel->context);
}

static void on_readable(struct bufferevent *stream, void *context)
{
    struct channel *channel = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    struct channel_header header;

    while (evbuffer_copyout(input, &header, sizeof(header)) == sizeof(header)) {
        const bool allowed = header.size <= channel->handlers->max_size;

        if (allowed && evbuffer_get_length(input) < sizeof(header) + header.size)
            return;
        if (!allowed || !deliver(channel, input, header)) {
            on_closed(stream, BEV_EVENT_ERROR, channel);
            return;
        }
    }
}

struct channel *channel_open(struct event_base *base, int fd,
                             const struct channel_handlers *handlers, void *context)
{
    struct channel *channel = malloc(sizeof(*channel));
    struct bufferevent *stream =
        channel ? bufferevent_socket_new(base, fd, BEV_OPT_CLOSE_ON_FREE) : NULL;

    if (!stream) {
        free(channel);
        close(fd);
        return NULL;
    }
    *channel = (struct channel){stream, handlers, context};
    evutil_make_socket_nonblocking(fd);
    bufferevent_setcb(stream, on_readable, NULL, on_closed, channel);
    bufferevent_enable(stream, EV_READ | EV_WRITE);
    return channel;
}

void channel_close(struct channel *channel)
{
    if (!channel)
        return;
    /* libevent would close the socket on the loop's next turn, which may never come. */
    shutdown(bufferevent_getfd(channel->stream), SHUT_RDWR);
    bufferevent_free(channel->stream);
    free(channel);
}

static struct evbuffer *begin_message(struct channel *channel, u32 type, size_t size)
{
    struct evbuffer *output = bufferevent_get_output(channel->stream);
    const struct channel_header header = {type, size};

    evbuffer_add(output, &header, sizeof(header));
    return output;
}

void channel_send(struct channel *channel, u32 type, const void *data, size_t size)
{
    struct evbuffer *output = begin_message(channel, type, size);

    if (size)
        evbuffer_add(output, data, size);
}

void channel_send_secret(struct channel *channel, u32 type, const void *data, size_t size,
                         evbuffer_ref_cleanup_cb release)
{
    if (evbuffer_add_reference(begin_message(channel, type, size), data, size, release, NULL) != 0)
        release(data, size, NULL);
}
