#include "ldp/process/transport.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "ldp/process/connection.h"
#include "process/sockets.h"

#define HELLOS_A_TURN 32
#define MAX_DRAINED   1024

/* One for each peer that has pseudowires or a key. */
struct link {
    struct ldp_transport *transport;
    struct link *next;
    u32 peer;
    u32 remote;   /* its transport address, for which the listener holds its key */
    bool guarded; /* the listener does hold it */
    bool wanted;
    bool unreachable; /* by the last hello */
    struct md5_key key;
    struct connection *connection;
    struct log_limit log_limit;
};

struct ldp_transport {
    struct event_base *base;
    struct event *stirred;
    struct event *hello;
    struct event *listener;
    struct ldp_speaker *speaker;
    struct address local;
    struct link *links;
    u64 labels_marked;
    u64 labels_applied;
    struct log_limit stranger_limit;
};

static struct link *find_link(const struct ldp_transport *transport, u32 peer)
{
    struct link *link = transport->links;

    while (link && link->peer != peer)
        link = link->next;
    return link;
}

static struct link *get_link(struct ldp_transport *transport, u32 peer)
{
    struct link *link = find_link(transport, peer);

    if (link)
        return link;
    link = malloc(sizeof(*link));
    if (link) {
        *link = (struct link){
            .transport = transport, .next = transport->links, .peer = peer, .remote = peer};
        transport->links = link;
    }
    return link;
}

static struct ldp_speaker *stir(const struct ldp_transport *transport)
{
    event_active(transport->stirred, EV_TIMEOUT, 0);
    return transport->speaker;
}

static void on_connected(void *context)
{
    const struct link *link = context;

    ldp_connected(stir(link->transport), link->peer, monotonic_ms());
}

static void on_octets(void *context, const u8 *data, size_t size)
{
    const struct link *link = context;

    ldp_receive(stir(link->transport), link->peer, data, size, monotonic_ms());
}

static void on_lost(void *context, const char *why)
{
    const struct link *link = context;

    ldp_disconnected(stir(link->transport), link->peer, why, monotonic_ms());
}

static const struct connection_handlers connection_handlers = {on_connected, on_octets, on_lost};

static void io_log(void *context, u32 peer, int priority, const char *text)
{
    const struct address address = ldp_to_address(peer);

    log_limited(&find_link(context, peer)->log_limit, priority, "LDP peer %s: %s",
                address_text(&address).text, text);
}

static void io_send_hello(void *context, u32 peer, const struct ldp_pdu *pdu)
{
    const struct ldp_transport *transport = context;
    struct link *link = find_link(transport, peer);
    const struct address address = ldp_to_address(peer);
    struct sockaddr_storage to;
    const socklen_t size = address_to_socket(&address, LDP_PORT, &to);
    const bool sent = sendto(event_get_fd(transport->hello), pdu->data, pdu->size, 0,
                             (const struct sockaddr *)&to, size) >= 0;

    if (!sent && !link->unreachable)
        log_limited(
            &link->log_limit, LOG_WARNING, "LDP peer %s: cannot send a hello from router-id %s: %s",
            address_text(&address).text, address_text(&transport->local).text, strerror(errno));
    link->unreachable = !sent;
}

static bool belongs_to_another(const struct link *link, u32 address)
{
    for (const struct link *other = link->transport->links; other; other = other->next)
        if (other != link && (other->peer == address || other->remote == address))
            return true;
    return false;
}

/* Makes the listener demand the link's key from `remote`. */
static void guard_listener(struct link *link, u32 remote)
{
    const int listener = event_get_fd(link->transport->listener);

    /* A hello is not signed, and must not be able to change the key of another peer's address. */
    if (belongs_to_another(link, remote))
        remote = link->peer;
    if (link->remote != link->peer && !belongs_to_another(link, link->remote))
        md5_key_install(listener, link->remote, &(struct md5_key){0});
    link->remote = remote;
    link->guarded = md5_key_install(listener, link->peer, &link->key) &&
                    md5_key_install(listener, remote, &link->key);
    if (!link->guarded)
        io_log(link->transport, link->peer, LOG_ERR, "the kernel refuses its MD5 key");
    /* A connection that is waiting now was made before the key applied. */
    for (int fd, count = 0;
         link->key.size && count < MAX_DRAINED && (fd = accept(listener, NULL, NULL)) >= 0; count++)
        close(fd);
}

static void io_expect(void *context, u32 peer, u32 remote)
{
    struct link *link = find_link(context, peer);

    if (remote != link->remote)
        guard_listener(link, remote);
}

/* If this fails the speaker hears nothing, and gives up when its timer says. */
static void io_connect(void *context, u32 peer, u32 remote)
{
    struct ldp_transport *transport = context;
    struct link *link = find_link(transport, peer);
    const int fd = socket_bound(SOCK_STREAM, &transport->local, 0);

    if (fd >= 0 && (!link->key.size || md5_key_install(fd, remote, &link->key))) {
        link->connection = connection_open(transport->base, fd, remote, &connection_handlers, link);
        return;
    }
    io_log(transport, peer, LOG_ERR, strerror(errno));
    if (fd >= 0)
        close(fd);
}

static void io_send(void *context, u32 peer, const struct ldp_pdu *pdu)
{
    const struct ldp_transport *transport = context;
    struct connection *connection = find_link(transport, peer)->connection;

    if (connection)
        connection_send(connection, pdu,
                        ldp_labels_issued(transport->speaker) != transport->labels_applied);
}

static void io_close(void *context, u32 peer)
{
    struct link *link = find_link(context, peer);

    connection_close(link->connection);
    link->connection = NULL;
}

static u32 source_of(const struct sockaddr_storage *from)
{
    const struct address address = address_from_socket((const struct sockaddr *)from);

    return ldp_address_of(&address);
}

static void on_hello(evutil_socket_t fd, short events UNUSED, void *context)
{
    const struct ldp_transport *transport = context;
    u8 data[LDP_LENGTH_END + LDP_MAX_PDU_LENGTH];

    for (int count = 0; count < HELLOS_A_TURN; count++) {
        struct sockaddr_storage from;
        socklen_t from_size = sizeof(from);
        const ssize_t size =
            recvfrom(fd, data, sizeof(data), 0, (struct sockaddr *)&from, &from_size);

        if (size < 0)
            return;
        if (find_link(transport, source_of(&from)))
            ldp_receive_hello(stir(transport), source_of(&from), data, size, monotonic_ms());
    }
}

/* Returns NULL unless the speaker wants the connection, and the listener has checked any key. */
static struct link *admit(struct ldp_transport *transport, u32 source)
{
    struct link *link = find_link(transport, ldp_accept(stir(transport), source, monotonic_ms()));

    if (!link || !link->key.size ||
        (link->guarded && (source == link->peer || source == link->remote)))
        return link;
    ldp_disconnected(transport->speaker, link->peer, "its connection was not signed",
                     monotonic_ms());
    return NULL;
}

static void on_connection(evutil_socket_t listener, short events UNUSED, void *context)
{
    struct ldp_transport *transport = context;
    struct sockaddr_storage from;
    socklen_t from_size = sizeof(from);
    const int fd =
        accept4(listener, (struct sockaddr *)&from, &from_size, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (fd < 0)
        return;

    const u32 source = source_of(&from);
    struct link *link = admit(transport, source);

    if (link) {
        link->connection = connection_open(transport->base, fd, 0, &connection_handlers, link);
    } else {
        const struct address address = ldp_to_address(source);

        log_limited(&transport->stranger_limit, LOG_INFO, "refused an LDP connection from %s",
                    address_text(&address).text);
        close(fd);
    }
}

struct ldp_transport *ldp_transport_new(struct event_base *base, int hello_fd, int listener_fd,
                                        struct event *stirred)
{
    struct ldp_transport *transport = malloc(sizeof(*transport));
    const struct ldp_io io = {transport, io_send_hello, io_expect, io_connect,
                              io_send,   io_close,      io_log};

    if (!transport)
        return NULL;
    *transport = (struct ldp_transport){
        .base = base,
        .stirred = stirred,
        .hello = event_new(base, hello_fd, EV_READ | EV_PERSIST, on_hello, transport),
        .listener = event_new(base, listener_fd, EV_READ | EV_PERSIST, on_connection, transport),
        .speaker = ldp_speaker_new(&io, monotonic_ms()),
    };
    if (transport->hello && transport->listener && transport->speaker)
        return transport;
    ldp_transport_free(transport);
    return NULL;
}

/* Frees the links that have neither a pseudowire nor a key. */
static void sweep_links(struct ldp_transport *transport)
{
    for (struct link **at = &transport->links, *link; (link = *at);) {
        if (link->wanted || link->key.size) {
            at = &link->next;
        } else {
            *at = link->next;
            free(link);
        }
    }
}

void ldp_transport_free(struct ldp_transport *transport)
{
    ldp_speaker_free(transport->speaker);
    for (struct link *link = transport->links, *next; link; link = next) {
        next = link->next;
        free(link);
    }
    if (transport->hello)
        event_free(transport->hello);
    if (transport->listener)
        event_free(transport->listener);
    free(transport);
}

struct ldp_speaker *ldp_transport_speaker(const struct ldp_transport *transport)
{
    return transport->speaker;
}

bool ldp_transport_set_keys(struct ldp_transport *transport, const struct md5_key *keys,
                            size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!get_link(transport, keys[i].peer))
            return false;
    for (struct link *link = transport->links; link; link = link->next) {
        struct md5_key key = {0};

        for (size_t i = 0; i < count; i++)
            if (keys[i].peer == link->peer)
                key = keys[i];
        if (memcmp(&key, &link->key, sizeof(key)) == 0)
            continue;
        link->key = key;
        guard_listener(link, link->remote);
        ldp_restart_session(stir(transport), link->peer, "the MD5 key has changed", monotonic_ms());
    }
    return true;
}

bool ldp_transport_configure(struct ldp_transport *transport, const struct ldp_settings *settings,
                             const struct ldp_pw *pws, size_t count)
{
    for (struct link *link = transport->links; link; link = link->next)
        link->wanted = false;
    for (size_t i = 0; i < count; i++) {
        struct link *link = get_link(transport, ldp_address_of(&pws[i].config.peer));

        if (!link)
            return false;
        link->wanted = true;
    }
    transport->local = ldp_to_address(settings->router_id);
    if (!ldp_configure(stir(transport), settings, pws, count, monotonic_ms()))
        return false;
    sweep_links(transport);
    /* Only now do we know whom to hear. */
    event_add(transport->hello, NULL);
    event_add(transport->listener, NULL);
    return true;
}

bool ldp_transport_mark_held(struct ldp_transport *transport)
{
    bool any = false;

    transport->labels_marked = ldp_labels_issued(transport->speaker);
    for (const struct link *link = transport->links; link; link = link->next)
        if (link->connection)
            any |= connection_mark_held(link->connection);
    return any;
}

void ldp_transport_release_marked(struct ldp_transport *transport)
{
    transport->labels_applied = transport->labels_marked;
    for (const struct link *link = transport->links; link; link = link->next)
        if (link->connection)
            connection_release_marked(link->connection);
}
