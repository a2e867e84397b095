#include "rohc/profile.h"

#include "rohc/compressor/encoder.h"
#include "rohc/decompressor/decoder.h"

#define RFC_3095_FAMILY .encode = rohc_encode, .decode_ir = rohc_decode_ir, .decode = rohc_decode

const struct rohc_profile rohc_profiles[PROFILE_COUNT] = {
    /* RFC 4901 section 4.2 keeps uncompressed flows off a pseudowire, so this is never sent. */
    [PROFILE_UNCOMPRESSED] =
        {
            .decode_ir = rohc_decode_uncompressed_ir,
            .decode = rohc_decode_uncompressed,
        },
    [PROFILE_RTP] =
        {
            RFC_3095_FAMILY,
            .claim = rohc_claim_rtp,
            .transport = PROTOCOL_UDP,
            .transport_size = UDP_SIZE + RTP_SIZE,
            .sn_bits = 16,
        },
    [PROFILE_UDP] =
        {
            RFC_3095_FAMILY,
            .claim = rohc_claim_udp,
            .transport = PROTOCOL_UDP,
            .transport_size = UDP_SIZE,
            .sn_bits = 16,
            .generated_sn = true,
        },
    [PROFILE_ESP] =
        {
            RFC_3095_FAMILY,
            .claim = rohc_claim_esp,
            .transport = PROTOCOL_ESP,
            .transport_size = ESP_SIZE,
            .sn_bits = 32,
        },
    [PROFILE_IP] =
        {
            RFC_3095_FAMILY,
            .claim = rohc_claim_ip,
            .sn_bits = 16,
            .generated_sn = true,
            .static_id = true,
        },
};
