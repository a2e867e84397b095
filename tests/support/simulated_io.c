#include "support/simulated_io.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

static enum reason keep(struct sent_frames *sent, const struct engine_frame *frame)
{
    if (sent->count)
        sent->earlier[(sent->count - 1) % SIMULATED_FRAMES] = sent->last;
    sent->count++;
    sent->dscp = frame->dscp;
    sent->last.size = 0;
    for (size_t i = 0; i < ENGINE_FRAME_PARTS; i++)
        if (frame->parts[i].size)
            packet_append(&sent->last, frame->parts[i].data, frame->parts[i].size);
    return REASON_NONE;
}

const struct packet *sent_frame(const struct sent_frames *sent, u32 number)
{
    return number + 1 == sent->count ? &sent->last : &sent->earlier[number % SIMULATED_FRAMES];
}

static enum reason to_tunnel(struct engine_io *io, const struct engine_frame *frame)
{
    return keep(&((struct simulated_io *)io)->to_tunnel, frame);
}

static enum reason to_attachment(struct engine_io *io, const struct engine_frame *frame)
{
    return keep(&((struct simulated_io *)io)->to_attachment, frame);
}

static void wake_at(struct engine_io *io, u64 when_ns)
{
    struct simulated_io *const world = (struct simulated_io *)io;

    if (!world->wake_ns || when_ns < world->wake_ns)
        world->wake_ns = when_ns > io->now_ns ? when_ns : io->now_ns + 1;
}

static void set_clock(struct simulated_io *world, u64 now_ns)
{
    world->io.now_ns = now_ns;
    world->io.now_ms = now_ns / NS_PER_MS;
}

static void wake(struct simulated_io *world)
{
    world->wake_ns = 0;
    if (world->engine->on_time)
        world->engine->on_time(world->state, &world->io);
}

struct simulated_io *simulated_open(const struct engine *engine, const struct pw *pw)
{
    struct simulated_io *const world = aligned_alloc(_Alignof(struct simulated_io), sizeof(*world));

    if (!world)
        return NULL;
    memset(world, 0, sizeof(*world));
    world->io = (struct engine_io){
        .room = 1496,
        .path_works = true,
        .line_works = true,
        .stats = {&world->counters,
                  {world->flows[TOWARDS_CORE], world->flows[FROM_CORE]},
                  {SIMULATED_FLOWS, SIMULATED_FLOWS},
                  &world->entry},
        .to_tunnel = to_tunnel,
        .to_attachment = to_attachment,
        .wake_at = wake_at,
    };
    world->engine = engine;
    world->state = calloc(1, engine->state_size);
    if (!world->state || !engine->update(world->state, pw, &world->io.stats)) {
        simulated_close(world);
        return NULL;
    }
    set_clock(world, NS_PER_SECOND);
    wake(world);
    return world;
}

void simulated_close(struct simulated_io *world)
{
    if (world->state && world->engine->close)
        world->engine->close(world->state);
    free(world->state);
    free(world);
}

bool simulated_update(struct simulated_io *world, const struct pw *pw)
{
    const bool done = world->engine->update(world->state, pw, &world->io.stats);

    wake(world);
    return done;
}

void simulated_wait(struct simulated_io *world, u64 ns)
{
    const u64 end_ns = world->io.now_ns + ns;

    while (world->wake_ns && world->wake_ns <= end_ns) {
        set_clock(world, world->wake_ns);
        wake(world);
    }
    set_clock(world, end_ns);
}

enum reason simulated_from_attachment(struct simulated_io *world, const struct packet *packet)
{
    return world->engine->from_attachment(world->state, &world->io,
                                          (struct octets){packet->bytes, packet->size});
}

enum reason simulated_from_tunnel(struct simulated_io *world, const struct packet *payload)
{
    return world->engine->from_tunnel(world->state, &world->io,
                                      (struct octets){payload->bytes, payload->size});
}
