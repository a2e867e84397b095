#include "ldp/speaker/labels.h"

#include <stdint.h>
#include <sys/mman.h>

#include "base/clock.h"

#define IN_USE     UINT32_MAX
#define TABLE_SIZE ((LABEL_MAX + 1) * sizeof(u32))

bool label_pool_init(struct label_pool *pool)
{
    void *table =
        mmap(NULL, TABLE_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    *pool = (struct label_pool){.free_at = table};
    return table != MAP_FAILED;
}

void label_pool_destroy(struct label_pool *pool)
{
    munmap(pool->free_at, TABLE_SIZE);
}

void label_pool_set_range(struct label_pool *pool, u32 first, u32 last)
{
    pool->first = first;
    pool->last = last;
    pool->empty_at = 0;
}

bool label_pool_covers(const struct label_pool *pool, u32 label)
{
    return label >= pool->first && label <= pool->last;
}

u32 label_pool_take(struct label_pool *pool, u64 now_ms)
{
    const u32 now = now_ms / MS_PER_SECOND;

    if (pool->empty_at == now + 1)
        return NO_LABEL;
    for (u32 tried = 0; tried <= pool->last - pool->first; tried++) {
        const u32 label = label_pool_covers(pool, pool->next) ? pool->next : pool->first;

        pool->next = label + 1;
        if (pool->free_at[label] <= now) {
            pool->free_at[label] = IN_USE;
            return label;
        }
    }
    pool->empty_at = now + 1;
    return NO_LABEL;
}

bool label_pool_adopt(struct label_pool *pool, u32 label)
{
    if (!label_pool_covers(pool, label) || pool->free_at[label])
        return false;
    pool->free_at[label] = IN_USE;
    /* The labels just below it are the ones that the earlier speaker used last. */
    if (label >= pool->next)
        pool->next = label + 1;
    return true;
}

void label_pool_return(struct label_pool *pool, u32 label, u64 now_ms)
{
    if (label != NO_LABEL)
        pool->free_at[label] = now_ms / MS_PER_SECOND + LABEL_REST_SECONDS;
}
