#include "slowpath/channels.h"

#include <errno.h>
#include <stdlib.h>

#include "slowpath/engines/engines.h"

bool punts_payload(const struct pw *pw)
{
    return pw_type_of(pw->config.kind)->engine || pw->config.bundle_us;
}

const struct engine *engine_for(const struct pw *pw, enum engine_role role)
{
    const struct pw_type *const type = pw_type_of(pw->config.kind);

    /* Bundles are taken whatever the settings, and may be on their way when those change. */
    if (role == ROLE_BUNDLE)
        return type->compresses && !type->has_own_lsp ? &bundle_engine : NULL;
    if (role == ROLE_OAM)
        return pw->config.control_word ? &oam_engine : NULL;
    return type->engine;
}

bool needs_slow_path(const struct pw *pw)
{
    for (enum engine_role role = 0; role < ROLE_COUNT; role++)
        if (engine_for(pw, role))
            return true;
    return false;
}

bool path_works(const struct maps *maps, u32 slot, u64 now_ms)
{
    if (slot >= maps_slot_count(maps))
        return false;

    const struct pw_record *const record = maps_record(maps, slot);

    return !record->pw.down.reason && !record->path_down.reason && !record->pw.config.shutdown &&
           is_verified(maps_pseudowire(maps, slot), now_ms);
}

static void stop_engine(struct running_engine *running)
{
    if (running->state && running->engine->close)
        running->engine->close(running->state);
    free(running->state);
    *running = (struct running_engine){0};
}

bool channels_move(struct channels *channels, const struct maps *maps, struct error *error)
{
    const u32 count = maps_slot_count(maps);
    struct pw_channel *const of = calloc(count, sizeof(*of));
    void *const summaries = of ? map_memory(&maps->of[MAP_SUMMARIES]) : NULL;

    if (!summaries) {
        free(of);
        return fail_errno(error, ENOMEM, "cannot list the pseudowires");
    }
    for (u32 slot = 0; slot < count; slot++) {
        if (slot < channels->count) {
            of[slot] = channels->of[slot];
            memset(channels->of[slot].engines, 0, sizeof(of[slot].engines));
        }
        pthread_mutex_init(&of[slot].lock, NULL);
    }
    channels_close(channels);
    *channels = (struct channels){maps, summaries, of, count, channels->lines};
    return true;
}

void channels_close(struct channels *channels)
{
    for (u32 slot = 0; slot < channels->count; slot++) {
        for (enum engine_role role = 0; role < ROLE_COUNT; role++)
            stop_engine(&channels->of[slot].engines[role]);
        pthread_mutex_destroy(&channels->of[slot].lock);
    }
    free(channels->of);
    if (channels->summaries)
        map_release_memory(&channels->maps->of[MAP_SUMMARIES], channels->summaries);
}

/* A record is not trusted to lie within this map, which may be about to be replaced. */
static struct slice usable_slice(const struct channels *channels, struct slice slice)
{
    return (u64)slice.first + slice.count <= channels->maps->of[MAP_SUMMARIES].entries
               ? slice
               : (struct slice){0};
}

struct engine_stats channels_stats(const struct channels *channels, u32 slot)
{
    struct engine_stats stats = {.counters = maps_tally(channels->maps, slot),
                                 .entry = maps_pseudowire(channels->maps, slot)};

    for (enum direction way = 0; way < DIRECTIONS; way++) {
        stats.flows[way] = channels->summaries + channels->of[slot].slices[way].first;
        stats.flow_count[way] = channels->of[slot].slices[way].count;
    }
    return stats;
}

void channels_count_reason(const struct channels *channels, u32 slot, enum direction direction,
                           enum reason reason, u64 count)
{
    struct counters *const counters =
        maps_tally(channels->maps, slot < channels->count ? slot : NO_PSEUDOWIRE);

    if (count)
        engine_count(&counters->of[direction].reasons[reason], count);
}

/* If memory is short, the part is left without an engine. */
static bool update_engine(struct running_engine *running, const struct engine *engine,
                          const struct pw *pw, const struct engine_stats *stats)
{
    if (running->engine != engine) {
        stop_engine(running);
        running->engine = engine;
        running->state = engine ? calloc(1, engine->state_size) : NULL;
    }
    if (!engine || (running->state && engine->update(running->state, pw, stats)))
        return true;
    stop_engine(running);
    return false;
}

static bool update_slot(const struct channels *channels, u32 slot, const struct pw_record *record)
{
    struct pw_channel *const channel = &channels->of[slot];
    const struct pw *const pw = record ? &record->pw : NULL;
    bool done = true;

    pthread_mutex_lock(&channel->lock);
    channel->has_line = pw && *pw->config.line.name;
    for (enum direction way = 0; way < DIRECTIONS; way++)
        channel->slices[way] = pw && engine_for(pw, ROLE_PAYLOAD)
                                   ? usable_slice(channels, record->slices[way])
                                   : (struct slice){0};

    const struct engine_stats stats = channels_stats(channels, slot);

    for (enum engine_role role = 0; role < ROLE_COUNT; role++)
        done &=
            update_engine(&channel->engines[role], pw ? engine_for(pw, role) : NULL, pw, &stats);
    pthread_mutex_unlock(&channel->lock);
    return done;
}

bool channels_update(struct channels *channels, const struct pw_record *records, u32 count,
                     struct error *error)
{
    const struct pw_record **const by_slot = calloc(channels->count, sizeof(*by_slot));
    bool done = by_slot;

    for (u32 i = 0; by_slot && i < count; i++) {
        const struct pw_record *const record = &records[i];

        if (record->slot != NO_PSEUDOWIRE && record->slot < channels->count)
            by_slot[record->slot] = record;
    }
    for (u32 slot = 0; by_slot && slot < channels->count; slot++)
        done &= update_slot(channels, slot, by_slot[slot]);
    free(by_slot);
    return done || fail_errno(error, ENOMEM, "cannot start the engines");
}
