/* `show flows`. There may be millions, so each is printed as it is read. */
#include <errno.h>

#include "status/snapshot.h"
#include "status/table.h"
#include "wire/ip.h"

struct listing {
    FILE *out;
    size_t printed;
    bool has_heading; /* of the present pseudowire and direction */
    bool short_of_memory;
};

static bool has_ports(const struct flow_summary *flow)
{
    return flow->kind == FLOW_RTP || flow->kind == FLOW_UDP || flow->kind == FLOW_TCP;
}

static const char *kind_name(const struct flow_summary *flow)
{
    switch (flow->kind) {
    case FLOW_RTP:
        return "rtp";
    case FLOW_UDP:
        return "udp";
    case FLOW_TCP:
        return "tcp";
    default:
        return flow->protocol == PROTOCOL_ESP ? "esp" : "ip";
    }
}

struct end_text {
    char text[sizeof(struct address_text) + sizeof("[]:65535")];
};

static struct end_text end_text(const struct flow_summary *flow, const struct address *address,
                                u16 port)
{
    struct end_text end;

    if (has_ports(flow))
        snprintf(end.text, sizeof(end.text), address->version == 6 ? "[%s]:%u" : "%s:%u",
                 address_text(address).text, port);
    else
        snprintf(end.text, sizeof(end.text), "%s", address_text(address).text);
    return end;
}

static void print_row(const struct flow *flow, void *data)
{
    static const int widths[] = {5, -4, -21, -21, 8, 8, 7};
    const struct flow_summary *summary = &flow->summary;
    struct listing *listing = data;
    struct cell idle;

    if (!listing->has_heading) {
        fprintf(listing->out, "%s%s, %s\n", listing->printed ? "\n" : "",
                flow->pw->record.pw.config.name, direction_name(flow->direction));
        TABLE_ROW(listing->out, widths, "CID", "KIND", "SOURCE", "DESTINATION", "PACKETS", "SAVED",
                  "IDLE");
    }
    listing->has_heading = true;
    listing->printed++;
    snprintf(idle.text, sizeof(idle.text), "%.1f", flow->idle_ms / 1000.0);
    TABLE_ROW(listing->out, widths, count_cell(flow->cid).text, kind_name(summary),
              end_text(summary, &summary->source, summary->source_port).text,
              end_text(summary, &summary->destination, summary->destination_port).text,
              count_cell(summary->packets).text, count_cell(summary->octets_saved).text, idle.text);
}

static json_t *number_if(bool present, u32 value)
{
    return present ? json_integer(value) : json_null();
}

static void print_object(const struct flow *flow, void *data)
{
    const struct flow_summary *summary = &flow->summary;
    struct listing *listing = data;
    /* clang-format off */
    json_t *object = json_pack("{ss ss si ss si ss so ss so so sI sI sI}",
        "pseudowire", flow->pw->record.pw.config.name,
        "direction", direction_name(flow->direction),
        "cid", (int)flow->cid,
        "kind", kind_name(summary),
        "protocol", (int)summary->protocol,
        "source", address_text(&summary->source).text,
        "source_port", number_if(has_ports(summary), summary->source_port),
        "destination", address_text(&summary->destination).text,
        "destination_port", number_if(has_ports(summary), summary->destination_port),
        "ssrc", number_if(summary->kind == FLOW_RTP, summary->ssrc),
        "packets", (json_int_t)summary->packets,
        "octets_saved", (json_int_t)summary->octets_saved,
        "idle_ms", (json_int_t)flow->idle_ms);
    /* clang-format on */

    fputs(listing->printed++ ? ",\n  " : "\n  ", listing->out);
    listing->short_of_memory |= !json_print(object, 0, listing->out);
}

bool status_print_flows(const struct status *status, bool json, FILE *out, struct error *error)
{
    struct listing listing = {.out = out};

    if (json)
        fputs("{\"flows\": [", out);
    for (size_t i = 0; i < status->count; i++)
        for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
            listing.has_heading = false;
            if (!flows_each(status, &status->pws[i], direction, json ? print_object : print_row,
                            &listing))
                return fail_errno(error, errno, "cannot read the contexts");
        }
    if (json)
        fputs(listing.printed ? "\n]}\n" : "]}\n", out);
    else if (!listing.printed)
        fputs("no flows\n", out);
    return !listing.short_of_memory || fail_errno(error, ENOMEM, "cannot print the flows");
}
