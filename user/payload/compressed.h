/* What the payload types that compress headers have in common (RFC 4901). */
#pragma once

#include "codec/scheme.h"
#include "config/keys.h"
#include "config/shadows.h"
#include "ldp/messages/compression.h"
#include "status/snapshot.h"

#define COMPRESSED_KEYS KEY_MATCH, KEY_CONTEXTS, KEY_IDLE_TIMEOUT, KEY_MAX_HEADER, KEY_BUNDLE

/* There is no circuit, so the peer may have no MTU to give; the control parameter is required. */
#define COMPRESSED_TYPE                                                              \
    .compresses = true, .validate = compressed_validate, .needs_control_word = true, \
    .show = status_print_savings, .limits.contexts = 256, .options.idle_timeout = 10

/* The schemes that stand on RFC 2507, with the values that RFC 4901 section 4.2.1 suggests. */
#define BPF_CODEC_KEYS COMPRESSED_KEYS, KEY_F_MAX_PERIOD, KEY_F_MAX_TIME
#define BPF_CODEC_TYPE                                                                 \
    COMPRESSED_TYPE, .handler = HANDLER_CODEC, .install = bpf_codec_install,           \
        .host_codec = &bpf_schemes, .max_contexts = 65536, .limits.f_max_period = 256, \
                                                           .limits.f_max_time = 5

#define RTP_PACKET_TYPES                                                         \
    (1 << HC_FULL_HEADER | 1 << HC_COMPRESSED_RTP_8 | 1 << HC_COMPRESSED_UDP_8 | \
     1 << HC_CONTEXT_STATE)

bool compressed_validate(const struct pw_config *config, struct key_error *error);
void bpf_codec_install(const struct pw_install *install);
struct capacity only_udp(const struct hc_limits *limits);
