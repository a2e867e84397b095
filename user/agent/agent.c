#include "agent/agent.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "agent/exporter.h"
#include "agent/notify.h"
#include "agent/policy_watch.h"
#include "agent/table.h"
#include "base/clock.h"
#include "net/monitor.h"
#include "process/privileges.h"
#include "slowpath/process/supervisor.h"
#include "status/status.h"

/* How long signalled pseudowires outlive us. A peer goes on receiving for longer than either. */
#define LEASE_SECONDS        3
#define RELOAD_LEASE_SECONDS 8

#define TICK_MS          500
#define TICKS_PER_SECOND (MS_PER_SECOND / TICK_MS)
#define PROBE_SECONDS    2

/* Changes to the network come in bursts, and a busy one must leave us time for other work. */
#define SETTLE_MS     5
#define REST_PER_WORK 3
#define MAX_REST_MS   500

enum agent_event {
    EVENT_TICK,
    EVENT_NETWORK,
    EVENT_APPLY,
    EVENT_SIGHUP,
    EVENT_SIGINT,
    EVENT_SIGTERM,
    EVENT_COUNT,
};

struct agent {
    struct event_base *base;
    struct event *events[EVENT_COUNT];
    char config_path[PATH_MAX];
    struct config *config;
    struct datapath *datapath;
    struct net_monitor *monitor;
    struct policy_watch policy_watch;
    struct protocols protocols;
    struct exporter exporter;
    struct workers workers;
    struct control *control;
    bool unapplied_report;
    u64 ticks;
    u64 apply_ms;             /* how long the last took */
    bool slow_path_served;    /* as the table has it, or is about to */
    bool verified[MAX_SLOTS]; /* as last logged */
    struct log_limit state_limit;
    struct log_limit error_limit;
};

static struct timeval milliseconds(u64 ms)
{
    return (struct timeval){ms / MS_PER_SECOND, ms % MS_PER_SECOND * 1000};
}

static void apply_within(struct agent *agent, u64 ms)
{
    const struct timeval delay = milliseconds(ms);

    if (!evtimer_pending(agent->events[EVENT_APPLY], NULL))
        evtimer_add(agent->events[EVENT_APPLY], &delay);
}

/* A label may be advertised once the maps and the slow path can both receive under it. */
static void confirm_labels(void *context)
{
    struct agent *agent = context;

    if (agent->slow_path_served != agent->workers.serving) {
        agent->slow_path_served = agent->workers.serving;
        event_active(agent->events[EVENT_APPLY], EV_TIMEOUT, 0);
    }
    if (!agent->unapplied_report && workers_are_current(&agent->workers))
        PROTOCOLS_CALL(&agent->protocols, applied);
}

/* Tells the children what the maps now hold. */
static void publish(struct agent *agent)
{
    agent->unapplied_report = false;
    workers_update(&agent->workers, agent->datapath, agent->config);
    PROTOCOLS_CALL(&agent->protocols, update, agent->datapath, agent->workers.serving);
    confirm_labels(agent);
}

static void on_apply(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct agent *agent = context;
    const u64 start = monotonic_ms();
    struct error error;

    if (!table_apply(agent->datapath, agent->config, &agent->protocols, &agent->workers.lines,
                     agent->slow_path_served, &agent->state_limit, &error)) {
        log_limited(&agent->error_limit, LOG_ERR, "%s; will try again", error.text);
        apply_within(agent, MS_PER_SECOND);
    }
    publish(agent);
    agent->apply_ms = monotonic_ms() - start;
}

static void on_signalling(void *context)
{
    struct agent *agent = context;

    agent->unapplied_report = true;
    event_active(agent->events[EVENT_APPLY], EV_TIMEOUT, 0);
}

static void on_network(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct agent *agent = context;
    const u64 rest = REST_PER_WORK * agent->apply_ms;

    if (datapath_read_events(agent->datapath, agent->monitor))
        apply_within(agent, SETTLE_MS + (rest < MAX_REST_MS ? rest : MAX_REST_MS));
}

static void on_tick(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct agent *agent = context;

    datapath_renew_leases(agent->datapath, LEASE_SECONDS);
    table_log_paths(datapath_maps(agent->datapath), agent->verified, &agent->state_limit);
    if (line_table_review(&agent->workers.lines, datapath_maps(agent->datapath)) ||
        table_lines_changed(datapath_maps(agent->datapath), &agent->workers.lines) ||
        datapath_drivers_changed(agent->datapath) || datapath_ipsec_changed(agent->datapath))
        apply_within(agent, 0);
    if (++agent->ticks % TICKS_PER_SECOND)
        return;
    PROTOCOLS_CALL(&agent->protocols, supervise, agent->datapath);
    exporter_update(&agent->exporter, &agent->config->node);
    workers_supervise(&agent->workers, agent->datapath, agent->config);
    if (datapath_lost_filters(agent->datapath))
        apply_within(agent, 0);
    if (agent->ticks % (PROBE_SECONDS * TICKS_PER_SECOND) == 0)
        datapath_probe_next_hops(agent->datapath);
}

/* Makes `config` the agent's own, or fails and changes nothing. */
static bool adopt(struct agent *agent, struct config *config, struct error *error)
{
    struct account account;

    if (!account_find(config->node.user, &account, error) ||
        !protocols_prepare(&agent->protocols, config, error))
        return false;
    datapath_renew_leases(agent->datapath, RELOAD_LEASE_SECONDS);

    const bool applied =
        table_apply(agent->datapath, config, &agent->protocols, &agent->workers.lines,
                    agent->slow_path_served, &agent->state_limit, error);

    datapath_renew_leases(agent->datapath, LEASE_SECONDS);
    if (!applied) {
        PROTOCOLS_CALL(&agent->protocols, abandon);
        return false;
    }
    for (size_t i = 0; i < config->warning_count; i++)
        log_line(LOG_WARNING, "%s", config->warnings[i].text);
    PROTOCOLS_CALL(&agent->protocols, commit, config);
    if (strcmp(agent->config->node.user, config->node.user) != 0)
        workers_stop(&agent->workers);
    if (agent->config != config)
        config_free(agent->config);
    agent->config = config;
    line_table_configure(&agent->workers.lines, config);
    if (table_lines_changed(datapath_maps(agent->datapath), &agent->workers.lines))
        apply_within(agent, 0);
    exporter_update(&agent->exporter, &config->node);
    publish(agent);
    return true;
}

static bool is_same_instance(const struct agent *agent, const struct config *config,
                             struct error *error)
{
    return strcmp(config->node.runtime_dir, agent->config->node.runtime_dir) == 0 ||
           fail(error, "runtime-dir names the instance, and cannot change while its agent runs");
}

static bool reload(struct agent *agent, const char *path, struct error *error)
{
    notify_manager("RELOADING=1");

    struct config *config = config_load(path, error);
    const bool reloaded =
        config && is_same_instance(agent, config, error) && adopt(agent, config, error);

    if (reloaded) {
        log_line(LOG_NOTICE, "reloaded %s", path);
        if (path != agent->config_path)
            snprintf(agent->config_path, sizeof(agent->config_path), "%s", path);
    } else {
        log_line(LOG_ERR, "not reloaded: %s", error->text);
        config_free(config);
    }
    notify_manager("READY=1");
    return reloaded;
}

static void on_signal(evutil_socket_t number, short events UNUSED, void *context)
{
    struct agent *agent = context;
    struct error error;

    if (number == SIGHUP)
        reload(agent, agent->config_path, &error);
    else
        event_base_loopbreak(agent->base);
}

static bool print_metrics(const struct agent *agent, FILE *out, struct error *error)
{
    struct status *status = status_read(datapath_maps(agent->datapath), error);

    if (!status)
        return false;
    status_print_metrics(status, out);
    PROTOCOLS_CALL(&agent->protocols, print_metrics, out);
    status_free(status);
    return true;
}

static bool on_request(void *context, enum control_request request, const char *argument, FILE *out,
                       struct error *error)
{
    struct agent *agent = context;

    switch (request) {
    case CONTROL_RELOAD:
        return reload(agent, argument, error);
    case CONTROL_SHOW_LDP:
    case CONTROL_SHOW_LDP_JSON:
        return protocols_show(&agent->protocols, "ldp", request == CONTROL_SHOW_LDP_JSON, out);
    case CONTROL_SHOW_TUNNELS:
    case CONTROL_SHOW_TUNNELS_JSON:
        return protocols_show(&agent->protocols, "tunnels", request == CONTROL_SHOW_TUNNELS_JSON,
                              out);
    case CONTROL_CALL_ADD:
    case CONTROL_CALL_REMOVE:
        return protocols_change_call(&agent->protocols, request == CONTROL_CALL_ADD, argument, out,
                                     error);
    case CONTROL_METRICS:
        return print_metrics(agent, out, error);
    }
    return fail(error, "the running agent is older than this command; restart it");
}

static bool open_loop(struct agent *agent, struct error *error)
{
    struct event_base *base = agent->base = event_base_new();
    struct event **events = agent->events;
    const struct timeval tick = milliseconds(TICK_MS);

    if (!base)
        return fail(error, "cannot make an event loop");
    agent->exporter = (struct exporter){.base = base, .handler = on_request, .context = agent};
    agent->workers = (struct workers){.base = base, .caught_up = confirm_labels, .context = agent};
    events[EVENT_TICK] = event_new(base, -1, EV_PERSIST, on_tick, agent);
    events[EVENT_NETWORK] =
        event_new(base, net_monitor_fd(agent->monitor), EV_READ | EV_PERSIST, on_network, agent);
    events[EVENT_APPLY] = evtimer_new(base, on_apply, agent);
    events[EVENT_SIGHUP] = evsignal_new(base, SIGHUP, on_signal, agent);
    events[EVENT_SIGINT] = evsignal_new(base, SIGINT, on_signal, agent);
    events[EVENT_SIGTERM] = evsignal_new(base, SIGTERM, on_signal, agent);
    for (size_t i = 0; i < EVENT_COUNT; i++)
        if (!events[i] ||
            (i != EVENT_APPLY && event_add(events[i], i == EVENT_TICK ? &tick : NULL) != 0))
            return fail(error, "cannot make an event loop");
    return protocols_open(&agent->protocols, base, on_signalling, agent) ||
           fail(error, "out of memory");
}

static bool start(struct agent *agent, struct error *error)
{
    agent->config = config_load(agent->config_path, error);
    if (!agent->config)
        return false;
    agent->datapath = datapath_open(agent->config->node.runtime_dir, error);
    if (!agent->datapath)
        return false;
    /* Before the first look at the network, so that no change falls between the two. */
    agent->monitor = net_monitor_open(NET_TOPIC_ROUTING, error);
    if (!agent->monitor || !open_loop(agent, error))
        return false;
    policy_watch_start(&agent->policy_watch, agent->base, agent->datapath);
    agent->control =
        control_open(agent->base, agent->config->node.runtime_dir, on_request, agent, error);
    return agent->control && adopt(agent, agent->config, error);
}

static void serve(struct agent *agent)
{
    struct error error;

    log_line(LOG_NOTICE, "agent ready");
    notify_manager("READY=1");
    event_base_dispatch(agent->base);
    notify_manager("STOPPING=1");
    log_line(LOG_NOTICE, "agent stopping; static pseudowires go on forwarding");
    datapath_renew_leases(agent->datapath, 0);
    if (!table_apply(agent->datapath, agent->config, NULL, &agent->workers.lines, true,
                     &agent->state_limit, &error))
        log_line(LOG_ERR, "%s", error.text);
}

static void release(struct agent *agent)
{
    control_close(agent->control);
    protocols_close(&agent->protocols);
    workers_stop(&agent->workers);
    line_table_close(&agent->workers.lines);
    exporter_stop(&agent->exporter);
    policy_watch_stop(&agent->policy_watch);
    for (size_t i = 0; i < EVENT_COUNT; i++)
        if (agent->events[i])
            event_free(agent->events[i]);
    if (agent->base)
        event_base_free(agent->base);
    if (agent->monitor)
        net_monitor_close(agent->monitor);
    if (agent->datapath)
        datapath_close(agent->datapath);
    config_free(agent->config);
}

bool agent_run(const char *config_path, struct error *error)
{
    struct agent agent = {0};

    snprintf(agent.config_path, sizeof(agent.config_path), "%s", config_path);
    signal(SIGPIPE, SIG_IGN);

    const bool started = start(&agent, error);

    if (started)
        serve(&agent);
    release(&agent);
    return started;
}
