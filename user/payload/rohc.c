/* Robust header compression (RFC 3095), which an engine serves in user space. */
#include "rohc/rohc.h"
#include "payload/compressed.h"
#include "payload/rohc_engine.h"

/* The profiles, as the members of `limits.profiles`. */
enum {
    HAS_RTP = 1 << 1,
    HAS_UDP = 1 << 2,
    HAS_ESP = 1 << 3,
    HAS_IP = 1 << 4,
};

static struct capacity capacity(const struct hc_limits *limits)
{
    return (struct capacity){(limits->profiles & (HAS_RTP | HAS_UDP) ? PACKETS_UDP : 0) |
                                 (limits->profiles & HAS_ESP ? PACKETS_ESP : 0) |
                                 (limits->profiles & HAS_IP ? PACKETS_ALL : 0),
                             KEY_ROHC_PROFILES};
}

const struct pw_type rohc_payload = {
    .name = "rohc",
    .kind = PW_ROHC,
    COMPRESSED_TYPE,
    .keys = KEYS(COMPRESSED_KEYS, KEY_REORDER_DEPTH, KEY_ROHC_MODE, KEY_ROHC_PROFILES, KEY_MRRU),
    .ldp_options = LDP_OPTION_ROHC,
    .handler = HANDLER_SLOW_PATH,
    .engine = &rohc_engine,
    .usual_packet_types = 1 << HC_ROHC_SMALL_CIDS,
    .limits.profiles = ROHC_ALL_PROFILES,
    .options.reorder_depth = 1,
    .max_contexts = ROHC_CONTEXTS_MAX,
    .max_mrru = 65535,
    .host_codec = &rohc_scheme,
    .capacity = capacity,
};
