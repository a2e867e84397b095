#include "ldp/process/connection.h"

#include <errno.h>
#include <event2/buffer.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ldp/speaker/speaker.h"
#include "process/sockets.h"

/* One read a turn of the loop, so that no peer can keep the others waiting. */
#define READ_SIZE 16384

/* Several times what the largest table needs. More than this, and the peer is not reading. */
#define MAX_QUEUED (4 << 20)

struct connection {
    int fd;
    bool connecting;
    const char *fault; /* found where no handler may be called, and reported on the next turn */
    struct event *readable;
    struct event *writable;
    struct evbuffer *queue;
    size_t free_octets;   /* at the front of the queue, and free to go */
    size_t marked_octets; /* behind those */
    const struct connection_handlers *handlers;
    void *context;
};

static bool is_transient(int code)
{
    return code == EAGAIN || code == EINTR;
}

static void on_readable(evutil_socket_t fd, short events UNUSED, void *context)
{
    const struct connection *connection = context;
    u8 data[READ_SIZE];
    const ssize_t size = read(fd, data, sizeof(data));

    if (size > 0)
        connection->handlers->receive(connection->context, data, size);
    else if (size == 0)
        connection->handlers->lost(connection->context, "the peer closed the connection");
    else if (!is_transient(errno))
        connection->handlers->lost(connection->context, strerror(errno));
}

static void finish_connecting(struct connection *connection)
{
    int code = 0;
    socklen_t size = sizeof(code);

    getsockopt(connection->fd, SOL_SOCKET, SO_ERROR, &code, &size);
    if (code) {
        connection->handlers->lost(connection->context, strerror(code));
        return;
    }
    connection->connecting = false;
    event_add(connection->readable, NULL);
    connection->handlers->connected(connection->context);
}

static void flush(struct connection *connection)
{
    const int written =
        evbuffer_write_atmost(connection->queue, connection->fd, connection->free_octets);

    /* The reader reports any other error, after what the peer said last. */
    if (written < 0 && !is_transient(errno))
        return;
    if (written > 0)
        connection->free_octets -= written;
    if (connection->free_octets)
        event_add(connection->writable, NULL);
}

static void on_writable(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct connection *connection = context;

    if (connection->fault)
        connection->handlers->lost(connection->context, connection->fault);
    else if (connection->connecting)
        finish_connecting(connection);
    else if (connection->free_octets)
        flush(connection);
}

static void set_fault(struct connection *connection, const char *fault)
{
    connection->fault = fault;
    event_active(connection->writable, EV_WRITE, 0);
}

static void start_connecting(struct connection *connection, u32 remote)
{
    const struct address address = ldp_to_address(remote);
    struct sockaddr_storage socket_address;
    const socklen_t size = address_to_socket(&address, LDP_PORT, &socket_address);

    connection->connecting = true;
    if (connect(connection->fd, (const struct sockaddr *)&socket_address, size) == 0 ||
        errno == EINPROGRESS)
        event_add(connection->writable, NULL);
    else
        set_fault(connection, strerrordesc_np(errno));
}

struct connection *connection_open(struct event_base *base, int fd, u32 remote,
                                   const struct connection_handlers *handlers, void *context)
{
    struct connection *connection = malloc(sizeof(*connection));
    const int on = 1;

    if (!connection) {
        close(fd);
        return NULL;
    }
    *connection = (struct connection){
        .fd = fd,
        .readable = event_new(base, fd, EV_READ | EV_PERSIST, on_readable, connection),
        .writable = event_new(base, fd, EV_WRITE, on_writable, connection),
        .queue = evbuffer_new(),
        .handlers = handlers,
        .context = context,
    };
    if (!connection->readable || !connection->writable || !connection->queue) {
        connection_close(connection);
        return NULL;
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
    socket_mark_control(fd);
    if (remote)
        start_connecting(connection, remote);
    else
        event_add(connection->readable, NULL);
    return connection;
}

void connection_close(struct connection *connection)
{
    if (!connection)
        return;
    if (connection->queue) {
        evbuffer_write(connection->queue, connection->fd);
        evbuffer_free(connection->queue);
    }
    if (connection->readable)
        event_free(connection->readable);
    if (connection->writable)
        event_free(connection->writable);
    /* Unread input would turn the close into a reset, which can overtake our last words. */
    recv(connection->fd, NULL, MAX_QUEUED, MSG_TRUNC | MSG_DONTWAIT);
    close(connection->fd);
    free(connection);
}

static size_t held_octets(const struct connection *connection)
{
    return evbuffer_get_length(connection->queue) - connection->free_octets;
}

void connection_send(struct connection *connection, const struct ldp_pdu *pdu, bool hold)
{
    const bool is_free = !hold && !held_octets(connection);

    if (evbuffer_get_length(connection->queue) > MAX_QUEUED ||
        evbuffer_add(connection->queue, pdu->data, pdu->size) != 0) {
        set_fault(connection, "the peer does not read what we send");
    } else if (is_free) {
        connection->free_octets += pdu->size;
        event_add(connection->writable, NULL);
    }
}

bool connection_mark_held(struct connection *connection)
{
    connection->marked_octets = held_octets(connection);
    return connection->marked_octets;
}

void connection_release_marked(struct connection *connection)
{
    connection->free_octets += connection->marked_octets;
    connection->marked_octets = 0;
    if (connection->free_octets)
        event_add(connection->writable, NULL);
}
