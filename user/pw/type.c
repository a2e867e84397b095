#include "pw/type.h"

#include <strings.h>

#include "codec/settings.h"

const struct pw_type *const pw_types[] = {
#define X(identifier, value, description) &(description),
    PW_TYPES(X)
#undef X
};

const size_t pw_type_count = ARRAY_SIZE(pw_types);

const struct pw_type *pw_type_of(enum pw_kind kind)
{
    for (size_t i = 0; i < pw_type_count; i++)
        if (pw_types[i]->kind == kind)
            return pw_types[i];
    return NULL;
}

const struct pw_type *pw_type_named(const char *name)
{
    for (size_t i = 0; i < pw_type_count; i++)
        if (strcasecmp(pw_types[i]->name, name) == 0)
            return pw_types[i];
    return NULL;
}

struct hc_limits hc_default_limits(enum pw_kind kind)
{
    struct hc_limits limits = pw_type_of(kind)->limits;

    limits.max_header = MAX_HEADER;
    return limits;
}

struct hc_options hc_default_options(enum pw_kind kind)
{
    struct hc_options options = pw_type_of(kind)->options;

    options.rohc_mode = options.rohc_mode ?: ROHC_MODE_O;
    return options;
}

struct hc_limits hc_widest_limits(enum pw_kind kind)
{
    struct hc_limits limits = hc_default_limits(kind);

    limits.contexts = pw_type_of(kind)->max_contexts;
    limits.tcp_contexts = pw_type_of(kind)->max_tcp_contexts;
    limits.mrru = pw_type_of(kind)->max_mrru;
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
