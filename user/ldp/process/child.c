#include "ldp/process/child.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "ldp/process/transport.h"
#include "process/child.h"
#include "process/privileges.h"

#define TICK_MS      100
#define HEARTBEAT_MS 1000

/* Room for the largest table. Only the pages that a real one reaches are ever touched. */
struct report {
    size_t outcome_count;
    size_t peer_count;
    struct ldp_outcome outcomes[MAX_PSEUDOWIRES];
    struct ldp_peer_status peers[MAX_PSEUDOWIRES];
};

struct ldp_child {
    struct event_base *base;
    struct channel *channel;
    struct ldp_transport *transport;
    struct event *stirred;
    bool configured;
    bool awaits_answer;
    u64 reported_at;
    struct report *last;
    struct report *next;
    struct report reports[2];
};

static void on_stirred(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct ldp_child *child = context;
    const struct ldp_speaker *speaker = ldp_transport_speaker(child->transport);
    struct report *last = child->last, *next = child->next;

    if (!child->configured || child->awaits_answer)
        return;
    next->outcome_count = ldp_outcomes(speaker, next->outcomes, MAX_PSEUDOWIRES);
    next->peer_count = ldp_peer_statuses(speaker, next->peers, MAX_PSEUDOWIRES);

    const size_t outcomes_size = next->outcome_count * sizeof(*next->outcomes);
    const size_t peers_size = next->peer_count * sizeof(*next->peers);
    const bool holds_output = ldp_transport_mark_held(child->transport);
    const bool new_outcomes = next->outcome_count != last->outcome_count ||
                              memcmp(next->outcomes, last->outcomes, outcomes_size) != 0;
    const bool new_peers =
        next->peer_count != last->peer_count || memcmp(next->peers, last->peers, peers_size) != 0;

    if (!holds_output && !new_outcomes && !new_peers &&
        monotonic_ms() - child->reported_at < HEARTBEAT_MS)
        return;
    if (new_outcomes)
        channel_send(child->channel, FROM_LDP_OUTCOMES, next->outcomes, outcomes_size);
    channel_send(child->channel, FROM_LDP_PEERS, next->peers, peers_size);
    child->awaits_answer = true;
    child->reported_at = monotonic_ms();
    child->last = next;
    child->next = last;
}

static void on_tick(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct ldp_child *child = context;

    ldp_tick(ldp_transport_speaker(child->transport), monotonic_ms());
    event_active(child->stirred, EV_TIMEOUT, 0);
}

static bool on_message(void *context, const struct channel_message *message)
{
    struct ldp_child *child = context;
    const struct ldp_table *table = message->data;

    switch (message->type) {
    case TO_LDP_KEYS:
        return ldp_transport_set_keys(child->transport, message->data,
                                      message->size / sizeof(struct md5_key));
    case TO_LDP_TABLE:
        child->configured = true;
        return ldp_transport_configure(child->transport, &table->settings, table->pws,
                                       (message->size - sizeof(*table)) / sizeof(*table->pws));
    case TO_LDP_APPLIED:
        child->awaits_answer = false;
        ldp_transport_release_marked(child->transport);
        event_active(child->stirred, EV_TIMEOUT, 0);
        return true;
    default:
        return false;
    }
}

static void on_closed(void *context)
{
    const struct ldp_child *child = context;

    event_base_loopbreak(child->base);
}

static bool serve(struct ldp_child *child)
{
    static const struct channel_handlers handlers = {SIZE_MAX, on_message, on_closed};
    const struct timeval interval = {.tv_usec = TICK_MS * 1000};
    struct event *tick = event_new(child->base, -1, EV_PERSIST, on_tick, child);

    child->last = &child->reports[0];
    child->next = &child->reports[1];
    child->stirred = event_new(child->base, -1, 0, on_stirred, child);
    child->channel = channel_open(child->base, CHILD_CHANNEL_FD, &handlers, child);
    child->transport = ldp_transport_new(child->base, CHILD_FIRST_FD + LDP_SOCKET_HELLO,
                                         CHILD_FIRST_FD + LDP_SOCKET_LISTENER, child->stirred);
    if (!tick || !child->stirred || !child->channel || !child->transport)
        return false;
    event_add(tick, &interval);
    event_base_dispatch(child->base);
    ldp_transport_free(child->transport);
    return true;
}

bool ldp_child_run(struct event_base *base, const char *user, struct error *error)
{
    if (!privileges_drop(user, error))
        return false;

    struct ldp_child *child = calloc(1, sizeof(*child));

    if (child)
        child->base = base;

    const bool served = child && serve(child);

    free(child);
    return served || fail(error, "out of memory");
}
