#include "slowpath/process/line_table.h"

#include <unistd.h>

#include "net/line.h"

static void close_line(struct held_line *line)
{
    if (line->is_open) {
        close(line->fd);
        line->opening++;
    }
    line->is_open = false;
}

static void open_line(struct held_line *line)
{
    struct error error;

    line->fd = net_line_open(&line->config, &error);
    line->is_open = line->fd >= 0;
    line->opening += line->is_open;
    line->down = line->is_open ? (struct pw_down){0}
                               : pw_down_because(PW_DOWN_CIRCUIT_DOWN, "%s", error.text);
}

static const struct held_line *line_named(const struct line_table *table, const char *name)
{
    for (const struct held_line *line = table->of; line < table->of + MAX_LINES; line++)
        if (!strcmp(line->config.name, name))
            return line;
    return NULL;
}

static const struct line_config *wanted_line(const struct config *config, const char *name)
{
    for (size_t i = 0; *name && i < config->pseudowire_count; i++)
        if (!strcmp(config->pseudowires[i].line.name, name))
            return &config->pseudowires[i].line;
    return NULL;
}

/* LMI's settings, which come last, are the slow path's business. */
static bool has_same_ends(const struct line_config *one, const struct line_config *other)
{
    return !memcmp(one, other, offsetof(struct line_config, lmi));
}

void line_table_configure(struct line_table *table, const struct config *config)
{
    for (struct held_line *line = table->of; line < table->of + MAX_LINES; line++) {
        const struct line_config *const wanted = wanted_line(config, line->config.name);

        if (!wanted || !has_same_ends(wanted, &line->config)) {
            close_line(line);
            memset(&line->config, 0, sizeof(line->config));
        }
    }
    for (size_t i = 0; i < config->line_count; i++) {
        const struct line_config *const wanted = wanted_line(config, config->lines[i].name);
        struct held_line *const place = (struct held_line *)line_named(table, "");

        if (wanted && place && !line_named(table, wanted->name)) {
            memcpy(&place->config, wanted, sizeof(*wanted));
            open_line(place);
        }
    }
}

bool line_table_review(struct line_table *table, const struct maps *maps)
{
    bool has_changed = false;

    for (u32 i = 0; i < MAX_LINES; i++) {
        struct held_line *const line = &table->of[i];
        const struct pw_down before = line->down;

        if (!*line->config.name)
            continue;
        if (!line->is_open) {
            open_line(line);
        } else if (maps_line(maps, i)->broken == line->opening ||
                   !net_line_is_alive(&line->config, line->fd)) {
            close_line(line);
            line->down =
                pw_down_because(PW_DOWN_CIRCUIT_DOWN, "%s has hung up", line->config.device);
        }
        has_changed |= strcmp(before.detail, line->down.detail) != 0;
    }
    return has_changed;
}

/* A line keeps its counters while it keeps its name and place, as it does across a restart. */
void line_table_publish(const struct line_table *table, const struct maps *maps)
{
    for (u32 i = 0; i < MAX_LINES; i++) {
        const struct held_line *const line = &table->of[i];
        struct line_record *const record = maps_line(maps, i);

        if (strncmp(record->name, line->config.name, IF_NAMESIZE) != 0) {
            memset(record, 0, sizeof(*record));
            memcpy(record->name, line->config.name, IF_NAMESIZE);
        }
        if (record->opening != line->opening)
            record->broken = 0;
        map_entry_update(&record->opening, &line->opening, sizeof(line->opening));
        map_entry_update(&record->down, &line->down, sizeof(line->down));
    }
}

void line_table_close(struct line_table *table)
{
    for (u32 i = 0; i < MAX_LINES; i++)
        close_line(&table->of[i]);
}

struct pw_down line_table_fault(const struct line_table *table, const struct pw_config *config,
                                const struct maps *maps, const struct pw_record *record)
{
    const struct held_line *const line =
        *config->line.name ? line_named(table, config->line.name) : NULL;

    if (!line || line->down.reason || !record || record->pw.config.kind != config->kind)
        return line ? line->down : (struct pw_down){0};
    switch (maps_pseudowire(maps, record->slot)->circuit_fault) {
    case CIRCUIT_LMI_SILENT:
        return pw_down_because(PW_DOWN_CIRCUIT_DOWN, "LMI on %s has failed", config->line.name);
    case CIRCUIT_PVC_INACTIVE:
        return pw_down_because(PW_DOWN_CIRCUIT_DOWN, "LMI on %s says that DLCI %u is not active",
                               config->line.name, config->on_line.dlci);
    case CIRCUIT_AIS:
        return pw_down_because(PW_DOWN_CIRCUIT_DOWN, "AIS is coming from %s", config->line.name);
    default:
        return (struct pw_down){0};
    }
}
