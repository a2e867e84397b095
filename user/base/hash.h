/* FNV-1a: the same value in every build, and no defence against chosen input. */
#pragma once

#include <string.h>

#include "maps/pseudowire.h"

#define HASH_START 0xcbf29ce484222325ULL

static inline u64 hash_octets(u64 hash, const void *octets, size_t size)
{
    for (size_t i = 0; i < size; i++)
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): octets of a word */
        hash = (hash ^ ((const u8 *)octets)[i]) * 0x100000001b3ULL;
    return hash;
}

static inline u64 hash_text(const char *text)
{
    return hash_octets(HASH_START, text, strlen(text));
}

#define HASH_BUCKETS 8191

/*
 * Finds pseudowires or peers by a hash of their key. It holds only their positions in the caller's
 * array, below MAX_SLOTS, so the caller compares the keys. It starts as all zeros.
 */
struct hash_index {
    u16 first[HASH_BUCKETS]; /* each link is a position plus one, or 0 at a chain's end */
    u16 next[MAX_SLOTS];
};

/* Each position may be added once. */
static inline void hash_index_add(struct hash_index *index, u64 hash, u32 position)
{
    index->next[position] = index->first[hash % HASH_BUCKETS];
    index->first[hash % HASH_BUCKETS] = position + 1;
}

/* Visits every position that was added with this hash, and perhaps a few others. */
#define FOR_EACH_HASHED(position, index, hash)                                       \
    for (int(position) = (index)->first[(hash) % HASH_BUCKETS] - 1; (position) >= 0; \
         (position) = (index)->next[position] - 1)
