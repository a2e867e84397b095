#include "datapath/datapath.h"

#include <errno.h>
#include <linux/netlink.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "datapath/attach/installation.h"
#include "datapath/attach/path_choice.h"
#include "datapath/attach/port_modes.h"
#include "datapath/attach/redirects.h"
#include "datapath/state/growth.h"
#include "datapath/state/layout1.h"
#include "datapath/state/pins.h"
#include "datapath/table/next_hops.h"
#include "datapath/table/survey.h"
#include "datapath/table/table.h"

#define RELEASE_WAIT_NS (3 * NS_PER_SECOND)
#define RELEASE_POLL_US 20000

struct datapath {
    struct runtime runtime;
    struct netlink *netlink;
    u64 instance;
    bool is_foreign; /* the directory belongs to another network namespace */
    struct hooks hooks;
    struct maps maps;   /* maps_none() while nothing usable is attached */
    struct maps former; /* those of layout 1, for as long as they are the ones attached */
    struct hash_index records;
    struct next_hops next_hops;
    struct net_hidden_routes hidden_routes;
    struct path_choice path;
    struct error xdp_refusal; /* why `path = auto` could not attach to these ports, if so */
    u64 lease_end_ns;         /* 0 unless the process is an agent */
    u32 generation;
    u64 drivers_digest; /* as it was before the last survey */
    struct log_limit complaints;

    /* What the last successful datapath_apply() went by. */
    bool applied;
    u64 ports_digest;
    u64 applied_drivers_digest;
    u64 ipsec_digest;
    struct node_config node;
    u32 recirc_entrance;
    bool has_extents;
};

/* One look at the network, and what follows from it. */
struct picture {
    struct net_links links;
    struct recirc recirc;
    struct ports ports;
    struct wiring wiring;
    struct table_plan plan;
};

static bool find_hooks(struct datapath *datapath, struct error *error)
{
    hooks_close(&datapath->hooks);
    return hooks_find(datapath->netlink, datapath->instance, &datapath->hooks, error);
}

/*
 * The directory's marks name interfaces by index, so they mean nothing in another namespace. One
 * that has been deleted takes a moment to release its programs, of which this one is never pinned.
 */
static bool is_in_use_elsewhere(const char *runtime_dir)
{
    const u64 deadline = monotonic_ns() + RELEASE_WAIT_NS;
    struct maps pinned = maps_none();

    pins_read(runtime_dir, &pinned);

    bool in_use = maps_are_known(&pinned) && maps_node(&pinned)->namespace != net_namespace();

    while (in_use && (in_use = program_is_loaded_on(PROGRAM_ONWARD, &pinned)) &&
           monotonic_ns() < deadline)
        usleep(RELEASE_POLL_US);
    maps_close(&pinned);
    return in_use;
}

static bool find_own_hooks(struct datapath *datapath, struct error *error)
{
    if (!find_hooks(datapath, error))
        return false;
    datapath->is_foreign = !datapath->hooks.count && is_in_use_elsewhere(datapath->runtime.path);
    return !datapath->is_foreign ||
           fail(error,
                "%s serves another network namespace: run this there, or set another runtime-dir",
                datapath->runtime.path);
}

static bool open_maps(struct datapath *datapath, struct error *error)
{
    const struct maps attached = hooks_maps(&datapath->hooks);

    if (!layout1_holds(&attached)) {
        datapath->maps = attached;
        return true;
    }
    datapath->former = attached;
    return layout1_convert(&datapath->former, &datapath->maps, error);
}

struct datapath *datapath_open(const char *runtime_dir, struct error *error)
{
    if (!programs_permitted(error))
        return NULL;

    struct datapath *datapath = calloc(1, sizeof(*datapath));

    if (!datapath) {
        fail_errno(error, ENOMEM, "cannot start");
        return NULL;
    }
    if (!runtime_open(&datapath->runtime, runtime_dir, error)) {
        free(datapath);
        return NULL;
    }
    datapath->instance = runtime_instance(runtime_dir);
    datapath->maps = datapath->former = maps_none();
    datapath->netlink = netlink_open(NETLINK_ROUTE, error);
    if (!datapath->netlink || !find_own_hooks(datapath, error) || !open_maps(datapath, error)) {
        datapath_close(datapath);
        return NULL;
    }
    index_records(&datapath->maps, &datapath->records);
    return datapath;
}

void datapath_close(struct datapath *datapath)
{
    if (!datapath)
        return;
    runtime_close(&datapath->runtime, !datapath->hooks.count && !datapath->is_foreign);
    hooks_close(&datapath->hooks);
    maps_close(&datapath->maps);
    maps_close(&datapath->former);
    path_choice_close(&datapath->path);
    netlink_close(datapath->netlink);
    free(datapath->next_hops.items);
    free(datapath);
}

/* Undoes all that served the hooks, once they are gone. */
static bool clear_away(struct datapath *datapath, struct error *error)
{
    const bool done = recirc_remove(datapath->netlink, datapath->instance, error);

    filter_sweep_qdiscs(datapath->netlink, &datapath->runtime);
    runtime_sweep(&datapath->runtime, MARK_CLSACT, NULL, NULL); /* others have come to use these */
    port_modes_set(datapath->netlink, &datapath->runtime, &(struct ports){0});
    next_hops_manage(datapath->netlink, &datapath->runtime, &(struct next_hops){0});
    pins_remove(datapath->runtime.path);
    maps_close(&datapath->maps);
    maps_close(&datapath->former);
    datapath->applied = false;
    return done;
}

bool datapath_detach(struct datapath *datapath, struct error *error)
{
    if (!find_hooks(datapath, error))
        return false;

    const bool had_contexts = datapath->hooks.count;

    if (!hooks_remove(&datapath->hooks, error))
        return false;

    /* Nothing is left to tell the next `attach` of this one, so the far ends must see a pause. */
    const u64 quiet_until_ms = monotonic_ms() + (had_contexts ? RESTART_TIME : 0);
    const bool done = clear_away(datapath, error) && find_hooks(datapath, error);

    sleep_until_ms(quiet_until_ms);
    return done;
}

static void picture_free(struct picture *picture)
{
    table_plan_free(&picture->plan);
    wiring_free(&picture->wiring);
    ports_free(&picture->ports);
    net_links_free(&picture->links);
}

static bool survey_paths(struct datapath *datapath, struct picture *picture, struct error *error)
{
    if (!survey(datapath->netlink, &picture->links, &datapath->hidden_routes, &picture->wiring,
                error))
        return false;
    free(datapath->next_hops.items);
    datapath->next_hops = next_hops_of(&picture->wiring);
    return true;
}

/* An interface that vanishes under a running agent only takes its pseudowires down. */
static bool has_new_ports(const struct datapath *datapath, const struct config *config)
{
    return !datapath->applied || datapath->ports_digest != ports_digest(config);
}

/* An agent that is stopping leaves them, idle, so that the next one need not reset the cards. */
static bool auto_has_xdp(struct datapath *datapath, const struct node_config *node,
                         const struct net_links *links)
{
    struct path_choice *path = &datapath->path;

    if (node->path != PATH_AUTO || !datapath->lease_end_ns)
        return false;
    path_choice_judge_ports(path, node, links, &datapath->hooks);
    if (!*path->unfit)
        text_append(path->unfit, sizeof(path->unfit), "%s", datapath->xdp_refusal.text);
    return !*path->unfit;
}

static bool take_picture(struct datapath *datapath, const struct config *config,
                         const struct pw *pws, struct picture *picture, struct error *error)
{
    struct netlink *netlink = datapath->netlink;

    picture_free(picture);
    if (!net_links_read(netlink, &picture->links, error) ||
        (has_new_ports(datapath, config) && !ports_check(config, &picture->links, error)) ||
        !recirc_provide(netlink, &picture->links, datapath->instance, error))
        return false;
    picture->recirc = recirc_find(&picture->links, datapath->instance);
    datapath->drivers_digest = hooks_drivers_digest(netlink, &datapath->hooks, &picture->links);
    return ports_list(config, &picture->links, &picture->recirc,
                      auto_has_xdp(datapath, &config->node, &picture->links), &picture->ports,
                      error) &&
           wiring_start(&picture->wiring, config, pws, error) &&
           survey_paths(datapath, picture, error);
}

static bool await_next_hops(struct datapath *datapath, struct picture *picture, struct error *error)
{
    return datapath->applied || !next_hops_await(datapath->netlink, &datapath->next_hops) ||
           survey_paths(datapath, picture, error);
}

static u64 lease_end_ms(const struct datapath *datapath, const struct maps *maps)
{
    const u64 now = monotonic_ns();

    if (datapath->lease_end_ns <= now)
        return 0;
    return maps_clock_ms(maps) + (datapath->lease_end_ns - now) / NS_PER_MS;
}

static void choose_path(struct datapath *datapath, enum packet_path path, const struct maps *maps)
{
    path_choice_renew(&datapath->path, path, datapath->netlink, &datapath->hooks, maps,
                      datapath->lease_end_ns > monotonic_ns());
}

static bool write_maps(struct datapath *datapath, const struct maps *maps,
                       const struct picture *picture, struct error *error)
{
    const struct table_times times = {maps_clock_ms(maps), lease_end_ms(datapath, maps)};
    bool changed = false;
    const bool done = ports_write(maps, &picture->ports, &changed, error) &&
                      table_write(maps, &picture->wiring, &picture->plan, &times, error);

    datapath->generation += changed;
    return done;
}

/* Generic XDP is no faster than tc, so `path = auto` takes it only when told to. */
static enum xdp_choice xdp_mode_of(const struct node_config *node)
{
    return node->path == PATH_AUTO && node->xdp_mode == XDP_CHOICE_AUTO ? XDP_CHOICE_NATIVE
                                                                        : node->xdp_mode;
}

/* Whether the programs themselves must be other than they are. */
static bool needs_programs(const struct datapath *datapath, const struct picture *picture)
{
    const struct config *config = picture->wiring.config;
    const struct node_config *node = &config->node;

    return !datapath->applied || !table_fits(&datapath->maps, &picture->plan) ||
           table_needs_extents(&datapath->maps, &picture->plan) != datapath->has_extents ||
           xdp_mode_of(node) != xdp_mode_of(&datapath->node) ||
           node->trace_redirects != datapath->node.trace_redirects ||
           picture->recirc.entrance->index != datapath->recirc_entrance ||
           node->decompress_cpu_count != datapath->node.decompress_cpu_count ||
           memcmp(node->decompress_cpus, datapath->node.decompress_cpus,
                  sizeof(node->decompress_cpus)) != 0;
}

static bool has_its_hooks(const struct datapath *datapath, const struct hooks *wanted)
{
    for (size_t i = 0; i < wanted->count; i++) {
        const struct hook *hook = &wanted->items[i];

        if (!hooks_at(&datapath->hooks, hook) ||
            (hook->point == HOOK_XDP && (!hook->link.xdp_program || xdp_is_hazardous(hook))))
            return false;
    }
    return wanted->count == datapath->hooks.count;
}

static bool hook_up(struct datapath *datapath, const struct maps *maps,
                    const struct picture *picture, struct error *error)
{
    const struct node_config *node = &picture->wiring.config->node;
    const struct program_settings settings = {
        .instance = datapath->instance,
        .recirc_entrance = picture->recirc.entrance->index,
        .recirc_exit = picture->recirc.exit->index,
        .has_extents = table_needs_extents(maps, &picture->plan),
        .traces_redirects = redirects_wanted(node),
        .cpu_count = node->decompress_cpu_count,
        .cpus = node->decompress_cpus,
    };
    const struct installation installation = {
        datapath->netlink, &datapath->runtime, maps,
        &settings,         xdp_mode_of(node),  &picture->ports.hooks,
    };

    if (!hooks_install(&installation, error))
        return false;
    datapath->has_extents = settings.has_extents;
    return true;
}

/* New maps are filled before any packet meets them, and grown ones take over what the old hold. */
static bool prime(struct datapath *datapath, const struct maps *maps, const struct picture *picture,
                  struct error *error)
{
    if (picture->wiring.config->node.path == PATH_XDP && maps_usable(&datapath->maps))
        choose_path(datapath, PATH_XDP, maps); /* before the filters of `path = auto` go */
    if (maps_usable(&datapath->maps))
        return growth_begin(&datapath->maps, maps, error) &&
               (!layout1_holds(&datapath->former) || write_maps(datapath, maps, picture, error));
    if (datapath->hooks.count)
        log_line(LOG_NOTICE, "the attached maps have a layout that this build does not know: "
                             "rebuilding them, and every flow starts afresh");
    return programs_start_node(maps, error) && write_maps(datapath, maps, picture, error);
}

static void adopt(struct datapath *datapath, const struct maps *maps)
{
    struct maps *old = &datapath->maps;
    struct error error;

    if (maps_usable(old))
        growth_finish(old, maps);
    if (layout1_holds(&datapath->former) || (!maps_usable(old) && datapath->hooks.count))
        table_note_takeover(maps, maps_clock_ms(maps));
    if (layout1_holds(&datapath->former)) {
        maps_wait_for_programs();
        layout1_add_counters(&datapath->former, maps);
        maps_close(&datapath->former);
    }
    datapath->generation += old->of[MAP_RECORDS].id != maps->of[MAP_RECORDS].id ||
                            old->of[MAP_SUMMARIES].id != maps->of[MAP_SUMMARIES].id;
    maps_close(old);
    *old = *maps;
    if (!pins_write(datapath->runtime.path, maps, &error))
        log_line(LOG_WARNING, "%s", error.text);
}

static bool install(struct datapath *datapath, const struct picture *picture, struct error *error)
{
    struct maps maps = maps_none();
    struct error minor;
    const bool done = pins_mount(datapath->runtime.path, error) &&
                      maps_create(&datapath->maps, &picture->plan.sizes, &maps, error) &&
                      prime(datapath, &maps, picture, error) &&
                      hook_up(datapath, &maps, picture, error);

    if (done)
        adopt(datapath, &maps);
    else
        maps_close(&maps);
    filter_sweep_qdiscs(datapath->netlink, &datapath->runtime);
    if (!find_hooks(datapath, &minor))
        log_line(LOG_WARNING, "%s", minor.text);
    return done;
}

static void warn_of_mtus(const struct datapath *datapath, const struct wiring *wiring)
{
    for (size_t i = 0; i < wiring->config->pseudowire_count; i++) {
        const struct pw *pw = &wiring->pws[i];
        const struct path *path = &wiring->paths[i];
        const u32 needed = core_mtu_needed(pw, path, &wiring->attachments[i]);

        if (!path->tunnel.mtu || path->tunnel.mtu >= needed)
            continue;

        const struct pw_record *old = datapath_record(datapath, pw->config.name);

        if (!datapath->applied || !old || old->way.core_mtu != path->tunnel.mtu)
            log_line(LOG_WARNING,
                     "pseudowire %s: large frames from %s will be dropped, because %s has an MTU "
                     "of %u and they need %u",
                     pw->config.name, pw->config.circuit, path->interface, path->tunnel.mtu,
                     needed);
    }
}

static bool wants_xdp_by_choice(const struct picture *picture)
{
    for (size_t i = 0; i < picture->ports.count; i++)
        if (picture->ports.items[i].by_xdp && picture->ports.items[i].by_tc)
            return true;
    return false;
}

/* A driver may refuse XDP for reasons that it tells only then, such as its MTU or its queues. */
static bool install_or_forgo_xdp(struct datapath *datapath, const struct config *config,
                                 const struct pw *pws, struct picture *picture, struct error *error)
{
    if (install(datapath, picture, error))
        return true;
    if (!wants_xdp_by_choice(picture))
        return false;
    datapath->xdp_refusal = *error;
    if (take_picture(datapath, config, pws, picture, error) &&
        table_plan(&datapath->maps, &picture->wiring, &picture->plan, error) &&
        install(datapath, picture, error))
        return true;
    *datapath->xdp_refusal.text = '\0';
    return false;
}

/* Returns false only if the table cannot be written without what has failed. */
static bool provide_programs(struct datapath *datapath, const struct config *config,
                             const struct pw *pws, struct picture *picture, struct error *error)
{
    const bool vital = needs_programs(datapath, picture);

    if (!vital && has_its_hooks(datapath, &picture->ports.hooks))
        return true;
    if (!install_or_forgo_xdp(datapath, config, pws, picture, error)) {
        if (vital || has_new_ports(datapath, config))
            return false;
        log_limited(&datapath->complaints, LOG_WARNING, "%s", error->text);
        return true;
    }
    /* Attaching has settled each port's mode, and whether XDP can send on it. */
    return take_picture(datapath, config, pws, picture, error) &&
           table_plan(&datapath->maps, &picture->wiring, &picture->plan, error) &&
           (table_fits(&datapath->maps, &picture->plan) || install(datapath, picture, error));
}

/* A way of sending that has failed is tried again by a new process, or once a port has changed. */
static void watch_redirects(struct datapath *datapath, const struct picture *picture)
{
    if (!datapath->applied || datapath->applied_drivers_digest != datapath->drivers_digest)
        redirects_retry(&datapath->maps);
    datapath->applied_drivers_digest = datapath->drivers_digest;
    redirects_watch(&(struct redirect_watch){datapath->runtime.path, &datapath->maps,
                                             &picture->wiring.config->node, &datapath->hooks,
                                             picture->recirc.entrance->index});
}

static void settle(struct datapath *datapath, const struct picture *picture)
{
    watch_redirects(datapath, picture);
    port_modes_set(datapath->netlink, &datapath->runtime, &picture->ports);
    next_hops_manage(datapath->netlink, &datapath->runtime, &datapath->next_hops);
    maps_node(&datapath->maps)->namespace = net_namespace();
    datapath->applied = true;
    datapath->ipsec_digest = picture->wiring.ipsec_digest;
    datapath->ports_digest = ports_digest(picture->wiring.config);
    datapath->node = picture->wiring.config->node;
    datapath->recirc_entrance = picture->recirc.entrance->index;
    choose_path(datapath, datapath->node.path, &datapath->maps);
}

bool datapath_apply(struct datapath *datapath, const struct config *config, const struct pw *pws,
                    struct error *error)
{
    struct picture picture = {0};
    struct error ignored;
    const bool was_attached = datapath->hooks.count;

    if (has_new_ports(datapath, config))
        *datapath->xdp_refusal.text = '\0';

    bool done = take_picture(datapath, config, pws, &picture, error) &&
                table_plan(&datapath->maps, &picture.wiring, &picture.plan, error) &&
                await_next_hops(datapath, &picture, error) &&
                provide_programs(datapath, config, pws, &picture, error);

    if (done)
        warn_of_mtus(datapath, &picture.wiring);
    done = done && write_maps(datapath, &datapath->maps, &picture, error);
    if (done)
        settle(datapath, &picture);
    else if (!was_attached)
        datapath_detach(datapath, &ignored);
    index_records(&datapath->maps, &datapath->records);
    picture_free(&picture);
    return done;
}

const struct pw_record *datapath_record(const struct datapath *datapath, const char *name)
{
    return record_named(&datapath->maps, &datapath->records, name);
}

void datapath_renew_leases(struct datapath *datapath, u32 seconds)
{
    datapath->lease_end_ns = monotonic_ns() + seconds * NS_PER_SECOND;
    if (!datapath->applied)
        return;
    table_renew_leases(&datapath->maps, lease_end_ms(datapath, &datapath->maps));
    choose_path(datapath, datapath->node.path, &datapath->maps);
}

void datapath_review_path(struct datapath *datapath)
{
    if (datapath->applied && maps_node(&datapath->maps)->xdp_until)
        choose_path(datapath, datapath->node.path, &datapath->maps);
}

bool datapath_read_events(struct datapath *datapath, struct net_monitor *monitor)
{
    return net_monitor_read(monitor, net_hidden_routes_note, &datapath->hidden_routes);
}

bool datapath_lost_filters(struct datapath *datapath)
{
    struct error ignored;

    for (size_t i = 0; i < datapath->hooks.count; i++) {
        const struct hook *hook = &datapath->hooks.items[i];

        if (hook->point == HOOK_XDP || !filter_is_lost(datapath->netlink, hook))
            continue;
        log_limited(&datapath->complaints, LOG_WARNING, "%s: hcpw's tc filter has been removed",
                    hook->link.name);
        return find_hooks(datapath, &ignored);
    }
    return false;
}

bool datapath_drivers_changed(struct datapath *datapath)
{
    struct net_links links = {0};
    struct error ignored;
    const bool changed = net_links_read(datapath->netlink, &links, &ignored) &&
                         hooks_drivers_digest(datapath->netlink, &datapath->hooks, &links) !=
                             datapath->drivers_digest;

    net_links_free(&links);
    return changed;
}

bool datapath_ipsec_changed(const struct datapath *datapath)
{
    struct net_ipsec ipsec = {0};
    struct error ignored;
    const bool changed = datapath->ipsec_digest && net_ipsec_read(&ipsec, &ignored) &&
                         net_ipsec_digest(&ipsec) != datapath->ipsec_digest;

    free(ipsec.policies);
    return changed;
}

void datapath_probe_next_hops(struct datapath *datapath)
{
    next_hops_probe(datapath->netlink, &datapath->next_hops);
}

const struct maps *datapath_maps(const struct datapath *datapath)
{
    return &datapath->maps;
}

u32 datapath_recirc_entrance(const struct datapath *datapath)
{
    return datapath->recirc_entrance;
}

u32 datapath_generation(const struct datapath *datapath)
{
    return datapath->generation;
}
