/* Turns a pseudowire's options and limits into what the CRTP, ECRTP and IPHC codecs work from. */
#pragma once

#include "codec/settings.h"
#include "pw/type.h"

struct codec_settings codec_settings_of(enum pw_kind kind, const struct hc_options *options,
                                        const struct hc_limits *limits);
