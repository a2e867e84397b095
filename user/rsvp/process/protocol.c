#include "rsvp/process/protocol.h"

#include <linux/netlink.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/text.h"
#include "net/netlink.h"
#include "process/child.h"
#include "rsvp/process/tunnels.h"
#include "wire/bytes.h"

#define MAX_SILENT_SECONDS 5

/* How often the programs are asked for new flows. A flood of them leaves time for other work. */
#define WATCH_MS      5
#define REST_PER_WORK 4

struct rsvp {
    struct event_base *base;
    void (*reported)(void *context);
    void *context;
    int socket;
    struct netlink *netlink;
    struct event *watch;
    struct child child;
    char user[sizeof(((struct node_config *)0)->user)];
    u64 sent_digest; /* of the table that the child has */
    u64 seen_calls;
    bool has_news; /* for the pseudowires */
    bool has_verdicts;
    bool owes_answer;
    u32 silent_seconds;
    struct log_limit log_limit;
    struct tunnels tunnels;
};

static void send_table(struct rsvp *rsvp)
{
    const struct rsvp_table *const table = &rsvp->tunnels.table;
    const size_t size = offsetof(struct rsvp_table, plans) + table->count * sizeof(*table->plans);
    const u64 digest = hash_octets(HASH_START, table, size);

    if (rsvp->child.pid && digest != rsvp->sent_digest)
        channel_send(rsvp->child.channel, TO_RSVP_TABLE, table, size);
    rsvp->sent_digest = rsvp->child.pid ? digest : 0;
}

static void review(struct rsvp *rsvp)
{
    if (!rsvp->tunnels.datapath)
        return;
    rsvp->seen_calls = maps_node(datapath_maps(rsvp->tunnels.datapath))->new_calls;
    calls_review(&rsvp->tunnels);
    send_table(rsvp);
}

static void on_watch(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct rsvp *const rsvp = context;
    const u64 start_ms = monotonic_ms();

    if (maps_node(datapath_maps(rsvp->tunnels.datapath))->new_calls != rsvp->seen_calls)
        review(rsvp);

    const u64 rest_ms = MIN(WATCH_MS + REST_PER_WORK * (monotonic_ms() - start_ms), 999);

    evtimer_add(rsvp->watch, &(struct timeval){.tv_usec = rest_ms * US_PER_MS});
}

static void forget_child(struct rsvp *rsvp)
{
    for (size_t i = 0; i < rsvp->tunnels.table.count; i++)
        memset(&rsvp->tunnels.of[i]->status, 0, sizeof(struct rsvp_head_status));
    memset(&rsvp->tunnels.summary, 0, offsetof(struct rsvp_summary, tails));
    rsvp->owes_answer = false;
    rsvp->sent_digest = rsvp->silent_seconds = 0;
}

static void on_closed(void *context)
{
    struct rsvp *const rsvp = context;

    child_bury(&rsvp->child);
    forget_child(rsvp);
    rsvp->reported(rsvp->context);
}

/* The child has read strangers' bytes, so its text is not taken on trust. */
static void clean(char *text, size_t size)
{
    char copy[PW_DETAIL_SIZE];

    memcpy(copy, text, size);
    text_escape(text, size, copy, strnlen(copy, size));
}

static bool take_head(struct rsvp *rsvp, struct rsvp_head_status *status)
{
    clean(status->name, sizeof(status->name));
    clean(status->cause, sizeof(status->cause));
    if (status->label > LABEL_MAX || status->recorded.count > RSVP_MOST_HOPS)
        return false;

    const int index = tunnels_find(&rsvp->tunnels, status->name);

    if (index < 0)
        return true;

    struct rsvp_head_status *const old = &rsvp->tunnels.of[index]->status;

    if (status->next_hop && !old->next_hop)
        log_limited(&rsvp->log_limit, LOG_NOTICE, "tunnel %s up: label %u at %s", status->name,
                    status->label, rsvp_address_text(status->next_hop).text);
    else if (*status->cause && strcmp(status->cause, old->cause) != 0 && *old->name)
        log_limited(&rsvp->log_limit, LOG_WARNING, "tunnel %s%s: %s", status->name,
                    status->next_hop ? "" : " down", status->cause);
    rsvp->has_news |= status->next_hop != old->next_hop || status->label != old->label ||
                      status->mtu != old->mtu || status->hears_peer != old->hears_peer ||
                      (!status->next_hop && strcmp(status->cause, old->cause) != 0);
    rsvp->has_verdicts = true;
    *old = *status;
    return true;
}

static void applied(void *state)
{
    struct rsvp *const rsvp = state;

    if (rsvp->owes_answer)
        channel_send(rsvp->child.channel, TO_RSVP_APPLIED, NULL, 0);
    rsvp->owes_answer = false;
}

static bool on_message(void *context, const struct channel_message *message)
{
    struct rsvp *const rsvp = context;
    struct rsvp_summary *const summary = &rsvp->tunnels.summary;
    const size_t least = offsetof(struct rsvp_summary, tails);

    if (message->type == FROM_RSVP_HEAD)
        return message->size == sizeof(struct rsvp_head_status) && take_head(rsvp, message->data);
    if (message->type != FROM_RSVP_SUMMARY || rsvp->owes_answer || message->size < least)
        return false;
    memcpy(summary, message->data, message->size);
    summary->tail_count = (message->size - least) / sizeof(*summary->tails);
    for (size_t i = 0; i < summary->tail_count; i++)
        clean(summary->tails[i].name, sizeof(summary->tails[i].name));
    rsvp->silent_seconds = 0;
    rsvp->owes_answer = true;
    if (rsvp->has_verdicts)
        review(rsvp);
    if (rsvp->has_news)
        rsvp->reported(rsvp->context);
    else
        applied(rsvp);
    rsvp->has_news = rsvp->has_verdicts = false;
    return true;
}

static void start_child(struct rsvp *rsvp)
{
    static const struct channel_handlers handlers = {sizeof(struct rsvp_summary), on_message,
                                                     on_closed};
    const struct child_plan plan = {RSVP_CHILD_NAME, rsvp->user, &handlers, rsvp, &rsvp->socket, 1};
    struct error error;

    if (rsvp->socket >= 0 && !rsvp->child.pid &&
        !child_start(&rsvp->child, rsvp->base, &plan, &error))
        log_limited(&rsvp->log_limit, LOG_ERR, "%s", error.text);
}

static void *open_rsvp(struct event_base *base, void (*reported)(void *context), void *context)
{
    struct rsvp *const rsvp = calloc(1, sizeof(*rsvp));

    if (!rsvp)
        return NULL;
    rsvp->watch = evtimer_new(base, on_watch, rsvp);
    if (!rsvp->watch) {
        free(rsvp);
        return NULL;
    }
    rsvp->base = base;
    rsvp->reported = reported;
    rsvp->context = context;
    rsvp->socket = -1;
    rsvp->tunnels.serial = monotonic_ns(); /* above any that an earlier agent left in the map */
    return rsvp;
}

/* Closes what no running child needs. */
static void abandon(void *state)
{
    struct rsvp *const rsvp = state;

    if (rsvp->socket < 0 || (rsvp->tunnels.config && rsvp->tunnels.config->node.rsvp.count))
        return;
    close(rsvp->socket);
    netlink_close(rsvp->netlink);
    rsvp->socket = -1;
}

static void close_rsvp(void *state)
{
    struct rsvp *const rsvp = state;

    child_stop(&rsvp->child);
    tunnels_configure(&rsvp->tunnels, NULL);
    abandon(rsvp);
    event_free(rsvp->watch);
    free(rsvp);
}

static bool prepare(void *state, const struct config *config, struct error *error)
{
    struct rsvp *const rsvp = state;

    if (!config->node.rsvp.count || rsvp->socket >= 0)
        return true;
    rsvp->netlink = netlink_open(NETLINK_ROUTE, error);
    rsvp->socket = rsvp->netlink ? rsvp_socket_open(error) : -1;
    if (rsvp->netlink && rsvp->socket < 0)
        netlink_close(rsvp->netlink);
    return rsvp->socket >= 0;
}

static void commit(void *state, const struct config *config)
{
    struct rsvp *const rsvp = state;

    if (!config->node.rsvp.count || strcmp(rsvp->user, config->node.user) != 0) {
        child_stop(&rsvp->child);
        forget_child(rsvp);
    }
    memcpy(rsvp->user, config->node.user, sizeof(rsvp->user));
    tunnels_configure(&rsvp->tunnels, config);
    abandon(rsvp);
    start_child(rsvp);
}

static void describe(const void *state, const struct config *config UNUSED,
                     const struct pw_record *record UNUSED, struct pw *pw)
{
    const struct rsvp *const rsvp = state;
    const bool is_own = pw_type_of(pw->config.kind)->has_own_lsp;
    const char *const name = is_own ? pw->config.name : pw->config.tunnel;

    if (!rsvp || !*name)
        return;

    const int index = tunnels_find(&rsvp->tunnels, name);
    const struct tunnel_state *const tunnel = index < 0 ? NULL : rsvp->tunnels.of[index];
    const char *why = tunnel && tunnel->peer == get32(pw->config.peer.octets)
                          ? tunnel_why_down(tunnel)
                          : "RSVP-TE is starting";

    if (!why && is_own && !tunnel->status.hears_peer)
        why = "the peer's LSP has not come, and repairs need it";
    pw->lsp.down = why ? pw_down_because(PW_DOWN_NO_TUNNEL, "%s", why) : (struct pw_down){0};
    if (why)
        return;
    pw->lsp.next_hop = address_from(&(u32){NET32(tunnel->status.next_hop)}, sizeof(u32));
    pw->lsp.mtu = tunnel->status.mtu;
    pw->lsp.has_label = !is_own && tunnel->status.label != RSVP_IMPLICIT_NULL;
    pw->lsp.label = tunnel->status.label;
    if (is_own)
        pw->out_label = tunnel->status.label;
}

/* What the survey finds can change why a pseudowire is down, so the table is then made again. */
static void update(void *state, const struct datapath *datapath, bool slow_path_serves UNUSED)
{
    struct rsvp *const rsvp = state;
    struct tunnels *const tunnels = &rsvp->tunnels;
    u64 digests[2] = {HASH_START, HASH_START};
    bool has_calls = false;

    tunnels->datapath = datapath;
    evtimer_del(rsvp->watch);
    if (rsvp->socket < 0)
        return;
    for (size_t round = 0; round < ARRAY_SIZE(digests); round++) {
        if (round)
            tunnels_survey(tunnels, rsvp->netlink);
        for (size_t i = 0; i < tunnels->table.count; i++) {
            digests[round] = digests[round] * 31 + hash_text(tunnels->of[i]->no_way);
            has_calls |= tunnels->table.plans[i].contexts != 0;
        }
    }
    review(rsvp);
    if (has_calls)
        on_watch(-1, 0, rsvp);
    if (digests[0] != digests[1])
        rsvp->reported(rsvp->context);
}

static void supervise(void *state, const struct datapath *datapath UNUSED)
{
    struct rsvp *const rsvp = state;

    if (rsvp->socket < 0)
        return;
    if (rsvp->child.pid && !rsvp->owes_answer && ++rsvp->silent_seconds > MAX_SILENT_SECONDS)
        on_closed(rsvp);
    start_child(rsvp);
    review(rsvp);
}

static void show(const void *state, bool json, FILE *out)
{
    tunnels_show(&((const struct rsvp *)state)->tunnels, json, out);
}

static void print_metrics(const void *state, FILE *out)
{
    tunnels_print_metrics(&((const struct rsvp *)state)->tunnels, out);
}

static bool change_call(void *state, bool add, const char *request, FILE *out, struct error *error)
{
    struct rsvp *const rsvp = state;
    const bool done = calls_change(&rsvp->tunnels, add, request, out, error);

    send_table(rsvp);
    return done;
}

const struct control_protocol rsvp_protocol = {
    .topic = "tunnels",
    .open = open_rsvp,
    .close = close_rsvp,
    .prepare = prepare,
    .abandon = abandon,
    .commit = commit,
    .describe = describe,
    .update = update,
    .applied = applied,
    .supervise = supervise,
    .show = show,
    .print_metrics = print_metrics,
    .change_call = change_call,
    .child_name = RSVP_CHILD_NAME,
    .run_child = rsvp_child_run,
};
