#include "ldp/process/report.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "status/status.h"
#include <jansson.h>
#include <stddef.h>

static int compare_outcomes(const void *left, const void *right)
{
    const struct ldp_outcome *a = left, *b = right;

    if (a->peer != b->peer)
        return a->peer < b->peer ? -1 : 1;
    return (a->pw_id > b->pw_id) - (a->pw_id < b->pw_id);
}

static void make_printable(char text[PW_DETAIL_SIZE])
{
    char escaped[PW_DETAIL_SIZE] = "";

    text_escape(escaped, sizeof(escaped), text, strnlen(text, PW_DETAIL_SIZE));
    memcpy(text, escaped, sizeof(escaped));
}

static bool is_label(u32 label)
{
    return label == NO_LABEL || (label >= LABEL_MIN && label <= LABEL_MAX);
}

static bool is_sound(const struct ldp_outcome *outcome)
{
    const struct pw_type *type = pw_type_of(outcome->kind);

    return type && is_label(outcome->in_label) && is_label(outcome->out_label) &&
           (unsigned)outcome->down.reason < PW_DOWN_COUNT &&
           outcome->remote.contexts <= type->max_contexts &&
           outcome->remote.tcp_contexts <= type->max_tcp_contexts;
}

static void *copy_array(const void *data, size_t size, size_t item_size)
{
    void *copy = size % item_size ? NULL : malloc(size + 1);

    return copy ? memcpy(copy, data, size) : NULL;
}

bool ldp_report_set_outcomes(struct ldp_report *report, const void *data, size_t size)
{
    struct ldp_outcome *outcomes = copy_array(data, size, sizeof(*outcomes));
    const size_t count = size / sizeof(*outcomes);

    if (!outcomes)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!is_sound(&outcomes[i])) {
            free(outcomes);
            return false;
        }
        make_printable(outcomes[i].down.detail);
        make_printable(outcomes[i].description);
    }
    free(report->outcomes);
    report->outcomes = outcomes;
    report->outcome_count = count;
    return true;
}

bool ldp_report_set_peers(struct ldp_report *report, const void *data, size_t size)
{
    struct ldp_peer_status *peers = copy_array(data, size, sizeof(*peers));
    const size_t count = size / sizeof(*peers);

    if (!peers)
        return false;
    for (size_t i = 0; i < count; i++) {
        if ((unsigned)peers[i].state >= LDP_STATE_COUNT) {
            free(peers);
            return false;
        }
        make_printable(peers[i].last_error);
    }
    free(report->peers);
    report->peers = peers;
    report->peer_count = count;
    return true;
}

void ldp_report_clear(struct ldp_report *report)
{
    free(report->outcomes);
    free(report->peers);
    *report = (struct ldp_report){0};
}

const struct ldp_outcome *ldp_report_outcome(const struct ldp_report *report,
                                             const struct pw_config *pw)
{
    const struct ldp_outcome key = {.peer = ldp_address_of(&pw->peer), .pw_id = pw->pw_id};

    if (!report->outcome_count)
        return NULL;

    const struct ldp_outcome *outcome =
        bsearch(&key, report->outcomes, report->outcome_count, sizeof(key), compare_outcomes);

    return outcome && outcome->kind == pw->kind ? outcome : NULL;
}

/* The peers, for people, for scripts and for Prometheus. */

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
