#include "ldp/process/signalling.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/log.h"
#include "datapath/datapath.h"
#include "datapath/table/label_range.h"
#include "ldp/process/child.h"
#include "ldp/process/keys.h"
#include "ldp/process/report.h"
#include "process/child.h"
#include "process/sockets.h"

#define MAX_SILENT_SECONDS 15
#define BIND_TRIES         20
#define BIND_PAUSE_US      50000

struct ldp_sockets {
    bool open;
    struct address address;
    int fds[LDP_SOCKET_COUNT];
};

struct signalling {
    struct event_base *base;
    void (*reported)(void *context);
    void *context;
    const struct config *config;
    struct ldp_sockets sockets;
    struct ldp_sockets next_sockets; /* between the two steps of a new configuration */
    struct md5_keys next_keys;
    struct child child;
    struct ldp_table *table; /* as last sent */
    size_t table_size;
    struct ldp_report report;
    bool slow_path_serves;
    bool has_news;
    bool owes_answer;
    u32 silent_seconds;
    struct log_limit log_limit;
};

static void close_sockets(struct ldp_sockets *sockets)
{
    for (size_t i = 0; sockets->open && i < LDP_SOCKET_COUNT; i++)
        close(sockets->fds[i]);
    sockets->open = false;
}

static bool open_sockets(struct ldp_sockets *sockets, const struct address *address,
                         struct error *error)
{
    int listener;

    /* The child of an agent that has just been killed may take a moment to follow it. */
    for (int tries = 1; (listener = socket_listening(address, LDP_PORT)) < 0 &&
                        errno == EADDRINUSE && tries < BIND_TRIES;
         tries++)
        usleep(BIND_PAUSE_US);

    const int hello = listener < 0 ? -1 : socket_bound(SOCK_DGRAM, address, LDP_PORT);

    if (hello < 0) {
        fail_errno(error, errno, "cannot take LDP's port on %s%s", address_text(address).text,
                   errno == EADDRINUSE ? " (router-id must differ from ldpd's transport address)"
                                       : "");
        if (listener >= 0)
            close(listener);
        return false;
    }
    socket_mark_control(hello);
    socket_mark_control(listener);
    *sockets = (struct ldp_sockets){
        true, *address, {[LDP_SOCKET_HELLO] = hello, [LDP_SOCKET_LISTENER] = listener}};
    return true;
}

static void forget_child(struct signalling *signalling)
{
    ldp_report_clear(&signalling->report);
    free(signalling->table);
    signalling->table = NULL;
    signalling->table_size = 0;
    signalling->owes_answer = false;
    signalling->silent_seconds = 0;
}

static void on_closed(void *context)
{
    struct signalling *signalling = context;

    child_bury(&signalling->child);
    forget_child(signalling);
    signalling->reported(signalling->context);
}

static void signalling_applied(void *state)
{
    struct signalling *signalling = state;

    if (signalling->owes_answer)
        channel_send(signalling->child.channel, TO_LDP_APPLIED, NULL, 0);
    signalling->owes_answer = false;
}

static bool on_message(void *context, const struct channel_message *message)
{
    struct signalling *signalling = context;

    if (message->type == FROM_LDP_OUTCOMES) {
        signalling->has_news = true;
        return ldp_report_set_outcomes(&signalling->report, message->data, message->size);
    }
    if (message->type != FROM_LDP_PEERS || signalling->owes_answer ||
        !ldp_report_set_peers(&signalling->report, message->data, message->size))
        return false;
    signalling->silent_seconds = 0;
    signalling->owes_answer = true;
    if (signalling->has_news)
        signalling->reported(signalling->context);
    else
        signalling_applied(signalling);
    signalling->has_news = false;
    return true;
}

static void *signalling_new(struct event_base *base, void (*reported)(void *context), void *context)
{
    struct signalling *signalling = malloc(sizeof(*signalling));

    if (signalling)
        *signalling = (struct signalling){.base = base, .reported = reported, .context = context};
    return signalling;
}

static void stop(struct signalling *signalling)
{
    child_stop(&signalling->child);
    forget_child(signalling);
}

static void signalling_free(void *state)
{
    struct signalling *signalling = state;

    stop(signalling);
    close_sockets(&signalling->sockets);
    free(signalling);
}

static void signalling_abandon(void *state)
{
    struct signalling *signalling = state;

    close_sockets(&signalling->next_sockets);
    md5_keys_release(signalling->next_keys.items,
                     signalling->next_keys.count * sizeof(struct md5_key), NULL);
    signalling->next_keys = (struct md5_keys){0};
}

/* Checks the label range, reads the keys and opens port 646. */
static bool signalling_prepare(void *state, const struct config *config, struct error *error)
{
    struct signalling *signalling = state;
    const struct ldp_sockets *current = &signalling->sockets;
    const struct address *address = &config->node.router_id;

    if (!config_signalled_count(config))
        return true;
    if (!label_range_check(config, error) || !md5_keys_read(config, &signalling->next_keys, error))
        return false;
    if ((current->open && address_equal(&current->address, address)) ||
        open_sockets(&signalling->next_sockets, address, error))
        return true;
    signalling_abandon(signalling);
    return false;
}

static bool start_child(struct signalling *signalling, struct error *error)
{
    static const struct channel_handlers handlers = {
        MAX_PSEUDOWIRES * (sizeof(struct ldp_outcome) + sizeof(struct ldp_peer_status)), on_message,
        on_closed};
    const struct child_plan plan = {
        .name = LDP_CHILD_NAME,
        .user = signalling->config->node.user,
        .handlers = &handlers,
        .context = signalling,
        .fds = signalling->sockets.fds,
        .fd_count = LDP_SOCKET_COUNT,
    };

    return child_start(&signalling->child, signalling->base, &plan, error);
}

/* Gives the child, which is started if need be, the keys that have been read. */
static void hand_over_keys(struct signalling *signalling)
{
    struct md5_keys *keys = &signalling->next_keys;
    struct error error;

    if (!signalling->child.pid && !start_child(signalling, &error)) {
        log_limited(&signalling->log_limit, LOG_ERR, "%s", error.text);
        signalling_abandon(signalling);
    } else if (keys->count) {
        channel_send_secret(signalling->child.channel, TO_LDP_KEYS, keys->items,
                            keys->count * sizeof(*keys->items), md5_keys_release);
        *keys = (struct md5_keys){0};
    } else {
        channel_send(signalling->child.channel, TO_LDP_KEYS, NULL, 0);
    }
}

static void signalling_commit(void *state, const struct config *config)
{
    struct signalling *signalling = state;
    const bool new_user =
        signalling->config && strcmp(signalling->config->node.user, config->node.user) != 0;

    signalling->config = config;
    if (new_user)
        stop(signalling);
    if (!config_signalled_count(config) || signalling->next_sockets.open) {
        stop(signalling);
        close_sockets(&signalling->sockets);
        signalling->sockets = signalling->next_sockets;
        signalling->next_sockets.open = false;
    }
    if (signalling->sockets.open)
        hand_over_keys(signalling);
}

static bool is_in_range(const struct config *config, u32 label)
{
    return label >= config->node.label_range.first && label <= config->node.label_range.last;
}

/* The label under which an earlier child or agent left this same pseudowire receiving. */
static u32 inherited_label(const struct pw_config *pw, const struct pw_record *record)
{
    const struct pw_config *old = record ? &record->pw.config : NULL;
    const bool same = old && old->pw_id == pw->pw_id && old->kind == pw->kind &&
                      address_equal(&old->peer, &pw->peer);

    return same ? record->pw.in_label : NO_LABEL;
}

static void signalling_describe(const void *state, const struct config *config,
                                const struct pw_record *record, struct pw *pw)
{
    const struct signalling *signalling = state;

    if (!pw_is_signalled(&pw->config))
        return;

    const struct ldp_outcome *outcome =
        signalling ? ldp_report_outcome(&signalling->report, &pw->config) : NULL;
    const u32 in_label = outcome ? outcome->in_label : inherited_label(&pw->config, record);

    pw->in_label = is_in_range(config, in_label) ? in_label : NO_LABEL;
    if (!outcome) {
        if (pw->in_label)
            pw->control_word = record->pw.control_word;
        if (signalling)
            pw->down = pw_down_because(PW_DOWN_NO_LDP_PEER, "LDP is starting");
        return;
    }
    pw->out_label = outcome->out_label;
    pw->remote = outcome->remote;
    pw->control_word = outcome->control_word;
    pw->remote_cells = outcome->remote_cells;
    pw->peer_offers = outcome->peer_offers;
    pw->down = outcome->down;
}

/* A peer that sent to us now would lose its packets, and had better use the ordinary path. */
static bool cannot_receive(const struct signalling *signalling, const struct pw_record *record)
{
    const struct ldp_outcome *outcome = ldp_report_outcome(&signalling->report, &record->pw.config);

    return (pw_type_of(record->pw.config.kind)->engine && !signalling->slow_path_serves) ||
           (outcome && outcome->in_label && outcome->in_label != record->pw.in_label);
}

static void fill_row(struct ldp_pw *row, const struct pw_config *pw, const struct pw_record *record)
{
    row->config = *pw;
    row->config.mtu = record->mtu;
    row->offers = pw_offers(pw, pw->control_word);
    /* RFC 8077 section 6.1: the group is the port, so that one message can tell of its failure. */
    if (!pw->group_id && pw->line.name[0])
        row->config.group_id = (u32)hash_text(pw->line.name) | 1U << 31; /* above any ifindex */
    else if (!pw->group_id && pw->circuit[0])
        row->config.group_id = if_nametoindex(record->pw.config.circuit);
    if (record->path_down.reason)
        row->faults |= PW_FAULT_CORE_TRANSMIT;
    if (record->circuit_down.reason)
        row->faults |= PW_FAULT_CIRCUIT_RECEIVE | PW_FAULT_CIRCUIT_TRANSMIT;
}

static void fill_table(const struct signalling *signalling, const struct datapath *datapath,
                       struct ldp_table *table)
{
    const struct config *config = signalling->config;
    const struct node_config *node = &config->node;
    struct ldp_pw *row = table->pws;

    table->settings = (struct ldp_settings){
        .router_id = ldp_address_of(&node->router_id),
        .hello_hold = node->ldp_hello_hold,
        .keepalive = node->ldp_keepalive,
        .first_label = node->label_range.first,
        .last_label = node->label_range.last,
    };
    for (const struct pw_config *pw = config->pseudowires;
         pw < config->pseudowires + config->pseudowire_count; pw++) {
        if (!pw_is_signalled(pw))
            continue;

        const struct pw_record *record = datapath_record(datapath, pw->name);

        fill_row(row, pw, record);
        if (pw->shutdown || cannot_receive(signalling, record))
            row->faults |= PW_FAULT_NOT_FORWARDING;
        if (!signalling->table)
            row->previous_label = record->pw.in_label;
        row++;
    }
}

static void signalling_update(void *state, const struct datapath *datapath, bool slow_path_serves)
{
    struct signalling *signalling = state;

    signalling->slow_path_serves = slow_path_serves;
    if (!signalling->child.pid)
        return;

    const size_t size = sizeof(struct ldp_table) +
                        config_signalled_count(signalling->config) * sizeof(struct ldp_pw);
    struct ldp_table *table = calloc(1, size);

    if (!table)
        return;
    fill_table(signalling, datapath, table);
    if (!signalling->table || size != signalling->table_size ||
        memcmp(table, signalling->table, size) != 0)
        channel_send(signalling->child.channel, TO_LDP_TABLE, table, size);
    free(signalling->table);
    signalling->table = table;
    signalling->table_size = size;
}

static void signalling_supervise(void *state, const struct datapath *datapath)
{
    struct signalling *signalling = state;
    struct error error;

    if (!signalling->sockets.open)
        return;
    if (signalling->child.pid) {
        if (!signalling->owes_answer && ++signalling->silent_seconds > MAX_SILENT_SECONDS)
            on_closed(signalling);
    } else if (md5_keys_read(signalling->config, &signalling->next_keys, &error)) {
        hand_over_keys(signalling);
        signalling_update(signalling, datapath, signalling->slow_path_serves);
    } else {
        log_limited(&signalling->log_limit, LOG_ERR, "%s", error.text);
    }
}

static void signalling_show(const void *state, bool json, FILE *out)
{
    const struct signalling *signalling = state;

    (json ? ldp_report_print_json : ldp_report_print)(&signalling->report, signalling->config, out);
}

static void signalling_print_metrics(const void *state, FILE *out)
{
    ldp_report_print_metrics(&((const struct signalling *)state)->report, out);
}

const struct control_protocol ldp_protocol = {
    .topic = "ldp",
    .open = signalling_new,
    .close = signalling_free,
    .prepare = signalling_prepare,
    .abandon = signalling_abandon,
    .commit = signalling_commit,
    .describe = signalling_describe,
    .update = signalling_update,
    .applied = signalling_applied,
    .supervise = signalling_supervise,
    .show = signalling_show,
    .print_metrics = signalling_print_metrics,
    .child_name = LDP_CHILD_NAME,
    .run_child = ldp_child_run,
};
