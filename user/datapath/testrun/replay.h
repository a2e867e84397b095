/*
 * The interface of codec/endpoint.h, served by the real programs: what `--kernel` runs. One handle
 * is one compressor, and a decompressor for each PW label that it meets.
 */
#pragma once

#include "base/error.h"
#include "codec/endpoint.h"

struct replay;

/* The scheme must be one that the programs serve, which ROHC is not. */
struct replay *replay_open(const struct endpoint_settings *settings, struct error *error);
void replay_close(struct replay *replay);

/*
 * These return false only if the kernel could not run the program. Of `struct compressed` only
 * `packet` is set, and of `struct restored` only `ip`.
 */
bool replay_compress(struct replay *replay, struct octets ip, u64 now_ns, enum reason *reason,
                     struct compressed *out, struct error *error);
bool replay_decompress(struct replay *replay, u32 label, struct hc_packet packet, u64 now_ns,
                       enum reason *reason, struct restored *out, struct error *error);
