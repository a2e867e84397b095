#include "slowpath/process/child.h"

#include <sys/prctl.h>

#include "process/child.h"
#include "process/privileges.h"
#include "slowpath/process/map_post.h"
#include "slowpath/slowpath.h"

struct slowpath_child {
    struct event_base *base;
    struct channel *channel;
    const char *user;
    struct maps maps[2]; /* in use, and being replaced, in turn */
    unsigned current;
    struct slowpath *slowpath;
    bool started;
    bool healthy;
    struct error *error;
};

static bool open_slowpath(struct slowpath_child *child, u32 recirc_entrance)
{
    child->slowpath = slowpath_open(&child->maps[child->current], recirc_entrance, child->error);
    if (!child->slowpath || !privileges_drop(child->user, child->error))
        return false;
    /* If the agent is killed the channel tells us, and we finish the packets that are queued. */
    prctl(PR_SET_PDEATHSIG, 0, 0, 0, 0);
    return true;
}

static bool take_maps(struct slowpath_child *child, u32 recirc_entrance)
{
    struct maps *const old = &child->maps[child->current];
    struct maps *const maps = &child->maps[child->current ^= 1];

    if (!maps_receive(CHILD_FIRST_FD, maps))
        return fail(child->error, "cannot use the agent's maps");
    if (!child->slowpath)
        return open_slowpath(child, recirc_entrance);
    if (!slowpath_move(child->slowpath, maps, child->error))
        return false;
    maps_close(old);
    return true;
}

static bool serve(struct slowpath_child *child, const struct channel_message *records)
{
    if (!slowpath_update(child->slowpath, records->data, records->size / sizeof(struct pw_record),
                         child->error) ||
        (!child->started && !slowpath_start(child->slowpath, child->error)))
        return false;
    child->started = true;
    channel_send(child->channel, FROM_SLOWPATH_SERVING, NULL, 0);
    return true;
}

static bool take_line(const struct slowpath_child *child, const struct line_handover *line)
{
    int fd = -1;

    if (line->has_descriptor && !descriptors_receive(CHILD_FIRST_FD, &fd, 1))
        return fail(child->error, "cannot take a line from the agent");
    return slowpath_set_line(child->slowpath, line->index, line->opening, fd, child->error);
}

static bool on_message(void *context, const struct channel_message *message)
{
    struct slowpath_child *child = context;

    if (message->type == TO_SLOWPATH_MAPS)
        child->healthy = take_maps(child, *(const u32 *)message->data);
    else
        child->healthy = message->type == TO_SLOWPATH_LINE ? take_line(child, message->data)
                                                           : serve(child, message);
    return child->healthy;
}

static void on_closed(void *context)
{
    const struct slowpath_child *child = context;

    event_base_loopbreak(child->base);
}

bool slowpath_child_run(struct event_base *base, const char *user, struct error *error)
{
    static const struct channel_handlers handlers = {SIZE_MAX, on_message, on_closed};
    struct slowpath_child child = {.base = base,
                                   .user = user,
                                   .maps = {maps_none(), maps_none()},
                                   .healthy = true,
                                   .error = error};

    child.channel = channel_open(base, CHILD_CHANNEL_FD, &handlers, &child);
    if (!child.channel)
        return fail(error, "out of memory");
    event_base_dispatch(base);
    if (child.slowpath)
        slowpath_close(child.slowpath);
    return child.healthy;
}
