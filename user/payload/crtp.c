/* Compressed RTP (RFC 2508), and its enhanced form for links that lose and delay (RFC 3545). */
#include "payload/compressed.h"

const struct pw_type crtp_payload = {
    .name = "crtp",
    .kind = PW_CRTP,
    BPF_CODEC_TYPE,
    .keys = KEYS(BPF_CODEC_KEYS),
    .ldp_options = LDP_OPTION_IPHC | LDP_SUBOPTION_RTP,
    .usual_packet_types = RTP_PACKET_TYPES,
    .scheme = SCHEME_CRTP,
    .capacity = only_udp,
};

const struct pw_type ecrtp_payload = {
    .name = "ecrtp",
    .kind = PW_ECRTP,
    BPF_CODEC_TYPE,
    .keys = KEYS(BPF_CODEC_KEYS, KEY_LOSS_BURST, KEY_HEADER_CHECKSUM),
    .ldp_options = LDP_OPTION_IPHC | LDP_SUBOPTION_ENHANCED_RTP,
    .usual_packet_types = RTP_PACKET_TYPES,
    .options.loss_burst = 2,
    .options.header_checksum = true,
    .scheme = SCHEME_ECRTP,
    .capacity = only_udp,
};
