/* An array that grows. It starts as all zeros, and its owner frees `items`. */
#pragma once

#include "base.h"

struct collection {
    void *items;
    size_t count;
    size_t capacity;
    bool short_of_memory; /* an item has been left out */
};

void collection_add(struct collection *collection, const void *item, size_t size);
