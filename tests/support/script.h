/* The input of a fuzzer, taken an octet at a time. It gives zeros once it is used up. */
#pragma once

#include "base.h"

struct script {
    const u8 *at;
    size_t left;
};

u8 script_octet(struct script *script);

/* A length and that many octets, or as many as are left, in memory of exactly their size. */
u8 *script_block(struct script *script, u32 *size);
