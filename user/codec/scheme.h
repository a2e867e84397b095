/* What a family of schemes gives to endpoint.c. Each call is as endpoint.h describes it. */
#pragma once

#include "codec/endpoint.h"

struct scheme_row {
    void *(*open)(const struct endpoint_settings *settings);
    void (*close)(void *state);
    enum reason (*compress)(void *state, struct octets ip, u64 now_ns, struct compressed *out);
    enum reason (*decompress)(void *state, struct hc_packet packet, u64 now_ns,
                              struct restored *out);
};

/* CRTP, ECRTP and IPHC: the BPF programs' codecs, compiled for the host. */
extern const struct scheme_row bpf_schemes;

extern const struct scheme_row rohc_scheme;
