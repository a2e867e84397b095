/* `show tunnels`, and RSVP-TE's metrics. */
#include <jansson.h>

#include "base/text.h"
#include "rsvp/process/tunnels.h"
#include "status/status.h"

static const char *const drop_names[] = {
#define X(identifier, name) name,
    RSVP_DROPS(X)
#undef X
};

static json_t *head_json(const struct tunnel_state *tunnel)
{
    const struct rsvp_head_status *const status = &tunnel->status;
    const char *const down = tunnel_why_down(tunnel);
    json_t *const route = json_array();

    for (u32 i = 0; i < status->recorded.count; i++)
        json_array_append_new(
            route, json_string(rsvp_address_text(status->recorded.hops[i].address).text));
    /* clang-format off */
    return json_pack("{ss ss ss ss? si si sI so ss? so so}",
        "name", tunnel->name,
        "peer", rsvp_address_text(tunnel->peer).text,
        "state", down ? "down" : "up",
        "detail", down ?: *status->cause ? status->cause : NULL,
        "tunnel_id", status->tunnel_id,
        "lsp_id", status->lsp_id,
        "bandwidth", (json_int_t)status->bandwidth,
        "label", down ? json_null() : json_integer(status->label),
        "next_hop", down ? NULL : rsvp_address_text(status->next_hop).text,
        "route", route,
        "calls", tunnel->slot ? json_pack("{si si}", "admitted", tunnel->admitted, "refused", tunnel->refused)
                              : json_null());
    /* clang-format on */
}

static json_t *tail_json(const struct rsvp_tail_status *tail)
{
    /* clang-format off */
    return json_pack("{ss ss si ss sI si si sb}",
        "name", tail->name,
        "sender", rsvp_address_text(tail->sender).text,
        "tunnel_id", tail->tunnel_id,
        "previous_hop", rsvp_address_text(tail->previous_hop).text,
        "bandwidth", (json_int_t)tail->bandwidth,
        "label", tail->label,
        "calls", tail->calls,
        "confirmed", tail->is_confirmed);
    /* clang-format on */
}

static void print_json(const struct tunnels *tunnels, FILE *out)
{
    const struct rsvp_summary *const summary = &tunnels->summary;
    json_t *const heads = json_array(), *const tails = json_array(), *const drops = json_object();

    for (size_t i = 0; i < tunnels->table.count; i++)
        json_array_append_new(heads, head_json(tunnels->of[i]));
    for (size_t i = 0; i < summary->tail_count; i++)
        json_array_append_new(tails, tail_json(&summary->tails[i]));
    for (enum rsvp_drop drop = 0; drop < RSVP_DROP_COUNT; drop++)
        json_object_set_new(drops, drop_names[drop], json_integer(summary->drops[drop]));

    json_t *const whole = json_pack("{so so sI sI so}", "tunnels", heads, "incoming", tails, "sent",
                                    (json_int_t)summary->sent, "received",
                                    (json_int_t)summary->received, "dropped", drops);

    json_dumpf(whole, out, JSON_INDENT(2));
    fputc('\n', out);
    json_decref(whole);
}

static void print_head(const struct tunnel_state *tunnel, FILE *out)
{
    const struct rsvp_head_status *const status = &tunnel->status;

    fprintf(out, "tunnel %s: to %s\n", tunnel->name, rsvp_address_text(tunnel->peer).text);
    if (tunnel_why_down(tunnel)) {
        fprintf(out, "  state: down, %s\n", tunnel_why_down(tunnel));
        return;
    }
    fprintf(out, "  state: up, with %g kbit/s (tunnel %u, LSP %u)\n  next hop: %s, label %u\n",
            (double)status->bandwidth / 1000, status->tunnel_id, status->lsp_id,
            rsvp_address_text(status->next_hop).text, status->label);
    for (u32 i = 0; i < status->recorded.count; i++)
        fprintf(out, "%s %s%s",
                i ? "" : "  route:", rsvp_address_text(status->recorded.hops[i].address).text,
                i + 1 == status->recorded.count ? "\n" : "");
    if (tunnel->slot)
        fprintf(out, "  calls: %u admitted, %u refused\n", tunnel->admitted, tunnel->refused);
    if (*status->cause)
        fprintf(out, "  last refusal: %s\n", status->cause);
}

static void print_tail(const struct rsvp_tail_status *tail, FILE *out)
{
    fprintf(out, "incoming %s: from %s\n  state: %s, with %g kbit/s (tunnel %u)\n", tail->name,
            rsvp_address_text(tail->sender).text,
            tail->is_confirmed ? "confirmed" : "not confirmed", (double)tail->bandwidth / 1000,
            tail->tunnel_id);
    fprintf(out, "  previous hop: %s, label %u\n", rsvp_address_text(tail->previous_hop).text,
            tail->label);
    if (tail->label != RSVP_IMPLICIT_NULL)
        fprintf(out, "  calls: %u\n", tail->calls);
    if (tail->problem)
        fprintf(out, "  ResvErr %u/%u from %s: %s\n", PROBLEM_CODE(tail->problem),
                (u16)tail->problem, rsvp_address_text(tail->error_node).text,
                rsvp_problem_text(tail->problem) ?: "refused");
}

void tunnels_show(const struct tunnels *tunnels, bool json, FILE *out)
{
    const struct rsvp_summary *const summary = &tunnels->summary;

    if (json) {
        print_json(tunnels, out);
        return;
    }
    if (!tunnels->config->node.rsvp.count) {
        fputs("RSVP-TE is off: [node] has no rsvp\n", out);
        return;
    }
    for (size_t i = 0; i < tunnels->table.count; i++)
        print_head(tunnels->of[i], out);
    for (size_t i = 0; i < summary->tail_count; i++)
        print_tail(&summary->tails[i], out);
    fprintf(out, "messages: %llu sent, %llu received\n", summary->sent, summary->received);
    for (enum rsvp_drop drop = 0; drop < RSVP_DROP_COUNT; drop++)
        if (summary->drops[drop])
            fprintf(out, "  %s: %llu\n", drop_names[drop], summary->drops[drop]);
}

void tunnels_print_metrics(const struct tunnels *tunnels, FILE *out)
{
    struct tunnel_state *const *const first = tunnels->of;
    struct tunnel_state *const *const end = first + tunnels->table.count;

    if (!tunnels->config->node.rsvp.count)
        return;
    metrics_print_family(out, "hcpw_tunnel_up", "gauge", "1 while the tunnel has a reservation.");
    for (struct tunnel_state *const *each = first; each < end; each++)
        fprintf(out, "hcpw_tunnel_up{tunnel=\"%s\"} %d\n", (*each)->name, !tunnel_why_down(*each));
    metrics_print_family(out, "hcpw_tunnel_reserved_bytes_per_second", "gauge",
                         "The bandwidth that the tunnel has reserved.");
    for (struct tunnel_state *const *each = first; each < end; each++)
        fprintf(out, "hcpw_tunnel_reserved_bytes_per_second{tunnel=\"%s\"} %llu\n", (*each)->name,
                (*each)->status.bandwidth / 8);
    metrics_print_family(out, "hcpw_tunnel_calls", "gauge", "An ecrtp-lsp pseudowire's calls.");
    for (struct tunnel_state *const *each = first; each < end; each++)
        if ((*each)->slot)
            fprintf(out,
                    "hcpw_tunnel_calls{tunnel=\"%1$s\",state=\"admitted\"} %2$u\n"
                    "hcpw_tunnel_calls{tunnel=\"%1$s\",state=\"refused\"} %3$u\n",
                    (*each)->name, (*each)->admitted, (*each)->refused);
    metrics_print_family(out, "hcpw_rsvp_dropped_messages_total", "counter",
                         "RSVP messages that were not acted on, by reason.");
    for (enum rsvp_drop drop = 0; drop < RSVP_DROP_COUNT; drop++)
        fprintf(out, "hcpw_rsvp_dropped_messages_total{reason=\"%s\"} %llu\n", drop_names[drop],
                tunnels->summary.drops[drop]);
}
