#include "agent/table.h"

#include <stdlib.h>

#include "oam/bfd.h"

/* Every signalled pseudowire passes through two states on its way up, and they are no news. */
static bool is_news(enum pw_down_reason before, enum pw_down_reason now)
{
    const bool on_its_way = now == PW_DOWN_NO_LDP_PEER || now == PW_DOWN_NO_REMOTE_LABEL;

    return now != before && (before == PW_DOWN_NONE || !on_its_way);
}

static void log_change(const struct pw_record *record, struct log_limit *limit)
{
    const struct pw *pw = &record->pw;

    if (record->down.reason)
        log_limited(limit, LOG_WARNING, "pseudowire %s down: %s%s%s", pw->config.name,
                    pw_down_text(record->down.reason), record->down.detail[0] ? ": " : "",
                    record->down.detail);
    else
        log_limited(limit, LOG_NOTICE, "pseudowire %s up: in-label %u, out-label %u",
                    pw->config.name, pw->in_label, pw->out_label);
}

bool table_apply(struct datapath *datapath, const struct config *config,
                 const struct protocols *protocols, const struct line_table *lines,
                 bool slow_path_serves, struct log_limit *log_limit, struct error *error)
{
    const size_t count = config->pseudowire_count;
    struct pw *pws = calloc(count + 1, sizeof(*pws));
    enum pw_down_reason before[MAX_PSEUDOWIRES];

    if (!pws)
        return fail(error, "out of memory");
    for (size_t i = 0; i < count; i++) {
        const struct pw_record *record = datapath_record(datapath, config->pseudowires[i].name);

        pws[i] = pw_from_config(&config->pseudowires[i]);
        FOR_EACH_PROTOCOL(each)
            control_protocols[each]->describe(protocols ? protocols->states[each] : NULL, config,
                                              record, &pws[i]);
        if (!pws[i].down.reason && !slow_path_serves && pw_type_of(pws[i].config.kind)->engine)
            pws[i].down = pw_down_because(
                PW_DOWN_NO_SLOW_PATH, "it is starting; if this lasts, the agent's log says why");
        pws[i].line_down = line_table_fault(lines, &pws[i].config, datapath_maps(datapath), record);
        before[i] = record ? record->down.reason : PW_DOWN_COUNT;
    }

    const bool applied = datapath_apply(datapath, config, pws, error);

    for (size_t i = 0; applied && i < count; i++) {
        const struct pw_record *record = datapath_record(datapath, config->pseudowires[i].name);

        if (is_news(before[i], record->down.reason))
            log_change(record, log_limit);
    }
    free(pws);
    return applied;
}

void table_log_paths(const struct maps *maps, bool verified[MAX_SLOTS], struct log_limit *limit)
{
    const u64 now_ms = maps_clock_ms(maps);

    for (u32 slot = 1; slot < maps_slot_count(maps) && slot < MAX_SLOTS; slot++) {
        const struct pseudowire *entry = maps_pseudowire(maps, slot);
        const struct pw_record *record = maps_record(maps, slot);
        const bool was_verified = verified[slot];

        verified[slot] = entry->needs_bfd && is_verified(entry, now_ms);
        if (verified[slot] && !was_verified)
            log_limited(limit, LOG_NOTICE, "pseudowire %s: BFD is up", record->pw.config.name);
        else if (was_verified && !is_verified(entry, now_ms) && !record->down.reason)
            log_limited(limit, LOG_WARNING, "pseudowire %s down: BFD is down: %s",
                        record->pw.config.name, bfd_why_down(&entry->liveness.session));
    }
}

bool table_lines_changed(const struct maps *maps, const struct line_table *lines)
{
    for (u32 slot = 1; slot < maps_slot_count(maps); slot++) {
        const struct pw_record *record = maps_record(maps, slot);

        if (record->slot && *record->pw.config.line.name &&
            strcmp(line_table_fault(lines, &record->pw.config, maps, record).detail,
                   record->pw.line_down.detail) != 0)
            return true;
    }
    return false;
}
