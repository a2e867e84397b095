/*
 * Gathers compressed packets into bundles (wire/bundle.h), and takes them apart. The slow path, the
 * capture commands and the simulator all use this. It has no clock of its own.
 */
#pragma once

#include "base/octets.h"
#include "maps/counters.h"
#include "wire/bundle.h"

#define BUNDLE_MOST_SIZE 3072 /* with its control parameter: what the far slow path can take */

/* Packets share a bundle only if the first two are the same. */
struct bundle_class {
    u32 dscp;
    u32 priority;
    u32 flow; /* any number that a flow's packets share */
};

/* `payload` starts with a control parameter. It is a bundle, or one packet in the ordinary format.
 */
typedef void bundle_sender(void *context, struct octets payload, struct bundle_class class,
                           u32 packets);

struct bundle_io {
    u64 now_ns;
    u32 room; /* for a payload */
    struct bundle_counters *counters;
    bundle_sender *send;
    void *context;
};

struct bundler;

/* Returns NULL when memory is short. */
struct bundler *bundler_new(void);
void bundler_free(struct bundler *bundler);

/* Sends the packet within `delay_ns`, after all earlier ones of its flow. With 0, it goes alone. */
void bundler_add(struct bundler *bundler, const struct bundle_io *io, u32 type,
                 struct octets packet, struct bundle_class class, u64 delay_ns);

/* Sends, the oldest first, each bundle that is due by `due_ns`. */
void bundler_flush(struct bundler *bundler, const struct bundle_io *io, u64 due_ns);

/* When the next is due, or 0 if none is open. */
u64 bundler_next(const struct bundler *bundler);

/* Steps through the octets that follow a bundle's control parameter, less any padding. */
struct bundle_reader {
    struct octets bundle;
    struct subframe subframe;
    bool malformed;
};

struct bundle_reader bundle_read(struct octets bundle);

/* False at the end, or at a fault. */
bool bundle_next(struct bundle_reader *reader, u32 *type, struct octets *packet);
