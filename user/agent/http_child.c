#include "agent/http_child.h"

#include <event2/http.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>

#include "process/child.h"
#include "process/privileges.h"

#define TIMEOUT_SECONDS  10
#define MAX_HEADERS_SIZE 8192
#define MAX_WAITING      64
#define MAX_UNSENT       (64 << 20)
#define CONTENT_TYPE     "text/plain; version=0.0.4; charset=utf-8"

struct http_child {
    struct event_base *base;
    struct channel *channel;
    struct evhttp_request *waiting[MAX_WAITING];
    size_t waiting_count;
    size_t asked_count; /* of those, how many came before we asked the agent */
    size_t unsent;      /* octets that clients have yet to take */
};

static void ask_agent(struct http_child *child)
{
    if (child->asked_count || !child->waiting_count)
        return;
    child->asked_count = child->waiting_count;
    channel_send(child->channel, FROM_HTTP_SCRAPE, NULL, 0);
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct http_child *child = context;

    if (child->waiting_count == MAX_WAITING) {
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
        return;
    }
    child->waiting[child->waiting_count++] = request;
    ask_agent(child);
}

static void on_sent(const void *text, size_t size, void *context)
{
    struct http_child *child = context;

    child->unsent -= size;
    free((void *)text);
}

static void answer(struct http_child *child, struct evhttp_request *request,
                   const struct channel_message *text)
{
    const size_t size = evhttp_request_get_command(request) == EVHTTP_REQ_HEAD ? 0 : text->size;
    void *copy = text->size && child->unsent < MAX_UNSENT ? malloc(text->size) : NULL;

    if (!copy ||
        evbuffer_add_reference(evhttp_request_get_output_buffer(request),
                               memcpy(copy, text->data, size), size, on_sent, child) != 0) {
        free(copy);
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
        return;
    }
    child->unsent += size;
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", CONTENT_TYPE);
    evhttp_send_reply(request, HTTP_OK, "OK", NULL);
}

/* A request that came after we asked waits for newer figures. */
static bool on_text(void *context, const struct channel_message *message)
{
    struct http_child *child = context;

    for (size_t i = 0; i < child->asked_count; i++)
        answer(child, child->waiting[i], message);
    child->waiting_count -= child->asked_count;
    memmove(child->waiting, child->waiting + child->asked_count,
            child->waiting_count * sizeof(struct evhttp_request *));
    child->asked_count = 0;
    ask_agent(child);
    return true;
}

static void on_closed(void *context)
{
    const struct http_child *child = context;

    event_base_loopbreak(child->base);
}

static void resume_accepting(evutil_socket_t fd UNUSED, short events UNUSED, void *listener)
{
    evconnlistener_enable(listener);
}

/* With no descriptor left, the waiting connection would wake us without end. */
static void pause_accepting(struct evconnlistener *listener, void *context UNUSED)
{
    const struct timeval pause = {.tv_sec = 1};

    if (event_base_once(evconnlistener_get_base(listener), -1, EV_TIMEOUT, resume_accepting,
                        listener, &pause) == 0)
        evconnlistener_disable(listener);
}

bool http_child_run(struct event_base *base, const char *user, struct error *error)
{
    static const struct channel_handlers handlers = {SIZE_MAX, on_text, on_closed};
    struct http_child child = {.base = base};
    struct evhttp *http = evhttp_new(base);
    struct evhttp_bound_socket *bound =
        http ? evhttp_accept_socket_with_handle(http, CHILD_FIRST_FD) : NULL;

    child.channel = channel_open(base, CHILD_CHANNEL_FD, &handlers, &child);
    if (!bound || !child.channel || evhttp_set_cb(http, "/metrics", on_request, &child) != 0)
        return fail(error, "out of memory");
    evconnlistener_set_error_cb(evhttp_bound_socket_get_listener(bound), pause_accepting);
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_timeout(http, TIMEOUT_SECONDS);
    evhttp_set_max_headers_size(http, MAX_HEADERS_SIZE);
    evhttp_set_max_body_size(http, 0);
    if (!privileges_drop(user, error))
        return false;
    event_base_dispatch(base);
    return true;
}
