#include "status/snapshot.h"

#include <errno.h>
#include <stdlib.h>

#include "base/names.h"
#include "datapath/attach/path_choice.h"
#include "datapath/attach/redirects.h"
#include "datapath/state/counters.h"

const char *direction_name(enum direction direction)
{
    return direction == TOWARDS_CORE ? "transmit" : "receive";
}

const char *packet_slot_name(u32 slot)
{
    if (slot < HC_PACKET_TYPE_COUNT)
        return packet_type_name(slot);
    return slot == PACKET_TYPE_FRAME ? "frame" : "unknown";
}

u64 carried(const struct direction_counters *counters)
{
    u64 packets = 0;

    for (u32 slot = 0; slot < PACKET_TYPE_SLOTS; slot++)
        packets += slot == HC_CONTEXT_STATE ? 0 : counters->packets[slot];
    return packets;
}

bool json_print(json_t *value, size_t flags, FILE *out)
{
    const bool made = value != NULL;

    if (made)
        json_dumpf(value, out, flags);
    json_decref(value);
    return made;
}

static void count_flow(const struct flow *flow, void *count)
{
    (void)flow;
    ++*(u32 *)count;
}

bool has_agent(const struct status *status)
{
    return status->now_ms < maps_node(status->maps)->lease_end_ms;
}

static bool read_pseudowire(const struct status *status, struct pw_status *pw)
{
    const struct pseudowire *entry = maps_pseudowire(status->maps, pw->record.slot);

    if (pw_is_leased(&pw->record.pw.config) && !has_agent(status))
        pw->record.down = (struct pw_down){.reason = PW_DOWN_NO_AGENT};
    pw->tdm_alarms = has_agent(status) ? entry->tdm_alarms : 0;
    pw->bundling = entry->sends_bundles && status->now_ms < entry->bundling_until;
    for (enum direction direction = 0; direction < DIRECTIONS; direction++)
        if (!flows_each(status, pw, direction, count_flow, &pw->contexts_in_use[direction]))
            return false;
    return counters_read(status->maps, pw->record.slot, &pw->counters);
}

static int by_position(const void *a, const void *b)
{
    return ((const struct pw_status *)a)->record.position -
           ((const struct pw_status *)b)->record.position;
}

static bool read_all(struct status *status)
{
    const u32 slots = maps_slot_count(status->maps);

    status->pws = calloc(slots, sizeof(*status->pws));
    if (!status->pws)
        return false;
    for (u32 slot = 1; slot < slots; slot++) {
        struct pw_status *pw = &status->pws[status->count];

        pw->record = *maps_record(status->maps, slot);
        if (pw->record.slot && !read_pseudowire(status, pw))
            return false;
        status->count += pw->record.slot != NO_PSEUDOWIRE;
    }
    if (!has_agent(status))
        refresh_unattended(status);
    for (size_t i = 0; i < status->count; i++)
        read_verification(status, &status->pws[i]);
    qsort(status->pws, status->count, sizeof(*status->pws), by_position);
    return counters_read(status->maps, NO_PSEUDOWIRE, &status->node);
}

struct status *status_read(const struct maps *maps, struct error *error)
{
    struct status *status = calloc(1, sizeof(*status));

    if (status)
        *status = (struct status){.maps = maps, .now_ms = maps_clock_ms(maps)};
    if (status && read_all(status))
        return status;
    fail_errno(error, errno, "cannot read the maps");
    status_free(status);
    return NULL;
}

bool status_keep_only(struct status *status, const char *name, struct error *error)
{
    struct suggestion nearest = {.typed = name};

    for (size_t i = 0; i < status->count; i++) {
        if (!strcmp(status->pws[i].record.pw.config.name, name)) {
            status->pws[0] = status->pws[i];
            status->count = 1;
            return status->is_one = true;
        }
        suggestion_offer(&nearest, status->pws[i].record.pw.config.name);
    }
    fail(error, "no pseudowire is named \"%s\"", printable(name).text);
    if (nearest.best)
        text_append(error->text, sizeof(error->text), "; did you mean \"%s\"?", nearest.best);
    return false;
}

const struct pw_record *status_record(const struct status *status, size_t index)
{
    return index < status->count ? &status->pws[index].record : NULL;
}

void status_free(struct status *status)
{
    if (status)
        free(status->pws);
    free(status);
}

static bool xdp_acts(const struct status *status)
{
    return status->now_ms < maps_node(status->maps)->xdp_until;
}

const char *path_name(const struct status *status)
{
    return xdp_acts(status) ? "xdp" : "tc";
}

struct printable path_reason(const struct status *status)
{
    const struct node *node = maps_node(status->maps);
    char failure[PATH_REASON_SIZE];

    /* The kernel's programs have ended the lease, and the agent may not know yet. */
    if (!xdp_acts(status) && redirects_ended_lease(status->maps, failure))
        return printable(failure);
    return printable(node->xdp_until && !xdp_acts(status) ? PATH_NEEDS_AGENT : node->path_reason);
}

const char *port_hook_name(const struct status *status, const struct port *port)
{
    if (port->flags & PORT_TC && !xdp_acts(status))
        return "tc";
    if (port->flags & PORT_FINISHES_OFFLOAD)
        return "xdp-native";
    return port->flags & PORT_PASSES_OFFLOAD ? "xdp-generic" : "tc";
}

const struct port *next_port(const struct status *status, const struct port *last)
{
    const struct port *ports = status->maps->of[MAP_PORTS].memory;

    for (const struct port *port = last ? last + 1 : ports; port < ports + PORT_SLOTS; port++)
        if (port->ifindex && port->flags & (PORT_ACCESS | PORT_CORE | PORT_CIRCUIT))
            return port;
    return NULL;
}
