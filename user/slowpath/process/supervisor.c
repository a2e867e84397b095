#include "slowpath/process/supervisor.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "slowpath/channels.h"
#include "slowpath/process/child.h"
#include "slowpath/process/map_post.h"
#include "slowpath/slowpath.h"

#define RESTART_PAUSE_MS 500
#define ANSWER_SECONDS   5 /* LDP waits meanwhile */
#define START_SECONDS    60

void workers_stop(struct workers *workers)
{
    child_stop(&workers->child);
    if (workers->map_socket)
        close(workers->map_socket);
    workers->map_socket = 0;
    workers->serving = false;
    free(workers->records);
    workers->records = NULL;
    workers->record_count = 0;
    memset(workers->openings, 0, sizeof(workers->openings));
    workers->unanswered = 0;
    workers->silent_seconds = 0;
}

bool workers_are_current(const struct workers *workers)
{
    return !workers->unanswered || !workers->serving;
}

static bool on_serving(void *context, const struct channel_message *message)
{
    struct workers *workers = context;

    if (message->type != FROM_SLOWPATH_SERVING || !workers->unanswered)
        return false;
    workers->serving = true;
    workers->silent_seconds = 0;
    if (--workers->unanswered == 0)
        workers->caught_up(workers->context);
    return true;
}

static void on_closed(void *context)
{
    struct workers *workers = context;

    child_bury(&workers->child);
    workers_stop(workers);
    workers->not_before = monotonic_ms() + RESTART_PAUSE_MS;
    workers->caught_up(workers->context);
}

static bool give_maps(struct workers *workers, const struct datapath *datapath)
{
    const u32 entrance = datapath_recirc_entrance(datapath);

    if (!maps_send(workers->map_socket, datapath_maps(datapath)))
        return false;
    channel_send(workers->child.channel, TO_SLOWPATH_MAPS, &entrance, sizeof(entrance));
    workers->generation = datapath_generation(datapath);
    workers->binding = slowpath_binding(datapath_maps(datapath));
    return true;
}

/* New maps cost a child nothing, but only a new one has the privileges to bind other sockets. */
static bool follow_maps(struct workers *workers, const struct datapath *datapath)
{
    return workers->binding == slowpath_binding(datapath_maps(datapath)) &&
           (workers->generation == datapath_generation(datapath) || give_maps(workers, datapath));
}

static bool start(struct workers *workers, const struct datapath *datapath, const char *user)
{
    static const struct channel_handlers handlers = {0, on_serving, on_closed};
    int pair[2];
    const struct child_plan plan = {SLOWPATH_CHILD_NAME, user, &handlers, workers, &pair[1], 1};
    struct error error = {"cannot give " SLOWPATH_CHILD_NAME " the maps"};

    if (monotonic_ms() < workers->not_before ||
        socketpair(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0, pair))
        return false;
    workers->map_socket = pair[0];

    const bool started =
        child_start(&workers->child, workers->base, &plan, &error) && give_maps(workers, datapath);

    close(pair[1]);
    if (!started) {
        log_limited(&workers->log_limit, LOG_ERR, "%s", error.text);
        workers_stop(workers);
    }
    return started;
}

/* Returns how many there are, and copies them if there is somewhere to. */
static size_t collect_records(const struct datapath *datapath, const struct config *config,
                              struct pw_record *records)
{
    size_t count = 0;

    for (size_t i = 0; i < config->pseudowire_count; i++) {
        const struct pw_record *record = datapath_record(datapath, config->pseudowires[i].name);

        if (!record || !needs_slow_path(&record->pw))
            continue;
        if (records)
            memcpy(&records[count], record, sizeof(*records));
        count++;
    }
    return count;
}

/* Returns whether any was given. One that cannot be now is tried at the next call. */
static bool give_lines(struct workers *workers)
{
    bool has_given = false;

    for (u32 i = 0; i < MAX_LINES; i++) {
        const struct held_line *const line = &workers->lines.of[i];

        if (workers->openings[i] == line->opening ||
            (line->is_open && !descriptors_send(workers->map_socket, &line->fd, 1)))
            continue;
        channel_send(workers->child.channel, TO_SLOWPATH_LINE,
                     &(struct line_handover){i, line->opening, line->is_open},
                     sizeof(struct line_handover));
        workers->openings[i] = line->opening;
        has_given = true;
    }
    return has_given;
}

void workers_update(struct workers *workers, const struct datapath *datapath,
                    const struct config *config)
{
    const size_t count = collect_records(datapath, config, NULL);

    line_table_publish(&workers->lines, datapath_maps(datapath));
    if (!count || (workers->child.pid && !follow_maps(workers, datapath)))
        workers_stop(workers);
    if (!count || (!workers->child.pid && !start(workers, datapath, config->node.user)))
        return;

    struct pw_record *records = calloc(count, sizeof(*records));

    if (!records)
        return;
    collect_records(datapath, config, records);
    if (give_lines(workers) || count != workers->record_count ||
        memcmp((u8 *)records, (u8 *)workers->records, count * sizeof(*records)) != 0) {
        channel_send(workers->child.channel, TO_SLOWPATH_RECORDS, records,
                     count * sizeof(*records));
        workers->unanswered++;
    }
    free(workers->records);
    workers->records = records;
    workers->record_count = count;
}

void workers_supervise(struct workers *workers, const struct datapath *datapath,
                       const struct config *config)
{
    if (workers->unanswered &&
        ++workers->silent_seconds > (workers->serving ? ANSWER_SECONDS : START_SECONDS))
        on_closed(workers);
    workers_update(workers, datapath, config);
}
