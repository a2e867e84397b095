/* The two PPP options that describe a decompressor in a Label Mapping (RFC 4901 section 4.2). */
#pragma once

#include "ldp/messages/message.h"
#include "pw/type.h"

/* The options and suboptions that a payload type has. */
enum ldp_option {
    LDP_OPTION_IPHC = 1 << 0,
    LDP_SUBOPTION_RTP = 1 << 1,
    LDP_SUBOPTION_ENHANCED_RTP = 1 << 2,
    LDP_SUBOPTION_CLASS_OFF = 1 << 3, /* and with it the fields of RFC 2507 that RTP ignores */
    LDP_OPTION_ROHC = 1 << 4,
};

/* A bad option is marked, not returned as an error: it costs one pseudowire, not the session. */
void ldp_decode_iphc_option(struct ldp_reader value, struct ldp_iphc_option *option);
void ldp_decode_rohc_option(struct ldp_reader value, struct ldp_rohc_option *option);

void ldp_encode_iphc_option(const struct ldp_iphc_option *option, struct ldp_pdu *pdu);
void ldp_encode_rohc_option(const struct ldp_rohc_option *option, struct ldp_pdu *pdu);

/* Fills in the option for the FEC's type. A leg that takes only feedback has none. */
void ldp_advertise_limits(const struct hc_limits *limits, struct ldp_pw_fec *fec);

/* Returns how the options break section 4.2 for the FEC's type, or NULL if they do not. */
const char *ldp_compression_fault(const struct ldp_pw_fec *fec);

/* What a faultless FEC allows our compressor: no context at all, if it has no option. */
struct hc_limits ldp_advertised_limits(const struct ldp_pw_fec *fec);
