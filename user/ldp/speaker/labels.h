/*
 * The platform's pseudowire labels. They are given out in turn, and one that comes back rests
 * until no packet that bears it can still be on its way (RFC 8077 section 7.4.1).
 */
#pragma once

#include "pw/pw.h"

#define LABEL_REST_SECONDS 60

struct label_pool {
    u32 first;
    u32 last;
    u32 next;
    u32 empty_at; /* the second at which a search last found nothing, plus one */
    u32 *free_at; /* for every label, in seconds; only the pages of the range are ever touched */
};

bool label_pool_init(struct label_pool *pool);
void label_pool_destroy(struct label_pool *pool);
void label_pool_set_range(struct label_pool *pool, u32 first, u32 last);
bool label_pool_covers(const struct label_pool *pool, u32 label);

/* Returns NO_LABEL if every label is in use or resting. */
u32 label_pool_take(struct label_pool *pool, u64 now_ms);

/* Takes a label that an earlier speaker left in use, if it is ours to take. */
bool label_pool_adopt(struct label_pool *pool, u32 label);

void label_pool_return(struct label_pool *pool, u32 label, u64 now_ms);
