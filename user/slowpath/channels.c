#include "slowpath/channels.h"

#include <errno.h>
#include <stdlib.h>

bool channels_move(struct channels *channels, const struct maps *maps, struct error *error)
{
    const u32 count = maps_slot_count(maps);
    struct pw_channel *const of = calloc(count, sizeof(*of));
    void *const summaries = of ? map_memory(&maps->of[MAP_SUMMARIES]) : NULL;

    if (!summaries) {
        free(of);
        return fail_errno(error, ENOMEM, "cannot list the ROHC pseudowires");
    }
    for (u32 slot = 0; slot < count; slot++) {
        if (slot < channels->count) {
            of[slot] = channels->of[slot];
            channels->of[slot].rohc = NULL;
        }
        pthread_mutex_init(&of[slot].lock, NULL);
    }
    channels_close(channels);
    *channels = (struct channels){maps, summaries, of, count};
    return true;
}

void channels_close(struct channels *channels)
{
    for (u32 slot = 0; slot < channels->count; slot++) {
        rohc_free(channels->of[slot].rohc);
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

static bool renew(struct pw_channel *channel, const struct pw *pw,
                  const struct rohc_settings *settings, bool fresh[DIRECTIONS])
{
    const bool exists = channel->rohc;

    fresh[TOWARDS_CORE] = !exists || channel->labels[TOWARDS_CORE] != pw->out_label ||
                          !hc_limits_equal(&channel->settings.remote, &settings->remote);
    fresh[FROM_CORE] = !exists || channel->labels[FROM_CORE] != pw->in_label ||
                       !hc_limits_equal(&channel->settings.local, &settings->local);
    if (!exists) {
        channel->rohc = rohc_new(settings);
        channel->reported = (struct rohc_tally){0};
        return channel->rohc;
    }
    rohc_set_options(channel->rohc, &settings->options);
    return (!fresh[TOWARDS_CORE] || rohc_reset_compressor(channel->rohc, settings)) &&
           (!fresh[FROM_CORE] || rohc_reset_decompressor(channel->rohc, settings));
}

static bool serve(const struct channels *channels, struct pw_channel *channel,
                  const struct pw_record *record)
{
    const struct pw *const pw = &record->pw;
    const struct rohc_settings settings = {pw->config.options, pw->config.limits, pw->remote,
                                           .live = true};
    bool fresh[DIRECTIONS];

    if (!renew(channel, pw, &settings, fresh))
        return false;
    channel->settings = settings;
    channel->labels[TOWARDS_CORE] = pw->out_label;
    channel->labels[FROM_CORE] = pw->in_label;
    for (u32 direction = 0; direction < DIRECTIONS; direction++) {
        const struct slice slice = channel->slices[direction] =
            usable_slice(channels, record->slices[direction]);

        if (fresh[direction])
            memset(channels->summaries + slice.first, 0, slice.count * sizeof(struct flow_summary));
    }
    return true;
}

/* With no `record`, or if memory is short, the slot is left without a channel. */
static bool update_slot(const struct channels *channels, u32 slot, const struct pw_record *record)
{
    struct pw_channel *const channel = &channels->of[slot];

    pthread_mutex_lock(&channel->lock);

    const bool served = record && serve(channels, channel, record);

    if (!served) {
        rohc_free(channel->rohc);
        channel->rohc = NULL;
    }
    pthread_mutex_unlock(&channel->lock);
    return served || !record;
}

bool channels_update(struct channels *channels, const struct pw_record *records, u32 count,
                     struct error *error)
{
    const struct pw_record **const by_slot = calloc(channels->count, sizeof(*by_slot));
    bool done = by_slot;

    for (u32 i = 0; by_slot && i < count; i++) {
        const struct pw_record *const record = &records[i];

        if (record->slot != NO_PSEUDOWIRE && record->slot < channels->count &&
            record->pw.config.kind == PW_ROHC)
            by_slot[record->slot] = record;
    }
    for (u32 slot = 0; by_slot && slot < channels->count; slot++)
        done &= update_slot(channels, slot, by_slot[slot]);
    free(by_slot);
    return done || fail_errno(error, ENOMEM, "cannot make the ROHC contexts");
}
