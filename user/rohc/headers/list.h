/*
 * List compression, for CSRCs and IP extension headers (RFC 3095 section 5.8). A context gets a
 * store for a kind of list when it first meets one that is not empty, and owns it.
 */
#pragma once

#include "rohc/headers/item.h"

#define LIST_INDEXES      128
#define LIST_REFERENCES   16
#define RECEIVED_LIST_MAX 4096

/* The first octet of a compressed list (section 5.8.6). */
#define LIST_REMOVES    0x80 /* ET: neither is the generic scheme */
#define LIST_INSERTS    0x40
#define LIST_GENERATION 0x20 /* GP */
#define LIST_WIDE       0x10 /* PS */

/* A list as indexes into the translation table. */
struct index_list {
    u8 count;
    u8 index[LIST_ITEMS_MAX];
};

/* The items that have fields which change from packet to packet. A list has one of each at most. */
enum varying {
    VARYING_AH,
    VARYING_GRE,
    VARYING_KINDS,
};

/* Such an item's sequence number, and the SN of the packet that had it. */
struct sequence {
    u32 number;
    u32 sn;
};

struct list_store {
    struct rohc_list current;
    struct index_list indexes; /* of `current` */

    /* The translation table. Items lie in `arena` without gaps, oldest first. */
    struct {
        u16 at;
        u16 size; /* 0 if the index is not known */
    } items[LIST_INDEXES];
    u16 used;
    u16 capacity;

    union {
        struct {
            u16 known; /* bit N: the decompressor has item N */
            u8 next_index;
            u8 generation;
        } sent;
        struct {
            struct index_list references[LIST_REFERENCES];
            u8 reference_of[256]; /* by ref_id */
            struct sequence sequences[VARYING_KINDS];
            u8 newest;
            bool has_generation; /* of `current` */
        } received;
    };
    u8 arena[]; /* `capacity` octets, and then those of `current` */
};

/* A compressed list that has been read, and is kept aside until a CRC has vouched for it. */
struct list_update {
    struct rohc_list list;
    struct index_list indexes;
    u16 carried; /* bit N: item N came with the list */
    bool has_generation;
    u8 generation;
    u8 octets[RECEIVED_LIST_MAX];
};

INLINE u32 list_item_size(u32 kind, const u8 *item)
{
    return kind == LIST_CSRC ? CSRC_SIZE : extension_item_size(item);
}

/* Makes the stores of the kinds in `wanted` that are missing. False: memory is short. */
bool rohc_lists_provide(struct list_store *stores[LIST_KINDS], u32 wanted);
void rohc_lists_free(struct list_store *stores[LIST_KINDS]);

/* When the arena is full, the oldest items are forgotten. */
void rohc_list_put_item(struct list_store *store, u32 index, const u8 *item, u32 size);

bool rohc_list_is_current(const struct list_store *store, const struct rohc_list *list);
void rohc_list_set_current(struct list_store *store, const struct rohc_list *list,
                           const struct index_list *indexes);

/* The compressor's side. */
void rohc_list_replace(struct list_store *store, u32 kind, const struct rohc_list *list);

/* The current list's items have been sent often enough, and go by index from now on. */
void rohc_list_settle(struct list_store *store);

/* Writes the current list. With `whole` every item goes, as a dynamic chain requires. */
u8 *rohc_list_write(const struct list_store *store, u32 kind, bool whole, bool reliable, u8 *at);

/* The decompressor's side. `store` may be NULL. A list that cannot be restored fails the reader. */
void rohc_list_read(struct reader *reader, const struct list_store *store, u32 kind,
                    struct list_update *update);

/* Enters the update's items in the table and, if it is `lasting`, makes it the current list. */
void rohc_list_accept(struct list_store *store, u32 kind, const struct list_update *update,
                      bool lasting);

/* Lets later lists refer to the current one by `id`: its gen_id or, in R-mode, an SN. */
void rohc_list_name(struct list_store *store, u8 id);
