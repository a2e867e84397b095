#include "slowpath/slowpath.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "base/hash.h"
#include "slowpath/worker.h"

/* No more than the recirculation veth has queues. */
#define WORKERS_MAX 64

/* The frames that may wait on a port are shared among its queues, down to this many for each. */
#define PORT_FRAMES      4096
#define QUEUE_FRAMES_MIN 512

/* Speech should not wait behind the machine's other work. */
#define WORKER_NICENESS (-10)

struct slowpath {
    struct channels channels;
    struct lines lines;
    bool is_paused; /* the workers have been stopped for a change to the lines */
    u32 worker_count;
    struct worker workers[WORKERS_MAX];
};

static const struct port *port_at(const struct maps *maps, u32 index)
{
    return (const struct port *)maps->of[MAP_PORTS].memory + index;
}

static bool ports_punt(const struct maps *maps)
{
    for (u32 slot = 1; slot < maps_slot_count(maps); slot++)
        if (maps_record(maps, slot)->slot && punts_payload(&maps_record(maps, slot)->pw))
            return true;
    return false;
}

/* The recirculation exit is the port with no role. */
static u32 queues_of(const struct port *port, bool all_ports)
{
    return port->ifindex && (!port->flags || all_ports) ? port->socket_count : 0;
}

static u32 frames_for(u32 queues)
{
    u32 frames = QUEUE_FRAMES_MAX;

    while (frames > QUEUE_FRAMES_MIN && frames * queues > PORT_FRAMES)
        frames /= 2;
    return frames;
}

/* Lists the CPUs that this process may use, starting from the one that the kernel chose for it. */
static u32 list_cpus(int cpus[WORKERS_MAX])
{
    const int first = sched_getcpu() < 0 ? 0 : sched_getcpu();
    cpu_set_t allowed;
    u32 count = 1;

    cpus[0] = first;
    if (sched_getaffinity(0, sizeof(allowed), &allowed))
        return count;
    for (int step = 1; step < CPU_SETSIZE && count < WORKERS_MAX; step++) {
        if (CPU_ISSET((first + step) % CPU_SETSIZE, &allowed))
            cpus[count++] = (first + step) % CPU_SETSIZE;
    }
    return count;
}

/* Workers send on the recirculation queues from this one on; tc fills the rest (see bpf/divert.h).
 */
static u32 first_own_queue(u32 recirc_queues)
{
    return recirc_queues > 1 ? (recirc_queues + 1) / 2 : 0;
}

/* One for each queue of the port that has most, as far as there are CPUs and queues to send on. */
static bool open_workers(struct slowpath *slowpath, u32 recirc_entrance, bool all_ports,
                         struct error *error)
{
    int cpus[WORKERS_MAX];
    const u32 cpu_count = list_cpus(cpus);
    u32 wanted = 1;
    u32 sockets = 0;
    u32 recirc_queues = 0;

    for (u32 i = 0; i < PORT_SLOTS; i++) {
        const struct port *const port = port_at(slowpath->channels.maps, i);
        const u32 queues = queues_of(port, all_ports);

        wanted = queues > wanted ? queues : wanted;
        sockets += queues;
        recirc_queues += port->flags ? 0 : queues;
    }

    const u32 first_queue = first_own_queue(recirc_queues);

    if (first_queue)
        wanted = recirc_queues - first_queue;
    while (slowpath->worker_count < wanted && slowpath->worker_count < cpu_count) {
        const u32 number = slowpath->worker_count++;

        if (!worker_open(&slowpath->workers[number], &slowpath->channels, recirc_entrance,
                         first_queue + number, sockets, error))
            return false;
        slowpath->workers[number].cpu = cpus[number];
    }
    return true;
}

static bool open_port(struct slowpath *slowpath, const struct port *port, u32 queues,
                      struct error *error)
{
    for (u32 queue = 0; queue < queues; queue++) {
        const struct queue_place place = {port->ifindex, queue, frames_for(queues)};
        const struct served_queue served = {port->first_socket + queue,
                                            port->flags & PORT_CORE ? FROM_CORE : TOWARDS_CORE};

        if (!worker_add_socket(&slowpath->workers[queue % slowpath->worker_count], place, served,
                               error))
            return false;
    }
    return true;
}

static bool open_all(struct slowpath *slowpath, const struct maps *maps, u32 recirc_entrance,
                     struct error *error)
{
    const bool all_ports = ports_punt(maps);

    slowpath->channels.lines = &slowpath->lines;
    if (!lines_open(&slowpath->lines, maps, error) ||
        !channels_move(&slowpath->channels, maps, error) ||
        !open_workers(slowpath, recirc_entrance, all_ports, error))
        return false;
    slowpath->workers[0].lines = &slowpath->lines;
    for (u32 i = 0; i < PORT_SLOTS; i++) {
        const struct port port = *port_at(maps, i);

        if (!open_port(slowpath, &port, queues_of(&port, all_ports), error))
            return false;
    }
    return true;
}

struct slowpath *slowpath_open(const struct maps *maps, u32 recirc_entrance, struct error *error)
{
    struct slowpath *const slowpath = calloc(1, sizeof(*slowpath));

    if (!slowpath) {
        fail_errno(error, ENOMEM, "cannot open the slow path");
        return NULL;
    }
    if (!open_all(slowpath, maps, recirc_entrance, error)) {
        slowpath_close(slowpath);
        return NULL;
    }
    /* The workers inherit it. Without the right to ask, they run as any process does. */
    setpriority(PRIO_PROCESS, 0, WORKER_NICENESS);
    return slowpath;
}

bool slowpath_start(struct slowpath *slowpath, struct error *error)
{
    for (u32 i = 0; i < slowpath->worker_count; i++) {
        if (!worker_start(&slowpath->workers[i], error) ||
            !worker_publish(&slowpath->workers[i], error))
            return false;
    }
    return true;
}

/* Meanwhile frames wait in the sockets. */
static void pause_workers(struct slowpath *slowpath)
{
    slowpath->is_paused |= slowpath->workers[0].running;
    for (u32 i = 0; i < slowpath->worker_count; i++)
        worker_stop(&slowpath->workers[i]);
}

static bool resume_workers(struct slowpath *slowpath, struct error *error)
{
    const bool was_paused = slowpath->is_paused;

    slowpath->is_paused = false;
    return !was_paused || slowpath_start(slowpath, error);
}

bool slowpath_set_line(struct slowpath *slowpath, u32 index, u32 opening, int fd,
                       struct error *error)
{
    pause_workers(slowpath);
    return lines_adopt(&slowpath->lines, index, opening, fd, error);
}

bool slowpath_update(struct slowpath *slowpath, const struct pw_record *records, u32 count,
                     struct error *error)
{
    if (slowpath->lines.digest != lines_digest(records, count)) {
        pause_workers(slowpath);
        if (!lines_assign(&slowpath->lines, records, count, error))
            return false;
    }

    const bool done = channels_update(&slowpath->channels, records, count, error);

    worker_note_update(&slowpath->workers[0]);
    return done && resume_workers(slowpath, error);
}

bool slowpath_move(struct slowpath *slowpath, const struct maps *maps, struct error *error)
{
    pause_workers(slowpath);
    lines_move(&slowpath->lines, maps);
    return channels_move(&slowpath->channels, maps, error) && resume_workers(slowpath, error);
}

u64 slowpath_binding(const struct maps *maps)
{
    const bool all_ports = ports_punt(maps);
    u64 digest = HASH_START + maps->of[MAP_SOCKETS].id;

    for (u32 i = 0; i < PORT_SLOTS; i++) {
        const struct port *const port = port_at(maps, i);
        const u32 flags = port->flags & (PORT_CORE | PORT_PASSES_OFFLOAD);
        const u64 facts = (u64)port->ifindex << 32 | flags << 24 | port->first_socket << 12 |
                          queues_of(port, all_ports);

        /* The exit counts in any case, since a new one means a new entrance. */
        if (port->ifindex && port->socket_count)
            digest = hash_octets(digest, &facts, sizeof(facts));
    }
    return digest;
}

void slowpath_close(struct slowpath *slowpath)
{
    for (u32 i = 0; i < slowpath->worker_count; i++)
        worker_withdraw(&slowpath->workers[i]);
    for (u32 i = 0; i < slowpath->worker_count; i++)
        worker_close(&slowpath->workers[i]);
    channels_close(&slowpath->channels);
    lines_close(&slowpath->lines);
    free(slowpath);
}
