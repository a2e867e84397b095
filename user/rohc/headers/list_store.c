#include "rohc/headers/list.h"

#include <stdlib.h>

#define CSRC_ARENA      (LIST_INDEXES * CSRC_SIZE)
#define EXTENSION_ARENA ((LIST_ITEMS_MAX + 1) * SENT_ITEM_MAX)

_Static_assert(EXTENSION_ARENA >= RECEIVED_LIST_MAX, "the table holds any one list");

static struct list_store *new_store(u32 kind)
{
    const u32 capacity = kind == LIST_CSRC ? CSRC_ARENA : EXTENSION_ARENA;
    const u32 longest = kind == LIST_CSRC ? LIST_ITEMS_MAX * CSRC_SIZE : RECEIVED_LIST_MAX;
    struct list_store *const store = calloc(1, sizeof(*store) + capacity + longest);

    if (store) {
        store->capacity = capacity;
        store->current.octets = store->arena + capacity;
    }
    return store;
}

bool rohc_lists_provide(struct list_store *stores[LIST_KINDS], u32 wanted)
{
    for (u32 kind = 0; kind < LIST_KINDS; kind++) {
        if (!(wanted >> kind & 1) || stores[kind])
            continue;
        stores[kind] = new_store(kind);
        if (!stores[kind])
            return false;
    }
    return true;
}

void rohc_lists_free(struct list_store *stores[LIST_KINDS])
{
    for (u32 kind = 0; kind < LIST_KINDS; kind++) {
        if (stores[kind]) {
            free(stores[kind]);
            stores[kind] = NULL;
        }
    }
}

/* Forgets the items that start in these octets of the arena, which end where an item does. */
static void forget(struct list_store *store, u32 at, u32 size)
{
    memmove(store->arena + at, store->arena + at + size, store->used - at - size);
    store->used -= size;
    for (u32 index = 0; index < LIST_INDEXES; index++) {
        if (store->items[index].at >= at + size)
            store->items[index].at -= size;
        else if (store->items[index].at >= at)
            store->items[index].size = 0;
    }
}

void rohc_list_put_item(struct list_store *store, u32 index, const u8 *item, u32 size)
{
    if (store->items[index].size != size) {
        if (store->items[index].size)
            forget(store, store->items[index].at, store->items[index].size);
        /* Only extension headers can fill their arena. */
        while (store->used + size > store->capacity)
            forget(store, 0, extension_item_size(store->arena));
        store->items[index].at = store->used;
        store->items[index].size = size;
        store->used += size;
    }
    memcpy(store->arena + store->items[index].at, item, size);
}

bool rohc_list_is_current(const struct list_store *store, const struct rohc_list *list)
{
    return store->current.size == list->size &&
           (!list->size || memcmp(store->current.octets, list->octets, list->size) == 0);
}

void rohc_list_set_current(struct list_store *store, const struct rohc_list *list,
                           const struct index_list *indexes)
{
    if (list->size)
        memcpy(store->arena + store->capacity, list->octets, list->size);
    store->current.size = list->size;
    store->current.count = list->count;
    store->indexes = *indexes;
}
