/*
 * Lists are sent by the generic scheme, with an index alone for each item that the decompressor
 * has. RFC 4224 section 5.1.5 prefers that to the other schemes on a path that can reorder.
 */
#include "rohc/headers/list.h"

#define SENT_INDEXES   (LIST_ITEMS_MAX + 1)
#define NARROW_INDEXES 8            /* those that fit a 4-bit XI */
#define NO_INDEX       SENT_INDEXES /* falls out of a set of indexes */

static u16 index_set(const struct index_list *indexes)
{
    u32 set = 0;

    for (u32 i = 0; i < indexes->count; i++)
        set |= 1U << indexes->index[i];
    return set;
}

static u8 find_item(const struct list_store *store, const u8 *item, u32 size)
{
    for (u32 index = 0; index < SENT_INDEXES; index++) {
        if (store->items[index].size == size &&
            memcmp(store->arena + store->items[index].at, item, size) == 0)
            return index;
    }
    return NO_INDEX;
}

/* Takes indexes in turn, so that the one given up has been out of use for longest. */
static u8 add_item(struct list_store *store, const struct index_list *indexes, const u8 *item,
                   u32 size)
{
    const u32 limit = indexes->count < NARROW_INDEXES ? NARROW_INDEXES : SENT_INDEXES;
    const u16 taken = index_set(indexes);
    u32 index = store->sent.next_index % limit;

    while (taken >> index & 1)
        index = (index + 1) % limit;
    store->sent.next_index = index + 1;
    store->sent.known &= ~(1 << index);
    rohc_list_put_item(store, index, item, size);
    return index;
}

void rohc_list_settle(struct list_store *store)
{
    store->sent.known |= index_set(&store->indexes);
}

void rohc_list_replace(struct list_store *store, u32 kind, const struct rohc_list *list)
{
    struct index_list indexes = {.count = list->count};

    /* Items already in the table are found first, so that no new one takes their place. */
    for (u32 pass = 0; pass < 2; pass++) {
        const u8 *item = list->octets;

        for (u32 i = 0; i < list->count; i++) {
            const u32 size = list_item_size(kind, item);

            indexes.index[i] = find_item(store, item, size);
            if (pass && indexes.index[i] == NO_INDEX)
                indexes.index[i] = add_item(store, &indexes, item, size);
            item += size;
        }
    }
    store->sent.generation++;
    rohc_list_set_current(store, list, &indexes);
}

static u8 *write_xi_list(const struct index_list *indexes, u16 known, bool wide, u8 *at)
{
    for (u32 i = 0; i < indexes->count; i++) {
        const u8 index = indexes->index[i];
        const bool carried = !(known >> index & 1);

        if (wide)
            *at++ = carried << 7 | index;
        else if (i % 2 == 0)
            *at++ = carried << 7 | index << 4;
        else
            at[-1] |= carried << 3 | index;
    }
    return at;
}

u8 *rohc_list_write(const struct list_store *store, u32 kind, bool whole, bool reliable, u8 *at)
{
    if (!store) {
        *at++ = 0;
        return at;
    }

    const struct index_list *const indexes = &store->indexes;
    const u16 known = whole ? 0 : store->sent.known;
    const bool wide = index_set(indexes) >> NARROW_INDEXES;
    const u8 *item = store->current.octets;

    /* Outside R-mode only a list with a gen_id updates the context (section 5.8.2.1). */
    *at++ = (reliable ? 0 : LIST_GENERATION) | (wide ? LIST_WIDE : 0) | indexes->count;
    if (!reliable)
        *at++ = store->sent.generation;
    at = write_xi_list(indexes, known, wide, at);
    for (u32 i = 0; i < indexes->count; i++) {
        const u32 size = list_item_size(kind, item);

        if (!(known >> indexes->index[i] & 1))
            at = write_octets(at, item, size);
        item += size;
    }
    return at;
}
