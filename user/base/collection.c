#include "base/collection.h"

#include <stdlib.h>
#include <string.h>

void collection_add(struct collection *collection, const void *item, size_t size)
{
    if (collection->count == collection->capacity) {
        const size_t capacity = 2 * collection->capacity + 16;
        void *items = reallocarray(collection->items, capacity, size);

        if (!items) {
            collection->short_of_memory = true;
            return;
        }
        collection->items = items;
        collection->capacity = capacity;
    }
    memcpy((u8 *)collection->items + collection->count++ * size, item, size);
}
