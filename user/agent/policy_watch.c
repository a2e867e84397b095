#include "agent/policy_watch.h"

static void on_change(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    const struct policy_source *source = context;

    if (net_monitor_read(source->monitor, NULL, NULL))
        datapath_review_path(source->datapath);
}

void policy_watch_start(struct policy_watch *watch, struct event_base *base,
                        struct datapath *datapath)
{
    static const enum net_topic topics[] = {NET_TOPIC_NFTABLES, NET_TOPIC_IPSEC, NET_TOPIC_TC};
    struct error ignored;

    for (size_t i = 0; i < ARRAY_SIZE(topics); i++) {
        struct policy_source *source = &watch->sources[topics[i]];

        source->datapath = datapath;
        source->monitor = net_monitor_open(topics[i], &ignored);
        if (source->monitor)
            source->event = event_new(base, net_monitor_fd(source->monitor), EV_READ | EV_PERSIST,
                                      on_change, source);
        if (source->event)
            event_add(source->event, NULL);
    }
}

void policy_watch_stop(struct policy_watch *watch)
{
    for (size_t i = 0; i < ARRAY_SIZE(watch->sources); i++) {
        if (watch->sources[i].event)
            event_free(watch->sources[i].event);
        net_monitor_close(watch->sources[i].monitor);
    }
    *watch = (struct policy_watch){0};
}
