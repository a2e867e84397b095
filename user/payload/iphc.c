/* IP header compression (RFC 2507), which has a class of contexts for TCP and one for the rest. */
#include "payload/compressed.h"

static struct capacity capacity(const struct hc_limits *limits)
{
    if (!limits->contexts)
        return (struct capacity){PACKETS_TCP, KEY_CONTEXTS};
    return (struct capacity){PACKETS_ALL & ~(limits->tcp_contexts ? 0 : PACKETS_TCP),
                             KEY_TCP_CONTEXTS};
}

const struct pw_type iphc_payload = {
    .name = "iphc",
    .kind = PW_IPHC,
    BPF_CODEC_TYPE,
    .keys = KEYS(BPF_CODEC_KEYS, KEY_TCP_CONTEXTS, KEY_REORDERING),
    .ldp_options = LDP_OPTION_IPHC | LDP_SUBOPTION_CLASS_OFF,
    .usual_packet_types = 1 << HC_FULL_HEADER | 1 << HC_COMPRESSED_NON_TCP | 1 << HC_CONTEXT_STATE,
    .limits.tcp_contexts = 16,
    .options.reordering = true,
    .max_tcp_contexts = MAX_TCP_CONTEXTS,
    .scheme = SCHEME_IPHC,
    .capacity = capacity,
};
