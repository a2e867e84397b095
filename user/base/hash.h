/* FNV-1a: the same value in every build, and no defence against chosen input. */
#pragma once

#include "base.h"

#define HASH_START 0xcbf29ce484222325ULL

static inline u64 hash_octets(u64 hash, const void *octets, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const u8 *)octets)[i]) * 0x100000001b3ULL;
    return hash;
}
