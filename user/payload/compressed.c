#include "payload/compressed.h"

#include "codec/parameters.h"
#include "datapath/table/table.h"

bool compressed_validate(const struct pw_config *config, struct key_error *error)
{
    const struct pw_type *const type = pw_type_of(config->kind);
    const struct hc_limits *const limits = &config->limits;

    if (limits->contexts > type->max_contexts)
        return fail_key(error, KEY_CONTEXTS, "expected at most %u with type = %s",
                        type->max_contexts, type->name);
    if (!limits->contexts && !limits->tcp_contexts && !pw_is_signalled(config))
        return fail_key(error, KEY_CONTEXTS,
                        "expected 1 to %u: a static pseudowire has the same at both ends",
                        type->max_contexts);
    return config->control_word ||
           fail_key(error, KEY_CONTROL_WORD,
                    "expected yes: type = %s always has its control parameter", type->name);
}

static void write_settings(struct codec_settings *entry, const struct pw_install *install,
                           enum direction direction)
{
    const struct pw *const pw = &install->record->pw;
    const struct hc_limits limits = placement_limits(pw, direction);
    struct codec_settings settings =
        codec_settings_of(pw->config.kind, &pw->config.options, &limits);

    settings.first_context = install->record->slices[direction].first;
    if (install->place->keeps[direction]) {
        settings.started = entry->started;
        settings.restarted = entry->restarted;
    } else {
        const u64 retired_ms = maps_node(install->maps)->retired_ms;

        settings.started = install->times->now_ms;
        settings.restarted =
            install->live && retired_ms && install->times->now_ms - retired_ms < RESTART_TIME;
    }
    settings.live = install->live;
    /* The slice's start goes first, for its length is what lets packets in. */
    if (entry->first_context != settings.first_context)
        PUBLISH(entry->first_context, settings.first_context);
    map_entry_update(entry, &settings, sizeof(settings));
}

void bpf_codec_install(const struct pw_install *install)
{
    struct pseudowire *const entry = maps_pseudowire(install->maps, install->record->slot);

    write_settings(&entry->compress, install, TOWARDS_CORE);
    write_settings(&entry->decompress, install, FROM_CORE);
}

struct capacity only_udp(const struct hc_limits *limits UNUSED)
{
    return (struct capacity){PACKETS_UDP, KEY_TYPE};
}
