/* `show circuits`, and the lines' part of the JSON and the metrics. */
#include <errno.h>

#include "base/names.h"
#include "config/keys.h"
#include "status/snapshot.h"

/* One line, with the first pseudowire on it. */
struct line_status {
    const struct pw_config *first;
    const struct line_config *config;
    struct line_record record; /* its `down` is true of this moment */
    const char *lmi;           /* its form; NULL if the line has none */
};

const char *tdm_alarm_name(enum tdm_alarm alarm)
{
    static const char *const names[] = {"no_signal", "packet_loss", "far_no_signal",
                                        "far_packet_loss"};

    return names[__builtin_ctz(alarm) % ARRAY_SIZE(names)];
}

static bool is_on(const struct pw_status *pw, const struct line_config *line)
{
    return !strcmp(pw->record.pw.config.line.name, line->name);
}

/* Moves `index` past the next pseudowire that is the first on its line. */
static bool next_line(const struct status *status, size_t *index, struct line_status *line)
{
    for (; *index < status->count; ++*index) {
        const struct pw_config *const config = &status->pws[*index].record.pw.config;
        size_t first = 0;

        while (*config->line.name && !is_on(&status->pws[first], &config->line))
            first++;
        if (!*config->line.name || first != *index)
            continue;
        *line = (struct line_status){config, .config = &config->line};
        for (u32 i = 0; i < MAX_LINES; i++)
            if (!strncmp(maps_line(status->maps, i)->name, config->line.name, IF_NAMESIZE))
                line->record = *maps_line(status->maps, i);
        if (pw_type_of(config->kind)->line->has_lmi && config->line.lmi != LMI_NONE)
            line->lmi = keys[KEY_LMI].words[line->record.lmi_form % LMI_NONE].text;
        if (!has_agent(status))
            line->record.down =
                pw_down_because(PW_DOWN_NO_AGENT, "%s", pw_down_text(PW_DOWN_NO_AGENT));
        else if (!line->record.down.reason && line->lmi && !line->record.lmi_is_up)
            line->record.down = pw_down_because(PW_DOWN_CIRCUIT_DOWN, "LMI has failed");
        ++*index;
        return true;
    }
    return false;
}

static struct printable ends_of(const struct line_config *config)
{
    struct printable text = {""};

    if (config->link != LINK_UDP)
        return printable(config->device);
    text_append(text.text, sizeof(text.text), "%s port %u to %s port %u",
                address_text(&config->local.address).text, config->local.port,
                address_text(&config->remote.address).text, config->remote.port);
    return text;
}

static void print_line(const struct status *status, const struct line_status *line, FILE *out)
{
    const struct line_record *const record = &line->record;

    fprintf(out, "circuit %s: %s on %s, %s\n", line->config->name,
            pw_type_of(line->first->kind)->line->name,
            keys[KEY_LINK].words[line->config->link].text, ends_of(line->config).text);
    fprintf(out, "  state: %s%s\n", record->down.reason ? "down, " : "up",
            printable(record->down.detail).text);
    if (line->lmi)
        fprintf(out, "  LMI: %s, as the %s\n", line->lmi,
                line->config->lmi_role == LMI_DCE ? "DCE" : "DTE");
    fprintf(out, "  frames: %llu read, %llu written\n", record->frames[TOWARDS_CORE],
            record->frames[FROM_CORE]);
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (record->reasons[reason])
            fprintf(out, "    %s %llu, %s: %s\n", fate_name(reason_fate(reason)),
                    record->reasons[reason], reason_name(reason), reason_meaning(reason));
    for (const struct pw_status *pw = status->pws; pw < status->pws + status->count; pw++) {
        const struct circuit_options *const options = &pw->record.pw.config.on_line;

        if (!is_on(pw, line->config))
            continue;
        fprintf(out, "  pseudowire %s", pw->record.pw.config.name);
        if (options->dlci)
            fprintf(out, ", DLCI %u", options->dlci);
        if (type_has_key(pw_type_of(pw->record.pw.config.kind), KEY_VPI))
            fprintf(out, options->vci ? ", VC %u/%u" : ", VPI %u", options->vpi, options->vci);
        fprintf(out, ": %s\n", pw_down_text(pw->record.down.reason));
    }
}

static json_t *circuit_json(const struct status *status, const struct line_status *line)
{
    const struct line_record *const record = &line->record;
    json_t *const reasons[] = {[FATE_DROPPED] = json_object(), [FATE_CONSUMED] = json_object()};
    json_t *const names = json_array();

    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (record->reasons[reason])
            json_object_set_new(reasons[reason_fate(reason)], reason_name(reason),
                                json_integer(record->reasons[reason]));
    for (const struct pw_status *pw = status->pws; pw < status->pws + status->count; pw++)
        if (is_on(pw, line->config))
            json_array_append_new(names, json_string(pw->record.pw.config.name));
    /* clang-format off */
    return json_pack("{ss ss ss ss ss? ss? ss? sI sI so so so}",
        "name", line->config->name,
        "link", keys[KEY_LINK].words[line->config->link].text,
        "ends", ends_of(line->config).text,
        "state", record->down.reason ? "down" : "up",
        "detail", record->down.reason ? printable(record->down.detail).text : NULL,
        "lmi", line->lmi,
        "lmi_role", line->lmi ? keys[KEY_LMI_ROLE].words[line->config->lmi_role].text : NULL,
        "frames_read", (json_int_t)record->frames[TOWARDS_CORE],
        "frames_written", (json_int_t)record->frames[FROM_CORE],
        "dropped", reasons[FATE_DROPPED],
        "consumed", reasons[FATE_CONSUMED],
        "pseudowires", names);
    /* clang-format on */
}

bool status_print_circuits(const struct status *status, bool json, FILE *out, struct error *error)
{
    json_t *const circuits = json ? json_array() : NULL;
    struct line_status line;
    size_t printed = 0;

    for (size_t index = 0; next_line(status, &index, &line); printed++) {
        if (json) {
            json_array_append_new(circuits, circuit_json(status, &line));
        } else {
            fputs(printed ? "\n" : "", out);
            print_line(status, &line, out);
        }
    }
    if (json && !json_print(json_pack("{so}", "circuits", circuits), JSON_INDENT(2), out))
        return fail_errno(error, ENOMEM, "cannot print the circuits");
    fputs(json ? "\n" : printed ? "" : "no circuits\n", out);
    return true;
}

static bool is_tdm(const struct pw_status *pw)
{
    return type_has_key(pw_type_of(pw->record.pw.config.kind), KEY_JITTER_BUFFER);
}

json_t *line_json(const struct pw_status *pw)
{
    const struct pw_config *const config = &pw->record.pw.config;
    json_t *const object = *config->line.name ? json_object() : json_null();

    if (config->on_line.dlci)
        json_object_set_new(object, "dlci", json_integer(config->on_line.dlci));
    if (type_has_key(pw_type_of(config->kind), KEY_VPI))
        json_object_set_new(object, "vpi", json_integer(config->on_line.vpi));
    if (config->on_line.vci)
        json_object_set_new(object, "vci", json_integer(config->on_line.vci));
    if (!is_tdm(pw))
        return object;

    json_t *const alarms = json_array();

    for (u32 alarm = 1; alarm <= pw->tdm_alarms; alarm <<= 1)
        if (pw->tdm_alarms & alarm)
            json_array_append_new(alarms, json_string(tdm_alarm_name(alarm)));
    json_object_set_new(object, "alarms", alarms);
    json_object_set_new(object, "replaced", json_integer(pw->counters.fillers));
    json_object_set_new(object, "slips", json_integer(pw->counters.slips));
    return object;
}

static void print_tdm_family(const struct status *status, const char *name, bool slips,
                             const char *help, FILE *out)
{
    metrics_print_family(out, name, "counter", help);
    for (const struct pw_status *pw = status->pws; pw < status->pws + status->count; pw++)
        if (is_tdm(pw))
            fprintf(out, "%s{pseudowire=\"%s\"} %llu\n", name, pw->record.pw.config.name,
                    slips ? pw->counters.slips : pw->counters.fillers);
}

void print_circuit_metrics(const struct status *status, FILE *out)
{
    struct line_status line;

    metrics_print_family(out, "hcpw_circuit_up", "gauge",
                         "1 if the line is open, and its LMI has not failed.");
    for (size_t index = 0; next_line(status, &index, &line);)
        fprintf(out, "hcpw_circuit_up{circuit=\"%s\"} %d\n", line.config->name,
                !line.record.down.reason);
    metrics_print_family(out, "hcpw_circuit_frames_total", "counter",
                         "Frames or cells read from the line, and written to it.");
    for (size_t index = 0; next_line(status, &index, &line);)
        for (enum direction way = 0; way < DIRECTIONS; way++)
            fprintf(out, "hcpw_circuit_frames_total{circuit=\"%s\",direction=\"%s\"} %llu\n",
                    line.config->name, way == TOWARDS_CORE ? "read" : "written",
                    line.record.frames[way]);
    metrics_print_family(out, "hcpw_circuit_dropped_frames_total", "counter",
                         "Frames read that reached no pseudowire, by reason.");
    for (size_t index = 0; next_line(status, &index, &line);)
        for (enum reason reason = 0; reason < REASON_COUNT; reason++)
            if (line.record.reasons[reason] && reason_fate(reason) == FATE_DROPPED)
                fprintf(out,
                        "hcpw_circuit_dropped_frames_total{circuit=\"%s\",reason=\"%s\"} %llu\n",
                        line.config->name, reason_name(reason), line.record.reasons[reason]);
    print_tdm_family(status, "hcpw_tdm_replaced_packets_total", false,
                     "Packets that were missing when their time came.", out);
    print_tdm_family(status, "hcpw_tdm_slips_total", true,
                     "Times that the jitter buffer lost its place.", out);
}
