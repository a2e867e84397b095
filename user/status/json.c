/* `show pseudowires --json`. A value that does not apply or is not known yet is null. */
#include "base/names.h"
#include "base/text.h"
#include "datapath/attach/ports.h"
#include "status/snapshot.h"

static json_t *number_or_null(u32 value)
{
    return value ? json_integer(value) : json_null();
}

static json_t *text_or_null(const char *text)
{
    return *text ? json_string(printable(text).text) : json_null();
}

static json_t *reasons_json(const struct direction_counters *counters, enum fate fate)
{
    json_t *object = json_object();

    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (counters->reasons[reason] && reason_fate(reason) == fate)
            json_object_set_new(object, reason_name(reason),
                                json_integer(counters->reasons[reason]));
    return object;
}

static json_t *types_json(const struct direction_counters *counters)
{
    json_t *object = json_object();

    for (u32 slot = 0; slot < PACKET_TYPE_SLOTS; slot++)
        if (counters->packets[slot])
            json_object_set_new(object, packet_slot_name(slot),
                                json_integer(counters->packets[slot]));
    return object;
}

static json_t *labels_json(const struct way *way)
{
    json_t *labels = json_array();

    for (u32 i = 0; i < way->label_count; i++)
        json_array_append_new(labels, json_integer(way->labels[i]));
    return labels;
}

/* clang-format off */
static json_t *direction_json(const struct pw_status *pw, enum direction direction)
{
    const struct direction_counters *counters = &pw->counters.of[direction];

    return json_pack("{sI so sI sI sI si si sI so so so}",
        "packets", (json_int_t)carried(counters),
        "types", types_json(counters),
        "octets_before", (json_int_t)counters->plain_octets,
        "octets_after", (json_int_t)counters->compressed_octets,
        "octets_saved", (json_int_t)(counters->plain_octets - counters->compressed_octets),
        "contexts_in_use", (int)pw->contexts_in_use[direction],
        "contexts_allowed", (int)pw->record.slices[direction].count,
        "repairs", (json_int_t)counters->repairs,
        "passed", reasons_json(counters, FATE_PASSED),
        "dropped", reasons_json(counters, FATE_DROPPED),
        "consumed", reasons_json(counters, FATE_CONSUMED));
}

static json_t *pseudowire_json(const struct pw_status *pw)
{
    const struct pw_record *record = &pw->record;
    const struct pw_config *config = &record->pw.config;
    const bool is_down = record->down.reason != PW_DOWN_NONE;
    const bool is_routed = record->way.next_hop.version != 0;

    return json_pack("{ss so ss ss so ss so so so so ss so so so so so si sb sb so sb so so so so}",
        "name", config->name,
        "description", text_or_null(config->description),
        "type", pw_type_of(config->kind)->name,
        "peer", address_text(&config->peer).text,
        "pw_id", number_or_null(config->pw_id),
        "state", is_down ? "down" : "up",
        "reason", text_or_null(is_down ? pw_down_name(record->down.reason) : ""),
        "detail", text_or_null(record->down.detail),
        "in_label", number_or_null(record->pw.in_label),
        "out_label", number_or_null(record->pw.out_label),
        "transport", config->transport == TRANSPORT_UDP ? "udp" : "mpls",
        "tunnel_labels", labels_json(&record->way),
        "interface", text_or_null(record->way.interface),
        "next_hop", text_or_null(is_routed ? address_text(&record->way.next_hop).text : ""),
        "circuit", text_or_null(config->circuit),
        "vlan", number_or_null(config->vlan),
        "mtu", (int)record->mtu,
        "control_word", record->pw.control_word,
        "sequencing", record->pw.control_word && config->sequencing,
        "line", line_json(pw),
        "verified", pw->verified,
        "bfd", bfd_json(pw),
        "bundles", bundles_json(pw),
        direction_name(TOWARDS_CORE), direction_json(pw, TOWARDS_CORE),
        direction_name(FROM_CORE), direction_json(pw, FROM_CORE));
}
/* clang-format on */

static json_t *node_direction_json(const struct direction_counters *counters)
{
    return json_pack("{so so}", "passed", reasons_json(counters, FATE_PASSED), "dropped",
                     reasons_json(counters, FATE_DROPPED));
}

static json_t *node_json(const struct status *status)
{
    json_t *interfaces = json_array();

    for (const struct port *port = NULL; (port = next_port(status, port));)
        json_array_append_new(interfaces, json_pack("{so ss ss}", "name", text_or_null(port->name),
                                                    "role", port_role_name(port->flags), "hook",
                                                    port_hook_name(status, port)));
    return json_pack("{ss ss so so so so}", "path", path_name(status), "path_reason",
                     path_reason(status).text, "interfaces", interfaces, "redirects",
                     redirects_json(status), direction_name(TOWARDS_CORE),
                     node_direction_json(&status->node.of[TOWARDS_CORE]), direction_name(FROM_CORE),
                     node_direction_json(&status->node.of[FROM_CORE]));
}

json_t *status_json(const struct status *status)
{
    json_t *pseudowires = json_array();

    for (size_t i = 0; i < status->count; i++) {
        if (json_array_append_new(pseudowires, pseudowire_json(&status->pws[i]))) {
            json_decref(pseudowires);
            return NULL;
        }
    }
    return json_pack("{so so}", "node", node_json(status), "pseudowires", pseudowires);
}
