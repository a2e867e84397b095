/*
 * One end of a header-compressed pseudowire, run on the host: the compressor for one direction and
 * the decompressor for the other, of any scheme. It does no I/O and reads no clock. The capture
 * commands, the link simulator and the fuzzers all stand on it.
 *
 * What a call returns lies in the endpoint's own buffers, and lasts until the next call.
 */
#pragma once

#include "base/octets.h"
#include "pw/type.h"
#include "reasons.h"
#include "wire/control.h"

/* What follows the HC control parameter, without padding. */
struct hc_packet {
    enum hc_packet_type type;
    struct octets body;
};

struct endpoint_settings {
    enum pw_kind kind;
    struct hc_options options;
    struct hc_limits local;  /* of this end's decompressor */
    struct hc_limits remote; /* of the far decompressor */
    bool live; /* as on a real pseudowire: feedback has a way back, so doubt can be repaired */
    u64 restarted_ns; /* when it took the place of an endpoint whose state was lost; 0 if never */
};

struct compressed {
    struct hc_packet packet;
    u32 header_before; /* octets of the IP packet that were replaced */
    u32 header_after;  /* octets that replaced them */
    u32 cid;
};

struct restored {
    struct octets ip;          /* empty unless the reason is REASON_NONE */
    struct hc_packet feedback; /* for the reverse leg, whatever the reason; empty if none is due */
};

struct endpoint;

/* Returns NULL when memory is short. */
struct endpoint *endpoint_new(const struct endpoint_settings *settings);
void endpoint_free(struct endpoint *endpoint);

/* `ip` may end in link padding. With any reason but REASON_NONE, no context has changed. */
enum reason endpoint_compress(struct endpoint *endpoint, struct octets ip, u64 now_ns,
                              struct compressed *out);

/* Takes anything from the far end. Feedback goes to this end's compressor: REASON_FEEDBACK. */
enum reason endpoint_decompress(struct endpoint *endpoint, struct hc_packet packet, u64 now_ns,
                                struct restored *out);
