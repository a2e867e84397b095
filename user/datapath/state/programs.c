#include "datapath/state/programs.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <xdp/libxdp.h>

#include "base/clock.h"
#include "base/hash.h"
#include "maps/stamp.h"

#include "hcpw.skel.h"

#define DEBUG_VARIABLE   "HCPW_DEBUG"
#define CPU_QUEUE_FRAMES 2048
#define MAX_HELD_MAPS    64

static const char *const names[PROGRAM_COUNT] = {
    [PROGRAM_XDP] = "hcpw_xdp",       [PROGRAM_TC_IN] = "hcpw_tc_in",
    [PROGRAM_TC_OUT] = "hcpw_tc_out", [PROGRAM_RECIRC] = "hcpw_recirc",
    [PROGRAM_ONWARD] = "hcpw_onward", [PROGRAM_CPUMAP] = "hcpw_cpumap",
    [PROGRAM_CLOCK] = "hcpw_clock",
};

const char *program_name(enum program program)
{
    return names[program];
}

/* Each failure gets one line of ours, so the libraries speak only when asked to. */
static void hush_libraries(void)
{
    if (getenv(DEBUG_VARIABLE))
        return;
    libbpf_set_print(NULL);
    libxdp_set_print(NULL);
}

bool programs_permitted(struct error *error)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {0};

    hush_libraries();
    syscall(SYS_capget, &header, held);
    if (!(held[0].effective & CAP_TO_MASK(CAP_SYS_ADMIN)))
        return fail(error, "permission denied: this needs root (CAP_SYS_ADMIN is missing)");
    if (!(held[0].effective & CAP_TO_MASK(CAP_NET_ADMIN)))
        return fail(error, "permission denied: this needs root (CAP_NET_ADMIN is missing)");
    return true;
}

bool programs_open(struct programs *programs, struct error *error)
{
    *programs = (struct programs){0};
    hush_libraries();
#ifndef __clang_analyzer__ /* it sees a leak in the generated code, which does free the object */
    programs->skeleton = hcpw_bpf__open();
#endif
    if (!programs->skeleton)
        fail_errno(error, errno, "cannot read the embedded BPF programs");
    return programs->skeleton;
}

void programs_close(struct programs *programs)
{
    hcpw_bpf__destroy(programs->skeleton);
    programs->skeleton = NULL;
}

struct bpf_object *programs_object(const struct programs *programs)
{
    return programs->skeleton->obj;
}

int programs_fd(const struct programs *programs, enum program program)
{
    return bpf_program__fd(
        bpf_object__find_program_by_name(programs_object(programs), names[program]));
}

static bool is_wanted(const struct bpf_program *candidate, u32 wanted)
{
    for (enum program program = 0; program < PROGRAM_COUNT; program++)
        if (!strcmp(bpf_program__name(candidate), names[program]))
            return wanted & PROGRAM_BIT(program);
    return false;
}

static void set_constants(struct hcpw_bpf *skeleton, const struct maps *maps,
                          const struct program_settings *settings)
{
    skeleton->rodata_hcpw->stamp.instance = settings->instance;
    skeleton->rodata->jiffy_ms_q16 = jiffy_ms_q16();
    skeleton->rodata->flow_row_mask = maps->of[MAP_FLOWS].entries - 1;
    skeleton->rodata->flow_seed = maps_node(maps)->flow_seed;
    skeleton->rodata->recirc_ifindex = settings->recirc_entrance;
    skeleton->rodata->recirc_exit_ifindex = settings->recirc_exit;
    skeleton->rodata->cpu_count = settings->cpu_count;
    skeleton->rodata->traces_redirects = settings->traces_redirects;
    skeleton->rodata->replaying = settings->replaying;
    if (settings->has_extents) {
        skeleton->rodata->compressor_count = maps->of[MAP_COMPRESSORS].entries;
        skeleton->rodata->decompressor_count = maps->of[MAP_DECOMPRESSORS].entries;
    }
}

static u64 digest_of(const struct hcpw_bpf *skeleton, const struct maps *maps,
                     const struct program_settings *settings)
{
    u64 digest = hash_octets(HASH_START, skeleton->skeleton->data, skeleton->skeleton->data_sz);

    digest = hash_octets(digest, skeleton->rodata, sizeof(*skeleton->rodata));
    for (enum map_id id = 0; id < MAP_COUNT; id++)
        digest = hash_octets(digest, &maps->of[id].id, sizeof(maps->of[id].id));
    return hash_octets(digest, settings->cpus, settings->cpu_count * sizeof(*settings->cpus));
}

/* A cpumap admits only programs like its first, so each copy of the object has its own. */
static void size_cpu_maps(struct hcpw_bpf *skeleton, const struct program_settings *settings)
{
    if (!settings->cpu_count)
        return;
    bpf_map__set_max_entries(skeleton->maps.cpus, settings->cpu_count);
    bpf_map__set_max_entries(skeleton->maps.cpu_queues, libbpf_num_possible_cpus());
}

bool object_share_maps(struct bpf_object *object, const struct maps *maps, struct error *error)
{
    for (enum map_id id = 0; id < MAP_COUNT; id++) {
        struct bpf_map *map = bpf_object__find_map_by_name(object, map_name(id));

        if (map && bpf_map__reuse_fd(map, maps->of[id].fd))
            return fail_errno(error, errno, "cannot share the BPF map \"%s\"", map_name(id));
    }
    return true;
}

bool programs_prepare(struct programs *programs, const struct maps *maps,
                      const struct program_settings *settings, u32 wanted, struct error *error)
{
    struct bpf_program *program;

    if (!programs_open(programs, error))
        return false;
    bpf_object__for_each_program(program, programs_object(programs))
        bpf_program__set_autoload(program, is_wanted(program, wanted));
    set_constants(programs->skeleton, maps, settings);
    programs->skeleton->rodata_digest->load_digest = digest_of(programs->skeleton, maps, settings);
    size_cpu_maps(programs->skeleton, settings);
    if (object_share_maps(programs_object(programs), maps, error))
        return true;
    programs_close(programs);
    return false;
}

bool programs_digest(const struct maps *maps, const struct program_settings *settings, u64 *digest,
                     struct error *error)
{
    struct programs programs;

    if (!programs_prepare(&programs, maps, settings, 0, error))
        return false;
    *digest = programs.skeleton->rodata_digest->load_digest;
    programs_close(&programs);
    return true;
}

static bool programs_refused(int code, struct error *error)
{
    if (abs(code) == ENOMEM)
        return fail_errno(error, code, "cannot load the BPF programs");
    return fail(error,
                "the kernel refused the BPF programs (%s): " KERNEL_NEEDS "; " DEBUG_VARIABLE
                "=1 shows its reasons",
                strerror(abs(code)));
}

static bool start_cpu_queues(const struct programs *programs,
                             const struct program_settings *settings, struct error *error)
{
    for (u32 i = 0; i < settings->cpu_count; i++) {
        const struct bpf_cpumap_val queue = {
            .qsize = CPU_QUEUE_FRAMES,
            .bpf_prog.fd = programs_fd(programs, PROGRAM_CPUMAP),
        };
        const u32 cpu = settings->cpus[i];
        const u64 entry = cpu;

        if ((int)cpu >= libbpf_num_possible_cpus())
            return fail(error, "decompress-cpus: this machine has no CPU %u", cpu);
        if (bpf_map_update_elem(bpf_map__fd(programs->skeleton->maps.cpu_queues), &cpu, &queue,
                                BPF_ANY) ||
            bpf_map_update_elem(bpf_map__fd(programs->skeleton->maps.cpus), &i, &entry, BPF_ANY))
            return fail_errno(error, errno, "decompress-cpus: cannot use CPU %u", cpu);
    }
    return true;
}

bool programs_load(struct programs *programs, const struct maps *maps,
                   const struct program_settings *settings, u32 wanted, struct error *error)
{
    if (settings->cpu_count)
        wanted |= PROGRAM_BIT(PROGRAM_CPUMAP);
    if (!programs_prepare(programs, maps, settings, wanted, error))
        return false;

    const int code = hcpw_bpf__load(programs->skeleton);

    if (code ? !programs_refused(code, error) : !start_cpu_queues(programs, settings, error)) {
        programs_close(programs);
        return false;
    }
    for (enum program program = 0; program < PROGRAM_COUNT; program++)
        if (wanted & PROGRAM_BIT(program))
            program_hold_maps(programs_fd(programs, program), maps);
    return true;
}

void program_hold_maps(int fd, const struct maps *maps)
{
    for (enum map_id id = 0; id < MAP_COUNT; id++)
        bpf_prog_bind_map(fd, maps->of[id].fd, NULL);
}

static u32 held_maps(int fd, u32 ids[MAX_HELD_MAPS])
{
    struct bpf_prog_info info = {.nr_map_ids = MAX_HELD_MAPS, .map_ids = (uintptr_t)ids};
    u32 size = sizeof(info);

    if (bpf_obj_get_info_by_fd(fd, &info, &size))
        return 0;
    return info.nr_map_ids < MAX_HELD_MAPS ? info.nr_map_ids : MAX_HELD_MAPS;
}

void program_offer_maps(int fd, struct maps *maps)
{
    u32 ids[MAX_HELD_MAPS] = {0};
    const u32 count = held_maps(fd, ids);

    for (u32 i = 0; i < count; i++)
        maps_offer(maps, bpf_map_get_fd_by_id(ids[i]));
}

static bool is_holder(u32 program_id, enum program program, u32 map_id)
{
    struct bpf_prog_info info = {0};
    u32 size = sizeof(info);
    u32 ids[MAX_HELD_MAPS] = {0};
    const int fd = bpf_prog_get_fd_by_id(program_id);
    bool holds = false;

    if (fd < 0)
        return false;
    if (!bpf_obj_get_info_by_fd(fd, &info, &size) && !strcmp(info.name, names[program]))
        for (u32 i = held_maps(fd, ids); i--;)
            holds |= ids[i] == map_id;
    close(fd);
    return holds;
}

bool program_is_loaded_on(enum program program, const struct maps *maps)
{
    for (u32 id = 0; !bpf_prog_get_next_id(id, &id);)
        if (is_holder(id, program, maps->of[MAP_NODE].id))
            return true;
    return false;
}

static bool is_section(u32 map_id, const char *name, u64 content)
{
    struct bpf_map_info info = {0};
    u32 size = sizeof(info);
    u64 value;
    const u32 first = 0;
    const int fd = bpf_map_get_fd_by_id(map_id);

    if (fd < 0)
        return false;

    const bool found = !bpf_obj_get_info_by_fd(fd, &info, &size) && !strcmp(info.name, name) &&
                       info.value_size == sizeof(value) &&
                       !bpf_map_lookup_elem(fd, &first, &value) && value == content;

    close(fd);
    return found;
}

static bool has_section(int fd, const char *name, u64 content)
{
    u32 ids[MAX_HELD_MAPS] = {0};
    const u32 count = held_maps(fd, ids);

    for (u32 i = 0; i < count; i++)
        if (is_section(ids[i], name, content))
            return true;
    return false;
}

bool program_belongs_to(int fd, u64 instance)
{
    _Static_assert(sizeof(struct stamp) == sizeof(instance), "a stamp is its instance");
    return has_section(fd, STAMP_SECTION, instance);
}

bool program_has_digest(int fd, u64 digest)
{
    return has_section(fd, DIGEST_SECTION, digest);
}

bool programs_start_node(const struct maps *maps, struct error *error)
{
    struct node *node = maps_node(maps);
    struct programs programs;
    u64 now_ms = 0;
    LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = &now_ms, .ctx_size_in = sizeof(now_ms));

    if (getrandom(&node->flow_seed, sizeof(node->flow_seed), GRND_INSECURE) < 0)
        return fail_errno(error, errno, "cannot get random numbers");
    if (!programs_load(&programs, maps, &(struct program_settings){0}, PROGRAM_BIT(PROGRAM_CLOCK),
                       error))
        return false;

    const int code = bpf_prog_test_run_opts(programs_fd(&programs, PROGRAM_CLOCK), &run);

    node->clock_ns = monotonic_ns();
    node->clock_ms = now_ms;
    programs_close(&programs);
    return !code || programs_refused(code, error);
}
