/* Writes pcapng, which libpcap cannot. The caller owns the file, and checks it for errors. */
#pragma once

#include <stdio.h>

#include "capture/frame.h"

void pcapng_write_section(FILE *file);

/* Interfaces are numbered from 0, in the order of these calls. Their times are in nanoseconds. */
void pcapng_write_interface(FILE *file, u16 link_type, const char *name, u32 snap_size);

/* `comment` may be NULL. */
void pcapng_write_frame(FILE *file, u32 interface, const struct frame *frame, bool outbound,
                        const char *comment);

void pcapng_write_drops(FILE *file, u32 interface, u64 time_ns, u64 drops);
