#include "datapath/state/maps.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/membarrier.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"
#include "datapath/state/programs.h"
#include "maps/call.h"
#include "maps/extent.h"

#define GRACE_FALLBACK_US 20000

/*
 * The kernel counts the whole of a mapping as resident at once, so the arrays that grow with the
 * number of contexts are not `mapped` for good.
 */
static const struct {
    const char *name;
    u32 value_size;
    bool mapped;
    u32 entries; /* if their number is fixed, and the programs do not give it */
} kinds[MAP_COUNT] = {
    [MAP_NODE] = {"node", sizeof(struct node), .mapped = true},
    [MAP_PORTS] = {"ports", sizeof(struct port), .mapped = true},
    [MAP_LABELS] = {"labels", sizeof(struct label_row), .mapped = true},
    [MAP_RULES] = {"rules", sizeof(struct rule), .mapped = true},
    [MAP_DESTINATIONS] = {"destinations", sizeof(struct destination), .mapped = false},
    [MAP_PSEUDOWIRES] = {"pseudowires", sizeof(struct pseudowire), .mapped = true},
    [MAP_RECORDS] = {"records", sizeof(struct pw_record), .mapped = true},
    [MAP_ALLOCATORS] = {"allocators", sizeof(struct allocator), .mapped = true},
    [MAP_CIRCUITS] = {"circuits", sizeof(struct circuit), .mapped = true},
    [MAP_CIRCUIT_SLOTS] = {"circuit_slots", sizeof(u32), .mapped = false},
    [MAP_COUNTERS] = {"counters", sizeof(struct counters), .mapped = false},
    [MAP_TALLIES] = {"tallies", sizeof(struct counters), .mapped = true},
    [MAP_COMPRESSORS] = {"compressors", sizeof(struct compressor), .mapped = false},
    [MAP_DECOMPRESSORS] = {"decompressors", sizeof(struct decompressor), .mapped = false},
    [MAP_SENDING_EXTENTS] = {"tx_extents", sizeof(u32), .mapped = false},
    [MAP_RECEIVING_EXTENTS] = {"rx_extents", sizeof(u32), .mapped = false},
    [MAP_SUMMARIES] = {"summaries", sizeof(struct flow_summary), .mapped = false},
    [MAP_FLOWS] = {"flows", sizeof(struct flow_row), .mapped = false},
    [MAP_SOCKETS] = {"sockets", sizeof(u32), .mapped = false},
    [MAP_REDIRECTS] = {"redirects", sizeof(struct redirects), .mapped = true},
    [MAP_REDIRECT_LOGS] = {"redirect_logs", sizeof(struct redirect_log), .mapped = false},
    [MAP_REDIRECT_ERRORS] = {"redirect_errors", sizeof(u64), .mapped = false},
    [MAP_TAPS] = {"taps", 0, .mapped = false},
    [MAP_LINES] = {"lines", sizeof(struct line_record), true, MAX_LINES},
    [MAP_CALLS] = {"calls", sizeof(struct call_entry), .mapped = false},
};

_Static_assert((sizeof(struct port) | sizeof(struct rule) | sizeof(struct pw_record) |
                sizeof(struct allocator) | sizeof(struct flow_summary)) %
                       8 ==
                   0,
               "a mapped array can be indexed as a C array");

const char *map_name(enum map_id id)
{
    return kinds[id].name;
}

size_t map_octets(const struct map *map)
{
    return (size_t)map->entries * map->value_size;
}

void *map_memory(const struct map *map)
{
    void *memory = mmap(NULL, map_octets(map), PROT_READ | PROT_WRITE, MAP_SHARED, map->fd, 0);

    return memory == MAP_FAILED ? NULL : memory;
}

void map_release_memory(const struct map *map, void *memory)
{
    if (memory)
        munmap(memory, map_octets(map));
}

struct maps maps_none(void)
{
    struct maps maps = {0};

    for (enum map_id id = 0; id < MAP_COUNT; id++)
        maps.of[id].fd = -1;
    return maps;
}

void maps_close(struct maps *maps)
{
    for (enum map_id id = 0; id < MAP_COUNT; id++) {
        map_release_memory(&maps->of[id], maps->of[id].memory);
        if (maps->of[id].fd >= 0)
            close(maps->of[id].fd);
    }
    *maps = maps_none();
}

void maps_offer(struct maps *maps, int fd)
{
    struct bpf_map_info info = {0};
    u32 size = sizeof(info);

    if (fd < 0)
        return;
    bpf_obj_get_info_by_fd(fd, &info, &size);
    for (enum map_id id = 0; id < MAP_COUNT; id++) {
        struct map *map = &maps->of[id];

        if (map->fd < 0 && !strcmp(info.name, kinds[id].name)) {
            *map = (struct map){fd, info.id, info.max_entries, info.value_size, NULL};
            if (kinds[id].mapped)
                map->memory = map_memory(map);
            return;
        }
    }
    close(fd);
}

static bool is_usable(const struct maps *maps, enum map_id id)
{
    const struct map *map = &maps->of[id];

    return map->fd >= 0 && map->value_size == kinds[id].value_size &&
           (map->memory || !kinds[id].mapped);
}

bool maps_usable(const struct maps *maps)
{
    for (enum map_id id = 0; id < MAP_COUNT; id++)
        if (!is_usable(maps, id))
            return false;
    return maps_node(maps)->layout == LAYOUT_VERSION;
}

int extent_create(enum map_id id)
{
    LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);

    return bpf_map_create(BPF_MAP_TYPE_ARRAY, "extent", sizeof(u32), kinds[id].value_size,
                          EXTENT_CONTEXTS, &options);
}

/* The kernel wants to be shown an extent, to know what the map will hold. */
static int create_extents_map(enum map_id id)
{
    const int sample =
        extent_create(id == MAP_SENDING_EXTENTS ? MAP_COMPRESSORS : MAP_DECOMPRESSORS);
    LIBBPF_OPTS(bpf_map_create_opts, options, .inner_map_fd = sample);

    if (sample < 0)
        return sample;

    const int fd = bpf_map_create(BPF_MAP_TYPE_ARRAY_OF_MAPS, kinds[id].name, sizeof(u32),
                                  kinds[id].value_size, MAX_EXTENTS, &options);

    close(sample);
    return fd;
}

/* The programs' object defines each map that they use. The rest are arrays of user space's. */
static int create_map(const struct bpf_object *object, enum map_id id, u32 entries)
{
    const struct bpf_map *model = bpf_object__find_map_by_name(object, kinds[id].name);
    LIBBPF_OPTS(bpf_map_create_opts, options,
                .map_flags = model ? bpf_map__map_flags(model) : BPF_F_MMAPABLE);

    if (id == MAP_SENDING_EXTENTS || id == MAP_RECEIVING_EXTENTS)
        return create_extents_map(id);
    return bpf_map_create(model ? bpf_map__type(model) : BPF_MAP_TYPE_ARRAY, kinds[id].name,
                          model ? bpf_map__key_size(model) : sizeof(u32), kinds[id].value_size,
                          entries ?: kinds[id].entries ?: bpf_map__max_entries(model), &options);
}

static bool provide_map(const struct bpf_object *object, const struct map *old, enum map_id id,
                        u32 entries, struct maps *maps, struct error *error)
{
    const bool shared = old->fd >= 0 && (!entries || entries == old->entries);
    const int fd = shared ? fcntl(old->fd, F_DUPFD_CLOEXEC, 0) : create_map(object, id, entries);

    if (fd < 0 && errno == EPERM)
        return fail(error, "the kernel does not let this process use BPF: run it as root");
    if (fd < 0 && (errno == EINVAL || errno == ENOSYS))
        return fail(error, "this kernel cannot make the BPF map \"%s\": " KERNEL_NEEDS,
                    kinds[id].name);
    maps_offer(maps, fd);
    return is_usable(maps, id) ||
           fail_errno(error, errno, "cannot make the BPF map \"%s\" of %u entries", kinds[id].name,
                      entries);
}

bool maps_create(const struct maps *old, const struct map_sizes *sizes, struct maps *maps,
                 struct error *error)
{
    struct programs models;
    bool done = programs_open(&models, error);

    *maps = maps_none();
    for (enum map_id id = 0; done && id < MAP_COUNT; id++)
        done = provide_map(programs_object(&models), &old->of[id], id, sizes->of[id], maps, error);
    programs_close(&models);
    if (done)
        maps_node(maps)->layout = LAYOUT_VERSION;
    else
        maps_close(maps);
    return done;
}

void maps_wait_for_programs(void)
{
    /* This is an RCU grace period, but a kernel with nohz_full CPUs refuses it. */
    if (syscall(SYS_membarrier, MEMBARRIER_CMD_GLOBAL, 0, 0))
        usleep(GRACE_FALLBACK_US);
}

static u64 jiffy_ns(void)
{
    struct timespec tick;

    clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
    return tick.tv_nsec;
}

u32 jiffy_ms_q16(void)
{
    return (jiffy_ns() << 16) / NS_PER_MS;
}

u64 maps_clock_ms(const struct maps *maps)
{
    const struct node *node = maps_node(maps);

    return node->clock_ms + ((monotonic_ns() - node->clock_ns) / jiffy_ns() * jiffy_ms_q16() >> 16);
}
