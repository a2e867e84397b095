/* Writes pcap. */
#pragma once

#include "base/octets.h"
#include "capture/reader.h"

struct writer;

/* "-" is standard output. It keeps the precision of `source`, and refuses to overwrite it. */
struct writer *writer_open(const char *path, const struct reader *source, u32 link_type,
                           struct error *error);

/* Returns false if anything could not be written. */
bool writer_close(struct writer *writer, struct error *error);

/*
 * Writes `packet` behind `header`. The frame is padded to `least_size`, unless the packet is cut
 * short and the padding would pass for its missing end.
 */
bool writer_put(struct writer *writer, u64 time_ns, struct octets header,
                const struct network_packet *packet, u32 least_size, struct error *error);
