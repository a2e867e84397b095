#include "codec/parameters.h"

#include "base/clock.h"

struct codec_settings codec_settings_of(enum pw_kind kind, const struct hc_options *options,
                                        const struct hc_limits *limits)
{
    const struct pw_type *const type = pw_type_of(kind);
    const bool enhanced = type->scheme == SCHEME_ECRTP;

    return (struct codec_settings){
        .scheme = type->scheme,
        .contexts = limits->contexts,
        .tcp_contexts = type->max_tcp_contexts ? limits->tcp_contexts : 0,
        .max_header = limits->max_header < MAX_HEADER ? limits->max_header : MAX_HEADER,
        .f_max_period = limits->f_max_period,
        .f_max_time = limits->f_max_time * MS_PER_SECOND,
        .idle_timeout = options->idle_timeout * MS_PER_SECOND,
        .loss_burst = enhanced ? options->loss_burst : 0,
        .header_checksum = enhanced && options->header_checksum,
        .reordering = options->reordering,
    };
}
