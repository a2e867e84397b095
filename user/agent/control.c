#include "agent/control.h"

#include <errno.h>
#include <event2/listener.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "datapath/state/runtime.h"
#include "process/channel.h"

#define MAX_CLIENTS    32
#define ANSWER_SECONDS 120 /* a reload may have programs to verify */

enum answer {
    ANSWER_DONE,
    ANSWER_FAILED,
};

struct client {
    struct control *control;
    struct channel *channel; /* NULL if the place is free */
};

struct control {
    struct evconnlistener *listener;
    struct sockaddr_un address;
    control_handler *handler;
    void *context;
    struct client clients[MAX_CLIENTS];
};

static struct sockaddr_un address_in(const char *runtime_dir)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    snprintf(address.sun_path, sizeof(address.sun_path), "%s/" CONTROL_SOCKET_NAME, runtime_dir);
    return address;
}

char *control_render(control_handler *handler, void *context, enum control_request request,
                     const char *argument, size_t *size, struct error *error)
{
    char *text = NULL;
    FILE *out = open_memstream(&text, size);
    const bool handled = out && handler(context, request, argument, out, error);
    const bool written = out && fclose(out) == 0;

    if (handled && written)
        return text;
    if (!written)
        fail(error, "the agent is out of memory");
    free(text);
    return NULL;
}

static bool on_request(void *context, const struct channel_message *message)
{
    const struct client *client = context;
    struct error error;
    size_t size;
    char *text = control_render(client->control->handler, client->control->context, message->type,
                                message->data, &size, &error);

    if (text)
        channel_send(client->channel, ANSWER_DONE, text, size);
    else
        channel_send(client->channel, ANSWER_FAILED, error.text, strlen(error.text));
    free(text);
    return true;
}

static void drop_client(void *context)
{
    struct client *client = context;

    channel_close(client->channel);
    client->channel = NULL;
}

/* The file's mode says the same, but somebody might change that. */
static bool is_privileged(int fd)
{
    struct ucred caller;
    socklen_t size = sizeof(caller);

    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &caller, &size) == 0 &&
           (caller.uid == 0 || caller.uid == geteuid());
}

static void on_client(struct evconnlistener *listener, evutil_socket_t fd,
                      struct sockaddr *address UNUSED, int size UNUSED, void *context)
{
    static const struct channel_handlers handlers = {PATH_MAX, on_request, drop_client};
    struct control *control = context;
    struct client *client = control->clients;

    while (client < control->clients + MAX_CLIENTS && client->channel)
        client++;
    if (client == control->clients + MAX_CLIENTS || !is_privileged(fd)) {
        close(fd);
        return;
    }
    client->control = control;
    client->channel = channel_open(evconnlistener_get_base(listener), fd, &handlers, client);
}

struct control *control_open(struct event_base *base, const char *runtime_dir,
                             control_handler *handler, void *context, struct error *error)
{
    struct control *control = malloc(sizeof(*control));

    if (!control) {
        fail(error, "out of memory");
        return NULL;
    }
    *control = (struct control){
        .address = address_in(runtime_dir), .handler = handler, .context = context};
    unlink(control->address.sun_path);

    const mode_t old_mask = umask(S_IXUSR | S_IRWXG | S_IRWXO);

    control->listener = evconnlistener_new_bind(
        base, on_client, control, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1,
        (const struct sockaddr *)&control->address, sizeof(control->address));
    umask(old_mask);
    if (control->listener)
        return control;
    fail_errno(error, errno, "cannot listen on %s", control->address.sun_path);
    free(control);
    return NULL;
}

void control_close(struct control *control)
{
    if (!control)
        return;
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        drop_client(&control->clients[i]);
    unlink(control->address.sun_path);
    evconnlistener_free(control->listener);
    free(control);
}

static bool receive_all(int fd, void *data, size_t size)
{
    return !size || recv(fd, data, size, MSG_WAITALL) == (ssize_t)size;
}

static bool converse(int fd, enum control_request request, const char *argument, FILE *out,
                     struct error *error)
{
    const struct timeval patience = {.tv_sec = ANSWER_SECONDS};
    struct channel_header header = {request, strlen(argument)};
    struct iovec parts[] = {{&header, sizeof(header)}, {(void *)argument, header.size}};
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};

    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    if (sendmsg(fd, &message, MSG_NOSIGNAL) < 0 || !receive_all(fd, &header, sizeof(header)))
        return fail(error, "the agent did not answer");

    char *text = calloc(1, (size_t)header.size + 1);
    const bool whole = text && receive_all(fd, text, header.size);

    if (whole && header.type == ANSWER_DONE)
        fputs(text, out);
    else
        fail(error, "%s", whole ? text : "the agent's answer was cut short");
    free(text);
    return whole && header.type == ANSWER_DONE;
}

enum control_outcome control_ask(const char *runtime_dir, enum control_request request,
                                 const char *argument, FILE *out, struct error *error)
{
    const struct sockaddr_un address = address_in(runtime_dir);
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    enum control_outcome outcome = CONTROL_FAILED;

    if (fd >= 0 && connect(fd, (const struct sockaddr *)&address, sizeof(address)) == 0) {
        outcome = converse(fd, request, argument, out, error) ? CONTROL_DONE : CONTROL_FAILED;
    } else if (errno == ENOENT || errno == ECONNREFUSED) {
        fail(error, "no agent is running in %s", runtime_dir);
        outcome = CONTROL_NO_AGENT;
    } else {
        fail_errno(error, errno, "cannot reach the agent at %s%s", address.sun_path,
                   errno == EACCES ? ", which answers only root" : "");
    }
    if (fd >= 0)
        close(fd);
    return outcome;
}
