/*
 * A compressor and a decompressor under test: the host's, or the loaded BPF programs. The cases
 * join the two into a loop, so that one codec is both ends of a pseudowire.
 */
#pragma once

#include "base/error.h"
#include "codec/endpoint.h"
#include "support/packet.h"

/* What follows the HC control parameter. */
struct wire {
    enum hc_packet_type type;
    struct packet body;
};

struct restoration {
    struct packet ip;       /* empty unless it was restored */
    struct packet feedback; /* a CONTEXT_STATE packet; empty if none was sent */
};

/* Where a codec's clock starts. No real one is still at 0 when the first packet comes. */
#define FIRST_MS 60000

/* Times count from the last reset. A fault in the machinery ends the test. */
struct codec {
    void (*reset)(struct codec *codec, const struct endpoint_settings *settings);
    enum reason (*compress)(struct codec *codec, const struct packet *ip, u64 now_ms,
                            struct wire *out);
    enum reason (*decompress)(struct codec *codec, const struct wire *wire, u64 now_ms,
                              struct restoration *out);
};

struct host_codec {
    struct codec codec;
    struct endpoint *endpoint;
};

struct host_codec host_codec(void);
void host_codec_close(struct host_codec *host);

/* Runs the files in cases/. */
void run_codec_cases(struct codec *codec);

/*
 * Sends random flows, one set for each seed below `seeds`, through both codecs. They must write the
 * same octets, and restore every packet. `padding` is added to what `other` compresses.
 */
void compare_on_random_flows(struct codec *one, struct codec *other, u32 padding, u32 seeds);
