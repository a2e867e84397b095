/* Writes Ethernet pcap. */
#pragma once

#include "capture/reader.h"

struct writer;

/* "-" is standard output. It keeps the precision of `source`, and refuses to overwrite it. */
struct writer *writer_open(const char *path, const struct reader *source, struct error *error);

/* Returns false if anything could not be written. */
bool writer_close(struct writer *writer, struct error *error);

/*
 * Writes `packet` behind an Ethernet header and `shim_size` octets of `shim`. The frame is padded
 * to the minimum, unless the packet is cut short and the padding would pass for its missing end.
 */
bool writer_put(struct writer *writer, u64 time_ns, const u8 *shim, u32 shim_size,
                const struct network_packet *packet, struct error *error);
