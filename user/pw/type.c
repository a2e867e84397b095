#include "pw/type.h"

#include <strings.h>

#include "codec/settings.h"

const struct pw_type pw_types[] = {
    {"crtp", PW_CRTP, .compresses = true, .max_contexts = 65536},
    {"ecrtp", PW_ECRTP, .compresses = true, .max_contexts = 65536},
    {"iphc", PW_IPHC, .compresses = true, .max_contexts = 65536,
     .max_tcp_contexts = MAX_TCP_CONTEXTS},
    {"rohc", PW_ROHC, .compresses = true, .needs_agent = true, .max_contexts = 16384},
    {"ethernet", PW_ETHERNET, .compresses = false},
    {"ethernet-vlan", PW_ETHERNET_VLAN, .compresses = false},
};

const size_t pw_type_count = ARRAY_SIZE(pw_types);

const struct pw_type *pw_type_of(enum pw_kind kind)
{
    for (size_t i = 0; i < pw_type_count; i++)
        if (pw_types[i].kind == kind)
            return &pw_types[i];
    return NULL;
}

const struct pw_type *pw_type_named(const char *name)
{
    for (size_t i = 0; i < pw_type_count; i++)
        if (strcasecmp(pw_types[i].name, name) == 0)
            return &pw_types[i];
    return NULL;
}

struct hc_limits hc_default_limits(enum pw_kind kind)
{
    const struct pw_type *const type = pw_type_of(kind);
    struct hc_limits limits = {
        .contexts = type->compresses ? 256 : 0,
        .tcp_contexts = type->max_tcp_contexts ? 16 : 0,
        .max_header = MAX_HEADER,
    };

    if (kind == PW_ROHC) {
        limits.profiles = ROHC_ALL_PROFILES;
    } else if (type->compresses) {
        /* The values that RFC 4901 section 4.2.1 suggests. */
        limits.f_max_period = 256;
        limits.f_max_time = 5;
    }
    return limits;
}

struct hc_options hc_default_options(enum pw_kind kind)
{
    return (struct hc_options){
        .idle_timeout = pw_type_of(kind)->compresses ? 10 : 0,
        .loss_burst = kind == PW_ECRTP ? 2 : 0,
        .reordering = kind == PW_IPHC,
        .reorder_depth = kind == PW_ROHC ? 1 : 0,
        .rohc_mode = ROHC_MODE_O,
    };
}

struct hc_limits hc_widest_limits(enum pw_kind kind)
{
    struct hc_limits limits = hc_default_limits(kind);

    limits.contexts = pw_type_of(kind)->max_contexts;
    limits.tcp_contexts = pw_type_of(kind)->max_tcp_contexts;
    limits.mrru = kind == PW_ROHC ? 65535 : 0;
    return limits;
}

bool hc_limits_equal(const struct hc_limits *a, const struct hc_limits *b)
{
    return a->contexts == b->contexts && a->tcp_contexts == b->tcp_contexts &&
           a->max_header == b->max_header && a->f_max_period == b->f_max_period &&
           a->f_max_time == b->f_max_time && a->mrru == b->mrru && a->profiles == b->profiles;
}

bool hc_options_equal(const struct hc_options *a, const struct hc_options *b)
{
    return a->idle_timeout == b->idle_timeout && a->loss_burst == b->loss_burst &&
           a->header_checksum == b->header_checksum && a->reordering == b->reordering &&
           a->reorder_depth == b->reorder_depth && a->rohc_mode == b->rohc_mode;
}
