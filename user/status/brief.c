/* `show --brief`. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/names.h"
#include "status/snapshot.h"
#include "status/table.h"

static u64 dropped(const struct counters *counters)
{
    u64 packets = 0;

    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (reason_fate(reason) == FATE_DROPPED)
            packets += counters->of[TOWARDS_CORE].reasons[reason] +
                       counters->of[FROM_CORE].reasons[reason];
    return packets;
}

static const char *state_of(const struct pw_status *pw)
{
    if (pw->record.down.reason)
        return pw_down_name(pw->record.down.reason);
    return pw->verified ? "up" : "up, unverified";
}

#define COLUMNS 7

struct row {
    struct address_text peer;
    struct cell counts[3];
    const char *cells[COLUMNS];
};

static void fill_row(const struct pw_status *pw, struct row *row)
{
    const struct pw_config *config = &pw->record.pw.config;

    *row = (struct row){address_text(&config->peer),
                        {count_cell(carried(&pw->counters.of[TOWARDS_CORE])),
                         count_cell(carried(&pw->counters.of[FROM_CORE])),
                         count_cell(dropped(&pw->counters))},
                        {config->name, state_of(pw), pw_type_of(config->kind)->name, row->peer.text,
                         row->counts[0].text, row->counts[1].text, row->counts[2].text}};
}

/* Each pseudowire keeps to one line, so the last columns give way to long names and addresses. */
bool status_print_brief(const struct status *status, bool json, FILE *out, struct error *error)
{
    static const char *const titles[COLUMNS] = {"NAME", "STATE",    "TYPE",   "PEER",
                                                "SENT", "RECEIVED", "DROPPED"};
    int widths[COLUMNS] = {-4, -5, -4, -4, 8, 8, 8};
    size_t columns = 2;
    struct row row;

    if (json)
        return status_print_pseudowires(status, json, out, error);
    for (size_t i = 0; i < status->count; i++) {
        fill_row(&status->pws[i], &row);
        for (size_t column = 0; widths[column] < 0; column++)
            widths[column] = MIN(widths[column], -(int)strlen(row.cells[column]));
    }
    for (int used = 1 - widths[0] - widths[1]; columns < COLUMNS; columns++) {
        used += 1 + abs(widths[columns]);
        if (used > TABLE_WIDTH)
            break;
    }
    table_row(out, widths, titles, columns);
    for (size_t i = 0; i < status->count; i++) {
        fill_row(&status->pws[i], &row);
        table_row(out, widths, row.cells, columns);
    }
    return true;
}
