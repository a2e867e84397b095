/*
 * Reads pcapng block by block. libpcap cannot serve here: it stops at an interface whose link type
 * or snapshot length differs from the first one's, as in any capture of several ports.
 */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "capture/frame.h"

/* The type of the block that opens a file, in either byte order. */
#define PCAPNG_SECTION 0x0a0d0d0a

enum read_result {
    READ_FRAME,
    READ_END,
    READ_FAILED,
};

struct pcapng;

/* The file stays the caller's. Returns NULL when memory is short. */
struct pcapng *pcapng_new(FILE *file);
void pcapng_free(struct pcapng *pcapng);

enum read_result pcapng_next(struct pcapng *pcapng, struct frame *frame, struct error *why);

/* Whether an interface seen so far keeps time more finely than in microseconds. */
bool pcapng_is_precise(const struct pcapng *pcapng);
