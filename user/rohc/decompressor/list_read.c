/* The four encodings of RFC 3095 section 5.8.6. Each is first turned into a list of XI fields. */
#include "rohc/headers/list.h"

#define XI_CARRIED 0x80
#define MASK_BITS  15

/* Returns the mask with its first bit at 1 << (MASK_BITS - 1); a short one ends in zeros. */
static u32 read_mask(struct reader *reader)
{
    const u8 first = read8(reader);

    return (first & 0x7f) << 8 | (first & 0x80 ? read8(reader) : 0);
}

static bool mask_has(u32 mask, u32 position)
{
    return mask >> (MASK_BITS - 1 - position) & 1;
}

static u8 widen_xi(u8 nibble)
{
    return (nibble & 0x08 ? XI_CARRIED : 0) | (nibble & 0x07);
}

static void read_xi_list(struct reader *reader, bool wide, u8 *xi, u32 count)
{
    u8 octet = 0;

    for (u32 i = 0; i < count; i++) {
        if (wide || i % 2 == 0)
            octet = read8(reader);
        xi[i] = wide ? octet : widen_xi(i % 2 ? octet : octet >> 4);
    }
}

static void remove_items(struct reader *reader, struct index_list *list)
{
    const u32 mask = read_mask(reader);
    u32 kept = 0;

    for (u32 i = 0; i < list->count; i++) {
        if (!mask_has(mask, i))
            list->index[kept++] = list->index[i];
    }
    list->count = kept;
}

static void insert_items(struct reader *reader, u8 first, struct index_list *list)
{
    const struct index_list old = *list;
    const u32 mask = read_mask(reader);
    const u32 added = __builtin_popcount(mask);
    u8 xi[MASK_BITS] = {widen_xi(first)};
    u32 from_old = 0;
    u32 from_xi = 0;

    if (first & LIST_WIDE)
        read_xi_list(reader, true, xi, added);
    else if (added)
        read_xi_list(reader, false, xi + 1, added - 1);
    if (old.count + added > LIST_ITEMS_MAX) {
        reader->failed = true;
        return;
    }
    list->count = 0;
    for (u32 i = 0; i < MASK_BITS; i++) {
        if (mask_has(mask, i))
            list->index[list->count++] = xi[from_xi++];
        else if (from_old < old.count)
            list->index[list->count++] = old.index[from_old++];
    }
}

static void read_against_reference(struct reader *reader, const struct list_store *store, u8 first,
                                   struct index_list *list)
{
    const u8 id = read8(reader);

    *list = store ? store->received.references[store->received.reference_of[id]]
                  : (struct index_list){0};
    /* RFC 4815 section 5.7: a reference is never empty. */
    reader->failed |= !list->count;
    if (first & LIST_REMOVES)
        remove_items(reader, list);
    if (first & LIST_INSERTS)
        insert_items(reader, first, list);
}

static const u8 *read_item(struct reader *reader, u32 kind)
{
    if (unread(reader) < 2)
        return NULL;
    /* ESP without encryption has a trailer, which would mean rewriting the payload (5.8.4.3). */
    if (kind != LIST_CSRC && reader->at[0] == PROTOCOL_ESP) {
        give_up(reader);
        return NULL;
    }
    return read_octets(reader, list_item_size(kind, reader->at));
}

/* A compressed header has fields for one AH and one GRE header at each level (section 5.7). */
static void check_extensions(struct reader *reader, const struct rohc_list *list)
{
    u32 ahs = 0;
    u32 gres = 0;

    for (const u8 *item = list->octets; item; item = next_extension(list, item)) {
        reader->failed |= item[0] == PROTOCOL_AH && extension_item_size(item) < AH_DATA_AT;
        ahs += item[0] == PROTOCOL_AH;
        gres += item_type(item) == PROTOCOL_GRE;
    }
    if (ahs > 1 || gres > 1)
        give_up(reader);
}

/* An item that an index stands for may have come earlier in this same list. */
static const u8 *known_item(const struct list_store *store, const struct list_update *update,
                            const u8 *const *items, u32 position)
{
    const u8 index = update->indexes.index[position];

    while (position--) {
        if (update->indexes.index[position] == index)
            return items[position];
    }
    return store && store->items[index].size ? store->arena + store->items[index].at : NULL;
}

static bool gather_items(struct reader *reader, const struct list_store *store, u32 kind,
                         struct list_update *update)
{
    const u8 *items[LIST_ITEMS_MAX];

    update->list = (struct rohc_list){update->octets, 0, update->indexes.count};
    update->carried = 0;
    for (u32 i = 0; i < update->indexes.count; i++) {
        const bool carried = update->indexes.index[i] & XI_CARRIED;

        update->indexes.index[i] &= ~XI_CARRIED;
        update->carried |= carried << i;
        items[i] = carried ? read_item(reader, kind) : known_item(store, update, items, i);
        if (!items[i])
            return false;

        const u32 size = list_item_size(kind, items[i]);

        if (update->list.size + size > RECEIVED_LIST_MAX) {
            give_up(reader);
            return false;
        }
        memcpy(update->octets + update->list.size, items[i], size);
        update->list.size += size;
    }
    return true;
}

void rohc_list_read(struct reader *reader, const struct list_store *store, u32 kind,
                    struct list_update *update)
{
    const u8 first = read8(reader);

    update->has_generation = first & LIST_GENERATION;
    update->generation = update->has_generation ? read8(reader) : 0;
    if (first & (LIST_REMOVES | LIST_INSERTS)) {
        read_against_reference(reader, store, first, &update->indexes);
    } else {
        update->indexes.count = first & 0x0f;
        read_xi_list(reader, first & LIST_WIDE, update->indexes.index, update->indexes.count);
    }
    if (!gather_items(reader, store, kind, update)) {
        reader->failed = true;
        update->list = (struct rohc_list){update->octets, 0, 0};
    } else if (kind != LIST_CSRC && update->list.count) {
        check_extensions(reader, &update->list);
    }
}

void rohc_list_accept(struct list_store *store, u32 kind, const struct list_update *update,
                      bool lasting)
{
    const u8 *item = update->octets;

    for (u32 i = 0; i < update->indexes.count; i++) {
        const u32 size = list_item_size(kind, item);

        if (update->carried >> i & 1)
            rohc_list_put_item(store, update->indexes.index[i], item, size);
        item += size;
    }
    if (!lasting)
        return;
    rohc_list_set_current(store, &update->list, &update->indexes);
    store->received.has_generation = update->has_generation;
    if (update->has_generation)
        rohc_list_name(store, update->generation);
}

void rohc_list_name(struct list_store *store, u8 id)
{
    const struct index_list *const current = &store->indexes;
    const struct index_list *const newest = &store->received.references[store->received.newest];

    /* Slot 0 stays empty, for the ids that name nothing. */
    if (newest->count != current->count ||
        memcmp(newest->index, current->index, current->count) != 0) {
        store->received.newest = store->received.newest % (LIST_REFERENCES - 1) + 1;
        store->received.references[store->received.newest] = *current;
    }
    store->received.reference_of[id] = store->received.newest;
}
