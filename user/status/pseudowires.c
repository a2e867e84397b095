/* `show pseudowires`. */
#include <errno.h>

#include "base/names.h"
#include "base/text.h"
#include "datapath/attach/ports.h"
#include "status/snapshot.h"

static void print_reasons(const struct direction_counters *counters, FILE *out)
{
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (counters->reasons[reason])
            fprintf(out, "    %s %llu, %s: %s\n", fate_name(reason_fate(reason)),
                    counters->reasons[reason], reason_name(reason), reason_meaning(reason));
}

static void print_compression(const struct pw_status *pw, enum direction direction, FILE *out)
{
    const struct direction_counters *counters = &pw->counters.of[direction];
    const s64 saved = counters->plain_octets - counters->compressed_octets;
    const char *separator = "    ";

    fprintf(out, "%llu packet%s, %llu octets as %llu, %lld saved", carried(counters),
            plural(carried(counters)), counters->plain_octets, counters->compressed_octets, saved);
    if (counters->plain_octets)
        fprintf(out, " (%.1f%%)", 100.0 * (double)saved / (double)counters->plain_octets);
    fprintf(out, "\n    %u of %u contexts in use, %llu repair%s\n", pw->contexts_in_use[direction],
            pw->record.slices[direction].count, counters->repairs, plural(counters->repairs));
    for (u32 slot = 0; slot < PACKET_TYPE_SLOTS; slot++) {
        if (counters->packets[slot]) {
            fprintf(out, "%s%llu %s", separator, counters->packets[slot], packet_slot_name(slot));
            separator = ", ";
        }
    }
    if (*separator == ',')
        fputc('\n', out);
}

static void print_frames(const struct pw_status *pw, enum direction direction, FILE *out)
{
    const struct direction_counters *counters = &pw->counters.of[direction];

    fprintf(out, "%llu frame%s, %llu octets\n", carried(counters), plural(carried(counters)),
            counters->plain_octets);
}

static void print_directions(const struct pw_status *pw, FILE *out,
                             void (*print)(const struct pw_status *, enum direction, FILE *))
{
    for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
        fprintf(out, "  %s: ", direction_name(direction));
        print(pw, direction, out);
        print_reasons(&pw->counters.of[direction], out);
    }
}

void status_print_savings(const struct pw_status *pw, FILE *out)
{
    print_directions(pw, out, print_compression);
}

void status_print_frames(const struct pw_status *pw, FILE *out)
{
    print_directions(pw, out, print_frames);
}

static void print_label(const char *lead, u32 label, FILE *out)
{
    if (label == NO_LABEL)
        fprintf(out, "%s none", lead);
    else
        fprintf(out, "%s %u", lead, label);
}

static void print_way(const struct pw_record *record, FILE *out)
{
    print_label("  labels: in", record->pw.in_label, out);
    print_label(", out", record->pw.out_label, out);
    for (u32 i = 0; i < record->way.label_count; i++)
        fprintf(out, "%s %u", i ? "" : ", tunnel", record->way.labels[i]);
    if (pw_is_signalled(&record->pw.config))
        fprintf(out, " (pw-id %u)\n", record->pw.config.pw_id);
    else
        fputs(pw_type_of(record->pw.config.kind)->has_own_lsp ? " (RSVP-TE)\n" : " (static)\n",
              out);
    if (*record->pw.config.tunnel)
        fprintf(out, "  tunnel: %s\n", printable(record->pw.config.tunnel).text);
    if (record->way.next_hop.version)
        fprintf(out, "  next hop: %s on %s\n", address_text(&record->way.next_hop).text,
                printable(record->way.interface).text);
    if (record->way.local.version)
        fprintf(out, "  transport: UDP from %s port %u\n", address_text(&record->way.local).text,
                MPLS_UDP_SOURCE_BASE + record->slot);
}

static void print_pseudowire(const struct pw_status *pw, FILE *out)
{
    const struct pw_config *config = &pw->record.pw.config;
    const struct pw_down *down = &pw->record.down;

    fprintf(out, "pseudowire %s: %s to %s\n", config->name, pw_type_of(config->kind)->name,
            address_text(&config->peer).text);
    if (*config->description)
        fprintf(out, "  description: %s\n", printable(config->description).text);
    fprintf(out, "  state: %s%s", down->reason ? "down, " : "", pw_down_text(down->reason));
    if (*down->detail)
        fprintf(out, ": %s", printable(down->detail).text);
    fputc('\n', out);
    print_verification(pw, out);
    print_way(&pw->record, out);
    print_bundles(pw, out);
    pw_type_of(config->kind)->show(pw, out);
}

static bool has_reasons(const struct direction_counters *counters)
{
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (counters->reasons[reason])
            return true;
    return false;
}

static void print_node(const struct status *status, FILE *out)
{
    fprintf(out, "node\n  path: %s (%s)\n", path_name(status), path_reason(status).text);
    for (const struct port *port = NULL; (port = next_port(status, port));)
        fprintf(out, "  %s: %s (%s)\n", port_role_name(port->flags), printable(port->name).text,
                port_hook_name(status, port));
    print_redirects(status, out);
    for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
        if (has_reasons(&status->node.of[direction]))
            fprintf(out, "  %s, outside any pseudowire:\n", direction_name(direction));
        print_reasons(&status->node.of[direction], out);
    }
}

bool status_print_pseudowires(const struct status *status, bool json, FILE *out,
                              struct error *error)
{
    if (json) {
        if (!json_print(status_json(status), JSON_INDENT(2), out))
            return fail_errno(error, ENOMEM, "cannot print the pseudowires");
        fputc('\n', out);
        return true;
    }
    if (!status->is_one)
        print_node(status, out);
    for (size_t i = 0; i < status->count; i++) {
        fputs(status->is_one ? "" : "\n", out);
        print_pseudowire(&status->pws[i], out);
    }
    return true;
}
