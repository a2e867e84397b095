#include "slowpath/worker.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"

#define BATCH 64

/* How soon after a frame the failures and overruns are counted. */
#define CHORES_NS (20 * NS_PER_MS)

/* How soon a device that was too busy to take frames is tried again. */
#define RETRY_NS NS_PER_MS

/*
 * Being woken costs more than a packet does. So while packets for bundles come closer together than
 * this, the worker sleeps for as long and then takes them as a batch.
 */
#define NAP_NS (150 * NS_PER_US)

#define SLICE_NS (200 * NS_PER_US)

#define NEVER 0

static u32 socket_count(const struct worker *worker)
{
    return worker->dispatcher.transmitter.port_count;
}

static struct queue_socket *socket_at(const struct worker *worker, u32 index)
{
    return &worker->dispatcher.transmitter.ports[index];
}

static int sockets_map(const struct worker *worker)
{
    return worker->dispatcher.channels->maps->of[MAP_SOCKETS].fd;
}

bool worker_open(struct worker *worker, struct channels *channels, u32 recirc_entrance, u32 queue,
                 u32 most, struct error *error)
{
    *worker = (struct worker){
        .dispatcher.channels = channels,
        .dispatcher.timers = calloc(1, sizeof(struct timers)),
        .dispatcher.transmitter = {.long_frames = -1,
                                   .ports = calloc(most + 1, sizeof(struct queue_socket))},
        .queues = calloc(most + 1, sizeof(*worker->queues)),
        .waits = calloc(most + 2, sizeof(*worker->waits)),
        .wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
    };
    if (!worker->dispatcher.transmitter.ports || !worker->dispatcher.timers || !worker->queues ||
        !worker->waits || worker->wake_fd < 0)
        return fail_errno(error, errno, "cannot make a worker");
    return transmit_open(&worker->dispatcher.transmitter, recirc_entrance, queue, error);
}

bool worker_add_socket(struct worker *worker, struct queue_place place, struct served_queue queue,
                       struct error *error)
{
    const u32 index = socket_count(worker);

    if (!socket_open(socket_at(worker, index), place, error))
        return false;
    worker->queues[index] = queue;
    worker->waits[index] = (struct pollfd){socket_fd(socket_at(worker, index)), POLLIN, 0};
    worker->dispatcher.transmitter.port_count++;
    return true;
}

/* Takes one batch from each socket, so that no queue starves another. Returns how many frames. */
static u32 serve_sockets(struct worker *worker)
{
    struct frame frames[BATCH];
    u32 total = 0;

    for (u32 i = 0; i < socket_count(worker); i++) {
        const u32 count = socket_receive(socket_at(worker, i), frames, BATCH);

        if (!count)
            continue;
        dispatch_frames(&worker->dispatcher, frames, count);
        socket_recycle(socket_at(worker, i), frames, count);
        total += count;
    }
    return total;
}

/* The kernel does not say whose frames these were, so they are counted for the node. */
static void count_failures(const struct worker *worker, struct queue_socket *socket,
                           enum direction direction)
{
    channels_count_reason(worker->dispatcher.channels, NO_PSEUDOWIRE, direction, REASON_SEND_FAILED,
                          socket->failures);
    socket->failures = 0;
}

static void do_chores(struct worker *worker)
{
    count_failures(worker, &worker->dispatcher.transmitter.recirc, FROM_CORE);
    for (u32 i = 0; i < socket_count(worker); i++) {
        count_failures(worker, socket_at(worker, i), TOWARDS_CORE);
        channels_count_reason(worker->dispatcher.channels, NO_PSEUDOWIRE,
                              worker->queues[i].direction, REASON_OVERLOAD,
                              socket_new_overruns(socket_at(worker, i)));
    }
}

/*
 * What a worker sends waits in its CPU's queues in the kernel. If the worker moved, its next frames
 * could overtake those.
 */
static void stay_on(int cpu)
{
    cpu_set_t cpus;

    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    sched_setaffinity(0, sizeof(cpus), &cpus);
}

/* From Linux 6.12, a thread that asks for a short slice need not wait for another's to end. */
static void ask_for_short_slice(void)
{
    struct {
        u32 size, policy;
        u64 flags;
        s32 nice;
        u32 priority;
        u64 runtime_ns, deadline_ns, period_ns;
    } attributes = {sizeof(attributes), SCHED_OTHER, .nice = getpriority(PRIO_PROCESS, 0),
                    .runtime_ns = SLICE_NS};

    syscall(SYS_sched_setattr, 0, &attributes, 0);
}

static u64 earlier(u64 one, u64 other)
{
    return one == NEVER || (other != NEVER && other < one) ? other : one;
}

static void wait_until(struct worker *worker, u64 when_ns, bool heeds_sockets)
{
    const u64 now = monotonic_ns();
    const u64 left = when_ns > now ? when_ns - now : 0;
    const struct timespec timeout = {left / NS_PER_SECOND, left % NS_PER_SECOND};
    eventfd_t signals;
    const u32 skipped = heeds_sockets ? 0 : socket_count(worker);

    ppoll(worker->waits + skipped, socket_count(worker) + 2 - skipped,
          when_ns == NEVER ? NULL : &timeout, NULL);
    if (worker->waits[socket_count(worker)].revents)
        eventfd_read(worker->wake_fd, &signals);
}

static void *run(void *data)
{
    struct worker *const worker = data;
    struct dispatcher *const dispatcher = &worker->dispatcher;
    u64 chores_at = NEVER;
    u64 busy_at = 0;

    stay_on(worker->cpu);
    ask_for_short_slice();
    worker->waits[socket_count(worker)] = (struct pollfd){worker->wake_fd, POLLIN, 0};
    worker->waits[socket_count(worker) + 1] =
        (struct pollfd){worker->lines ? worker->lines->epoll_fd : -1, POLLIN, 0};
    while (!__atomic_load_n(&worker->stopping, __ATOMIC_ACQUIRE)) {
        u64 lines_at = NEVER;
        const u32 frames = serve_sockets(worker) +
                           (worker->lines ? lines_serve(worker->lines, dispatcher, &lines_at) : 0);
        const u64 now = monotonic_ns();

        if (__atomic_exchange_n(&worker->updated, false, __ATOMIC_ACQUIRE))
            dispatch_update(dispatcher);
        dispatch_timers(dispatcher);
        if (frames && chores_at == NEVER)
            chores_at = now + CHORES_NS;
        if (chores_at != NEVER && now >= chores_at) {
            do_chores(worker);
            chores_at = NEVER;
        }

        const u64 retry_at = transmit_flush(&dispatcher->transmitter) ? NEVER : now + RETRY_NS;
        const u64 due_at = earlier(earlier(timers_next(dispatcher->timers), lines_at),
                                   earlier(chores_at, retry_at));
        const bool naps =
            frames && frames < BATCH && dispatcher->met_bundles && now - busy_at < 2 * NAP_NS;

        busy_at = frames ? now : busy_at;
        dispatcher->met_bundles = false;
        if (!frames || naps)
            wait_until(worker, naps ? earlier(due_at, now + NAP_NS) : due_at, !naps);
    }
    for (u32 round = 0; round < QUEUE_FRAMES_MAX / BATCH && serve_sockets(worker); round++)
        transmit_flush(&worker->dispatcher.transmitter);
    dispatch_drain(dispatcher);
    do_chores(worker);
    transmit_flush(&worker->dispatcher.transmitter);
    return NULL;
}

bool worker_start(struct worker *worker, struct error *error)
{
    const int status = pthread_create(&worker->thread, NULL, run, worker);

    if (status)
        return fail_errno(error, status, "cannot start a worker");
    pthread_setname_np(worker->thread, "hcpw-rohc");
    worker->running = true;
    return true;
}

bool worker_publish(const struct worker *worker, struct error *error)
{
    for (u32 i = 0; i < socket_count(worker); i++) {
        if (bpf_map_update_elem(sockets_map(worker), &worker->queues[i].map_index,
                                &worker->waits[i].fd, BPF_ANY))
            return fail_errno(error, errno, "cannot give the programs an AF_XDP socket");
    }
    return true;
}

void worker_withdraw(const struct worker *worker)
{
    for (u32 i = 0; worker->running && i < socket_count(worker); i++)
        bpf_map_delete_elem(sockets_map(worker), &worker->queues[i].map_index);
}

void worker_note_update(struct worker *worker)
{
    __atomic_store_n(&worker->updated, true, __ATOMIC_RELEASE);
    eventfd_write(worker->wake_fd, 1);
}

void worker_stop(struct worker *worker)
{
    if (!worker->running)
        return;
    __atomic_store_n(&worker->stopping, true, __ATOMIC_RELEASE);
    eventfd_write(worker->wake_fd, 1);
    pthread_join(worker->thread, NULL);
    worker->running = worker->stopping = false;
}

void worker_close(struct worker *worker)
{
    worker_stop(worker);
    for (u32 i = 0; i < socket_count(worker); i++)
        socket_close(socket_at(worker, i));
    transmit_close(&worker->dispatcher.transmitter);
    if (worker->wake_fd >= 0)
        close(worker->wake_fd);
    free(worker->dispatcher.transmitter.ports);
    free(worker->dispatcher.timers);
    free(worker->queues);
    free(worker->waits);
}
