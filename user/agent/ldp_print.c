/* The peers, for people, for scripts and for Prometheus. */
#include <jansson.h>
#include <stddef.h>

#include "agent/ldp_report.h"
#include "base/clock.h"
#include "status/status.h"

struct tally {
    u32 configured;
    u32 up;
};

static struct address_text text_of(u32 address)
{
    const struct address value = ldp_to_address(address);

    return address_text(&value);
}

static struct tally tally_of(const struct ldp_report *report, const struct ldp_peer_status *peer)
{
    struct tally tally = {0};

    for (size_t i = 0; i < report->outcome_count; i++) {
        const bool is_ours = report->outcomes[i].peer == peer->address;

        tally.configured += is_ours;
        tally.up += is_ours && !report->outcomes[i].down.reason;
    }
    return tally;
}

static bool is_signed(const struct config *config, const struct ldp_peer_status *peer)
{
    const struct address address = ldp_to_address(peer->address);
    const struct peer_config *section = config_peer(config, &address);

    return section && section->md5_key_file[0];
}

static u64 seconds_in_state(const struct ldp_peer_status *peer)
{
    return (monotonic_ms() - peer->since) / MS_PER_SECOND;
}

static const char *role_of(const struct ldp_peer_status *peer)
{
    return peer->active ? "active" : "passive";
}

static bool is_described_by(const struct ldp_outcome *outcome, const struct ldp_peer_status *peer)
{
    return outcome->peer == peer->address && outcome->description[0];
}

static void print_peer(const struct ldp_report *report, const struct config *config,
                       const struct ldp_peer_status *peer, FILE *out)
{
    const struct tally tally = tally_of(report, peer);

    fprintf(out, "peer %s: %s for %llu s\n", text_of(peer->address).text,
            ldp_state_name(peer->state), seconds_in_state(peer));
    if (peer->adjacent)
        fprintf(out, "  adjacency    LSR ID %s, transport %s, hold time %u s\n",
                text_of(peer->lsr).text, text_of(peer->transport).text, peer->hello_hold);
    else
        fprintf(out, "  adjacency    none: no hello has been heard\n");
    if (peer->state == LDP_OPERATIONAL)
        fprintf(out, "  session      %s, keepalive time %u s, %s\n", role_of(peer), peer->keepalive,
                is_signed(config, peer) ? "TCP MD5" : "unsigned");
    fprintf(out, "  pseudowires  %u of %u established\n", tally.up, tally.configured);
    for (size_t i = 0; i < report->outcome_count; i++)
        if (is_described_by(&report->outcomes[i], peer))
            fprintf(out, "    pw-id %u is \"%s\" there\n", report->outcomes[i].pw_id,
                    report->outcomes[i].description);
    fprintf(out, "  messages     %llu sent, %llu received\n", peer->messages_sent,
            peer->messages_received);
    if (peer->last_error[0])
        fprintf(out, "  last error   %s\n", peer->last_error);
}

void ldp_report_print(const struct ldp_report *report, const struct config *config, FILE *out)
{
    if (!report->peer_count)
        fputs("no LDP peers\n", out);
    for (size_t i = 0; i < report->peer_count; i++) {
        if (i)
            fputc('\n', out);
        print_peer(report, config, &report->peers[i], out);
    }
}

static json_t *descriptions_json(const struct ldp_report *report,
                                 const struct ldp_peer_status *peer)
{
    json_t *list = json_array();

    for (size_t i = 0; i < report->outcome_count; i++)
        if (is_described_by(&report->outcomes[i], peer))
            json_array_append_new(list, json_pack("{sI ss}", "pw_id",
                                                  (json_int_t)report->outcomes[i].pw_id, "text",
                                                  report->outcomes[i].description));
    return list;
}

static json_t *peer_json(const struct ldp_report *report, const struct config *config,
                         const struct ldp_peer_status *peer)
{
    const struct tally tally = tally_of(report, peer);
    json_t *adjacency = !peer->adjacent
                            ? json_null()
                            : json_pack("{ss ss ss si}", "lsr_id", text_of(peer->lsr).text,
                                        "transport", text_of(peer->transport).text, "role",
                                        role_of(peer), "hold_time", peer->hello_hold);

    /* clang-format off */
    return json_pack("{ss ss sI so si sb si si so sI sI sI ss?}",
                     "peer", text_of(peer->address).text,
                     "state", ldp_state_name(peer->state),
                     "seconds", (json_int_t)seconds_in_state(peer),
                     "adjacency", adjacency,
                     "keepalive_time", peer->keepalive,
                     "md5", is_signed(config, peer),
                     "pseudowires", tally.configured,
                     "established", tally.up,
                     "descriptions", descriptions_json(report, peer),
                     "sessions", (json_int_t)peer->sessions,
                     "messages_sent", (json_int_t)peer->messages_sent,
                     "messages_received", (json_int_t)peer->messages_received,
                     "last_error", peer->last_error[0] ? peer->last_error : NULL);
    /* clang-format on */
}

void ldp_report_print_json(const struct ldp_report *report, const struct config *config, FILE *out)
{
    json_t *peers = json_array();

    for (size_t i = 0; i < report->peer_count; i++)
        json_array_append_new(peers, peer_json(report, config, &report->peers[i]));

    json_t *root = json_pack("{so}", "peers", peers);

    json_dumpf(root, out, JSON_INDENT(2));
    fputc('\n', out);
    json_decref(root);
}

static u64 is_operational(const struct ldp_peer_status *peer)
{
    return peer->state == LDP_OPERATIONAL;
}

static u64 is_adjacent(const struct ldp_peer_status *peer)
{
    return peer->adjacent;
}

#define COUNTER(field) .offset = offsetof(struct ldp_peer_status, field)

/* A gauge has a function, and a counter the place of its field. */
static const struct {
    const char *name;
    const char *help;
    u64 (*gauge)(const struct ldp_peer_status *peer);
    size_t offset;
} families[] = {
    {"hcpw_ldp_session_up", "Whether the LDP session is operational.", .gauge = is_operational},
    {"hcpw_ldp_adjacency_up", "Whether the peer's targeted hellos are heard.",
     .gauge = is_adjacent},
    {"hcpw_ldp_sessions_total", "Sessions that have become operational.", COUNTER(sessions)},
    {"hcpw_ldp_messages_sent_total", "Session messages sent.", COUNTER(messages_sent)},
    {"hcpw_ldp_messages_received_total", "Session messages received.", COUNTER(messages_received)},
    {"hcpw_ldp_notifications_sent_total", "Errors notified to the peer.",
     COUNTER(notifications_sent)},
    {"hcpw_ldp_notifications_received_total", "Errors notified by the peer.",
     COUNTER(notifications_received)},
};

void ldp_report_print_metrics(const struct ldp_report *report, FILE *out)
{
    for (size_t i = 0; report->peer_count && i < ARRAY_SIZE(families); i++) {
        metrics_print_family(out, families[i].name, families[i].gauge ? "gauge" : "counter",
                             families[i].help);
        for (const struct ldp_peer_status *peer = report->peers;
             peer < report->peers + report->peer_count; peer++) {
            const u64 value = families[i].gauge
                                  ? families[i].gauge(peer)
                                  : *(const u64 *)((const u8 *)peer + families[i].offset);

            fprintf(out, "%s{peer=\"%s\"} %llu\n", families[i].name, text_of(peer->address).text,
                    value);
        }
    }
}
