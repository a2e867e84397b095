/* Prometheus's text format, version 0.0.4. */
#include "base/names.h"
#include "status/snapshot.h"

void metrics_print_family(FILE *out, const char *name, const char *type, const char *help)
{
    fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void metrics_print_label(FILE *out, const char *name, const char *value)
{
    fprintf(out, "%s=\"", name);
    for (; *value; value++) {
        if (*value == '\n' || *value == '"' || *value == '\\')
            fputc('\\', out);
        fputc(*value == '\n' ? 'n' : *value, out);
    }
    fputc('"', out);
}

/* The family being printed, and the labels that its next samples share. */
struct series {
    FILE *out;
    const char *name;
    const struct pw_status *pw; /* NULL for the node */
    enum direction direction;   /* DIRECTIONS for neither */
    const struct direction_counters *counters;
};

/* `more` holds further labels' names and values in turn, and ends in NULL. */
static void sample(const struct series *series, u64 value, const char *const *more)
{
    fprintf(series->out, "%s{", series->name);
    if (series->pw)
        metrics_print_label(series->out, "pseudowire", series->pw->record.pw.config.name);
    if (series->direction != DIRECTIONS) {
        fputs(series->pw ? "," : "", series->out);
        metrics_print_label(series->out, "direction", direction_name(series->direction));
    }
    for (; more && *more; more += 2) {
        fputc(',', series->out);
        metrics_print_label(series->out, more[0], more[1]);
    }
    fprintf(series->out, "} %llu\n", value);
}

#define LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

static bool compresses(const struct series *series)
{
    return series->pw && pw_type_of(series->pw->record.pw.config.kind)->compresses;
}

static void print_info(const struct series *series)
{
    const struct pw_config *config = &series->pw->record.pw.config;

    sample(
        series, 1,
        LABELS("type", pw_type_of(config->kind)->name, "peer", address_text(&config->peer).text));
}

static void print_up(const struct series *series)
{
    sample(series, series->pw->record.down.reason == PW_DOWN_NONE, NULL);
}

static void print_down_reason(const struct series *series)
{
    if (series->pw->record.down.reason)
        sample(series, 1, LABELS("reason", pw_down_name(series->pw->record.down.reason)));
}

/* The usual types start at 0, so that rate() sees their first packets. */
static void print_packets(const struct series *series)
{
    const u32 usual = pw_type_of(series->pw->record.pw.config.kind)->usual_packet_types;

    for (u32 slot = 0; slot < PACKET_TYPE_SLOTS; slot++)
        if (series->counters->packets[slot] || usual >> slot & 1)
            sample(series, series->counters->packets[slot], LABELS("type", packet_slot_name(slot)));
}

static void print_plain_octets(const struct series *series)
{
    sample(series, series->counters->plain_octets, NULL);
}

static void print_compressed_octets(const struct series *series)
{
    sample(series, series->counters->compressed_octets, NULL);
}

static void print_contexts_in_use(const struct series *series)
{
    if (compresses(series))
        sample(series, series->pw->contexts_in_use[series->direction], NULL);
}

static void print_contexts_allowed(const struct series *series)
{
    if (compresses(series))
        sample(series, series->pw->record.slices[series->direction].count, NULL);
}

static void print_repairs(const struct series *series)
{
    if (compresses(series))
        sample(series, series->counters->repairs, NULL);
}

/* Every reason for every pseudowire would swamp a server, so only the alarming ones start at 0. */
static void print_reasons(const struct series *series, enum fate fate)
{
    const enum reason watched =
        series->direction == TOWARDS_CORE ? REASON_NO_FREE_CONTEXT : REASON_NO_CONTEXT;

    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (reason_fate(reason) == fate &&
            (series->counters->reasons[reason] || (reason == watched && compresses(series))))
            sample(series, series->counters->reasons[reason],
                   LABELS("reason", reason_name(reason)));
}

static void print_passed(const struct series *series)
{
    print_reasons(series, FATE_PASSED);
}

static void print_dropped(const struct series *series)
{
    print_reasons(series, FATE_DROPPED);
}

static void print_consumed(const struct series *series)
{
    print_reasons(series, FATE_CONSUMED);
}

enum scope {
    EACH_PSEUDOWIRE,
    EACH_DIRECTION,
    THE_NODE,
};

static const struct family {
    const char *name;
    const char *type;
    enum scope scope;
    void (*print)(const struct series *series);
    const char *help;
} families[] = {
    {"hcpw_pseudowire_info", "gauge", EACH_PSEUDOWIRE, print_info,
     "The pseudowire's type and peer."},
    {"hcpw_pseudowire_up", "gauge", EACH_PSEUDOWIRE, print_up,
     "1 if the pseudowire can forward, and 0 if not."},
    {"hcpw_pseudowire_down_reason", "gauge", EACH_PSEUDOWIRE, print_down_reason,
     "Why the pseudowire is down; absent while it is up."},
    {"hcpw_packets_total", "counter", EACH_DIRECTION, print_packets,
     "Packets on the pseudowire, by packet type."},
    {"hcpw_uncompressed_bytes_total", "counter", EACH_DIRECTION, print_plain_octets,
     "The size of the packets carried, as IP packets or Ethernet frames."},
    {"hcpw_compressed_bytes_total", "counter", EACH_DIRECTION, print_compressed_octets,
     "The size of the same packets on the pseudowire, after the labels and control parameter."},
    {"hcpw_contexts_in_use", "gauge", EACH_DIRECTION, print_contexts_in_use,
     "Contexts that have carried a packet within the idle timeout."},
    {"hcpw_contexts_allowed", "gauge", EACH_DIRECTION, print_contexts_allowed,
     "Contexts that the direction's decompressor allows."},
    {"hcpw_repairs_total", "counter", EACH_DIRECTION, print_repairs,
     "Requests for a full header: answered when transmitting, made when receiving."},
    {"hcpw_passed_packets_total", "counter", EACH_DIRECTION, print_passed,
     "Packets left to the kernel's ordinary path, by reason."},
    {"hcpw_dropped_packets_total", "counter", EACH_DIRECTION, print_dropped,
     "Packets dropped, by reason."},
    {"hcpw_consumed_packets_total", "counter", EACH_DIRECTION, print_consumed,
     "Packets meant for the codec itself, by reason."},
    {"hcpw_node_passed_packets_total", "counter", THE_NODE, print_passed,
     "Packets of no pseudowire that were left to the kernel's ordinary path, by reason."},
    {"hcpw_node_dropped_packets_total", "counter", THE_NODE, print_dropped,
     "Packets of no pseudowire that were dropped, by reason."},
};

static void print_series(const struct family *family, const struct pw_status *pw,
                         const struct counters *counters, FILE *out)
{
    if (family->scope == EACH_PSEUDOWIRE) {
        family->print(&(struct series){out, family->name, pw, DIRECTIONS, NULL});
        return;
    }
    for (enum direction direction = 0; direction < DIRECTIONS; direction++)
        family->print(&(struct series){out, family->name, pw, direction, &counters->of[direction]});
}

void status_print_metrics(const struct status *status, FILE *out)
{
    metrics_print_family(out, "hcpw_node_path_info", "gauge", "The path that packets take now.");
    fprintf(out, "hcpw_node_path_info{path=\"%s\"} 1\n", path_name(status));
    for (const struct family *family = families; family < families + ARRAY_SIZE(families);
         family++) {
        metrics_print_family(out, family->name, family->type, family->help);
        if (family->scope == THE_NODE)
            print_series(family, NULL, &status->node, out);
        for (size_t i = 0; family->scope != THE_NODE && i < status->count; i++)
            print_series(family, &status->pws[i], &status->pws[i].counters, out);
    }
    print_bfd_metrics(status, out);
    print_bundle_metrics(status, out);
    print_circuit_metrics(status, out);
    print_redirect_metrics(status, out);
}
