#include "datapath/state/contexts.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "maps/extent.h"

#define CONTEXTS_PER_VISIT 4096

enum map_id context_map(enum pw_kind kind, enum direction direction)
{
    if (pw_type_of(kind)->engine)
        return MAP_SUMMARIES;
    return direction == TOWARDS_CORE ? MAP_COMPRESSORS : MAP_DECOMPRESSORS;
}

static int extents_of(const struct maps *maps, enum map_id id)
{
    if (id == MAP_SUMMARIES)
        return -1;
    return maps->of[id == MAP_COMPRESSORS ? MAP_SENDING_EXTENTS : MAP_RECEIVING_EXTENTS].fd;
}

static u32 count_extents(int extents)
{
    u32 count = 0;
    u32 map_id;

    while (extents >= 0 && !bpf_map_lookup_elem(extents, &count, &map_id))
        count++;
    return count;
}

u32 contexts_capacity(const struct maps *maps, enum map_id id)
{
    return maps->of[id].entries + count_extents(extents_of(maps, id)) * EXTENT_CONTEXTS;
}

bool contexts_extend(const struct maps *maps, enum map_id id, u32 count, struct error *error)
{
    const int extents = extents_of(maps, id);

    for (u32 i = count_extents(extents); maps->of[id].entries + i * EXTENT_CONTEXTS < count; i++) {
        const int extent = extent_create(id);
        const int code = extent < 0 ? extent : bpf_map_update_elem(extents, &i, &extent, BPF_ANY);

        if (extent >= 0)
            close(extent);
        if (code)
            return fail_errno(error, code, "cannot make room for %u contexts", count);
    }
    return true;
}

/* The array that holds a context, whose descriptor the caller closes, and its place there. */
struct whereabouts {
    int fd;
    u32 index;
    u32 following; /* entries from there to the array's end */
};

static struct whereabouts locate(const struct maps *maps, enum map_id id, u32 index)
{
    const struct map *first = &maps->of[id];

    if (index < first->entries)
        return (struct whereabouts){dup(first->fd), index, first->entries - index};

    const u32 extent = (index - first->entries) / EXTENT_CONTEXTS;
    const u32 within = (index - first->entries) % EXTENT_CONTEXTS;
    u32 map_id;
    const bool exists = !bpf_map_lookup_elem(extents_of(maps, id), &extent, &map_id);

    return (struct whereabouts){exists ? bpf_map_get_fd_by_id(map_id) : -1, within,
                                EXTENT_CONTEXTS - within};
}

bool contexts_visit(const struct maps *maps, enum map_id id, struct slice slice,
                    context_visitor *visit, void *data)
{
    const size_t size = maps->of[id].value_size;

    while (slice.count) {
        const struct whereabouts place = locate(maps, id, slice.first);

        if (place.fd < 0)
            return false;

        const u32 count = MIN(MIN(slice.count, place.following), CONTEXTS_PER_VISIT);
        const size_t lead = place.index * size % getpagesize();
        u8 *memory = mmap(NULL, lead + count * size, PROT_READ | PROT_WRITE, MAP_SHARED, place.fd,
                          place.index * size - lead);

        close(place.fd);
        if (memory == MAP_FAILED)
            return false;
        visit(memory + lead, slice.first, count, data);
        munmap(memory, lead + count * size);
        slice = (struct slice){slice.first + count, slice.count - count};
    }
    return true;
}

static void clear(void *entries, u32 first, u32 count, void *size)
{
    (void)first;
    memset(entries, 0, count * *(const size_t *)size);
}

bool contexts_clear(const struct maps *maps, enum map_id id, struct slice slice)
{
    size_t size = maps->of[id].value_size;

    return contexts_visit(maps, id, slice, clear, &size);
}
