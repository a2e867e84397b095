#include "datapath/attach/redirects.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/log.h"
#include "base/text.h"
#include "datapath/state/pins.h"
#include "maps/stamp.h"

#include "redirects.skel.h"

/* Other namespaces lack this setting, or would see it read-only. Process 1 may be a container's. */
static bool is_first_namespace(void)
{
    struct stat file;

    return !stat("/proc/sys/net/core/netdev_max_backlog", &file) && file.st_mode & S_IWUSR;
}

bool redirects_wanted(const struct node_config *node)
{
    return node->trace_redirects == TRACE_AUTO ? is_first_namespace()
                                               : node->trace_redirects == TRACE_YES;
}

static struct redirects *state_of(const struct maps *maps)
{
    return maps->of[MAP_REDIRECTS].memory;
}

static const char *why_unwanted(const struct redirect_watch *watch)
{
    if (watch->node->trace_redirects == TRACE_NO)
        return "trace-redirects = no";
    if (!redirects_wanted(watch->node))
        return "this is not the first network namespace, so it takes trace-redirects = yes";
    for (size_t i = 0; i < watch->hooks->count; i++)
        if (watch->hooks->items[i].program == PROGRAM_XDP)
            return NULL;
    return "no port has an XDP program";
}

static bool links_are_alive(const struct redirects *state)
{
    for (size_t i = 0; i < REDIRECT_TRACEPOINTS; i++) {
        const int fd = bpf_link_get_fd_by_id(state->link_ids[i]);

        if (fd < 0)
            return false;
        close(fd);
    }
    return true;
}

static u64 digest_of(const struct redirect_watch *watch)
{
    const u32 constants[] = {watch->recirc_entrance, watch->node->decompress_cpu_count,
                             watch->maps->of[MAP_COUNTERS].id};
    size_t size;
    const void *object = redirects_bpf__elf_bytes(&size);

    return hash_octets(hash_octets(HASH_START, object, size), constants, sizeof(constants));
}

static bool attach_one(const struct redirect_watch *watch, const struct bpf_program *program,
                       u32 number, struct error *error)
{
    struct bpf_link_info info = {0};
    u32 size = sizeof(info);
    const int link = bpf_raw_tracepoint_open(NULL, bpf_program__fd(program));

    if (link < 0)
        return fail_errno(error, link, "the kernel refused its tracepoints");

    const bool pinned = pins_write_link(watch->runtime_dir, number, link, error);

    bpf_obj_get_info_by_fd(link, &info, &size);
    state_of(watch->maps)->link_ids[number] = info.id;
    close(link);
    return pinned;
}

static bool load_and_attach(const struct redirect_watch *watch, struct redirects_bpf *skeleton,
                            struct error *error)
{
    const struct bpf_program *const programs[REDIRECT_TRACEPOINTS] = {
        skeleton->progs.hcpw_on_xmit, skeleton->progs.hcpw_on_enqueue,
        skeleton->progs.hcpw_on_error, skeleton->progs.hcpw_on_abort};

    skeleton->rodata->own_namespace = net_namespace();
    skeleton->rodata->recirc_ifindex = watch->recirc_entrance;
    skeleton->rodata->cpu_count = watch->node->decompress_cpu_count;
    if (!object_share_maps(skeleton->obj, watch->maps, error))
        return false;

    const int code = redirects_bpf__load(skeleton);

    if (code)
        return fail_errno(error, code, "the kernel has no BTF, or refused to trace");
    for (u32 i = 0; i < REDIRECT_TRACEPOINTS; i++)
        if (!attach_one(watch, programs[i], i, error))
            return false;
    return true;
}

static bool attach(const struct redirect_watch *watch, struct error *error)
{
    struct redirects_bpf *skeleton = NULL;

#ifndef __clang_analyzer__ /* as in programs_open() */
    skeleton = redirects_bpf__open();
#endif
    if (!skeleton)
        return fail_errno(error, errno, "cannot read the embedded BPF programs");

    const bool done = load_and_attach(watch, skeleton, error);

    redirects_bpf__destroy(skeleton);
    return done;
}

static void stop_watching(const struct redirect_watch *watch, const char *why)
{
    struct redirects *state = state_of(watch->maps);

    snprintf(state->why_unwatched, sizeof(state->why_unwatched), "%.*s",
             (int)sizeof(state->why_unwatched) - 1, why);
    for (u32 i = 0; i < REDIRECT_TRACEPOINTS; i++)
        pins_remove_link(watch->runtime_dir, i);
}

void redirects_watch(const struct redirect_watch *watch)
{
    struct redirects *state = state_of(watch->maps);
    const char *unwanted = why_unwanted(watch);
    const u64 digest = unwanted ? 0 : digest_of(watch);
    struct error error;

    if (unwanted) {
        stop_watching(watch, unwanted);
    } else if (digest == state->digest && (*state->why_unwatched || links_are_alive(state))) {
        return;
    } else if (attach(watch, &error)) {
        *state->why_unwatched = '\0';
    } else {
        log_line(LOG_NOTICE, "failed redirects will not be counted: %s", error.text);
        stop_watching(watch, error.text);
    }
    state->digest = digest;
}

void redirects_retry(const struct maps *maps)
{
    struct redirects *state = state_of(maps);

    memset(state->relayed, 0, sizeof(state->relayed));
    memset(state->passing, 0, sizeof(state->passing));
    state->ended_lease.kind = REDIRECT_NONE;
    if (*state->why_unwatched)
        state->digest = 0;
}

const char *redirects_why_unwatched(const struct maps *maps)
{
    const struct redirects *state = state_of(maps);

    if (*state->why_unwatched)
        return state->why_unwatched;
    return links_are_alive(state) ? NULL : "the pins are missing: run `hcpw attach`";
}

/* The kernel can name an interface only in this process's own namespace. */
static void name_device(const struct maps *maps, u32 ifindex, char name[IF_NAMESIZE])
{
    if (maps_node(maps)->namespace != net_namespace() || !if_indextoname(ifindex, name))
        snprintf(name, IF_NAMESIZE, "if%u", ifindex);
}

static struct redirect_failures describe(const struct maps *maps, struct redirect_error key)
{
    struct redirect_failures failures = {
        .to = "socket",
        .error = "queue_full",
        .meaning = key.error ? strerror(key.error) : "Its queue took no more",
        .relayed = key.kind == REDIRECT_TO_DEVICE && state_of(maps)->relayed[key.to % PORT_SLOTS],
    };

    if (key.kind == REDIRECT_TO_DEVICE)
        name_device(maps, key.to, failures.to);
    else if (key.kind == REDIRECT_TO_CPU)
        snprintf(failures.to, sizeof(failures.to), "cpu %u", key.to);
    if (key.error && strerrorname_np(key.error))
        snprintf(failures.error, sizeof(failures.error), "%s", strerrorname_np(key.error));
    else if (key.error)
        snprintf(failures.error, sizeof(failures.error), "errno_%u", key.error);
    return failures;
}

bool redirects_ended_lease(const struct maps *maps, char reason[PATH_REASON_SIZE])
{
    const struct redirect_error key = state_of(maps)->ended_lease;

    if (key.kind == REDIRECT_NONE)
        return false;

    const struct redirect_failures cause = describe(maps, key);

    *reason = '\0';
    text_append(reason, PATH_REASON_SIZE, "XDP failed to redirect to %s, %s: %s",
                printable(cause.to).text, cause.error, cause.meaning);
    return true;
}

void redirects_each_failure(const struct maps *maps, redirect_reader *each, void *data)
{
    const int fd = maps->of[MAP_REDIRECT_ERRORS].fd;
    struct redirect_error key;

    for (int end = bpf_map_get_next_key(fd, NULL, &key); !end;
         end = bpf_map_get_next_key(fd, &key, &key)) {
        struct redirect_failures failures = describe(maps, key);

        if (!bpf_map_lookup_elem(fd, &key, &failures.count))
            each(&failures, data);
    }
}
