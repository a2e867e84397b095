/*
 * LDP messages as structs, and their encoding (RFC 5036 section 3, RFC 8077 section 6). Nothing
 * here keeps state or acts on what it reads. Addresses and LSR IDs are in host order.
 */
#pragma once

#include "ldp/messages/status.h"

#define LDP_PORT            646
#define LDP_VERSION         1
#define LDP_LENGTH_END      4 /* PDUs, messages and TLVs all have a length that counts from here */
#define LDP_HEADER_SIZE     10
#define LDP_MAX_PDU_LENGTH  4096
#define LDP_MAX_DESCRIPTION 80

/* The least that a peer may ask for (RFC 5036 section 3.5.3). All that we send fits in it. */
#define LDP_SMALLEST_MAX_PDU 256

enum ldp_message_type {
    LDP_NOTIFICATION = 0x0001,
    LDP_HELLO = 0x0100,
    LDP_INITIALIZATION = 0x0200,
    LDP_KEEPALIVE = 0x0201,
    LDP_ADDRESS = 0x0300,
    LDP_ADDRESS_WITHDRAW = 0x0301,
    LDP_LABEL_MAPPING = 0x0400,
    LDP_LABEL_REQUEST = 0x0401,
    LDP_LABEL_WITHDRAW = 0x0402,
    LDP_LABEL_RELEASE = 0x0403,
    LDP_LABEL_ABORT = 0x0404,
};

/* Which TLVs a message holds, and so which of its fields mean anything. */
enum ldp_part {
    LDP_HAS_HELLO = 1 << 0,
    LDP_HAS_TRANSPORT = 1 << 1,
    LDP_HAS_SEQUENCE = 1 << 2,
    LDP_HAS_SESSION = 1 << 3,
    LDP_HAS_ADDRESSES = 1 << 4,
    LDP_HAS_FEC = 1 << 5,
    LDP_HAS_LABEL = 1 << 6,
    LDP_HAS_REQUEST_ID = 1 << 7,
    LDP_HAS_STATUS = 1 << 8,
    LDP_HAS_PW_STATUS = 1 << 9,
};

struct ldp_identifier {
    u32 lsr;
    u16 space;
};

struct ldp_hello {
    u16 hold_time;
    bool targeted;
    bool request;
    u32 transport;
    u32 sequence;
};

struct ldp_session_parameters {
    u16 version;
    u16 keepalive_time;
    bool on_demand;
    bool loop_detection;
    u16 max_pdu_length;
    struct ldp_identifier receiver;
};

/* A targeted session has no use for a peer's addresses, so only the first IPv4 one is kept. */
struct ldp_addresses {
    u16 family;
    u16 count;
    u32 first;
};

struct ldp_status_report {
    u32 code;
    bool fatal;
    bool forward;
    u32 message_id;
    u16 message_type;
};

/* Sub-TLV 0x0F: the option of RFC 3544 (RFC 4901 sections 4.2.1 to 4.2.4). */
struct ldp_iphc_option {
    bool present;
    bool malformed;
    u16 tcp_space;
    u16 non_tcp_space;
    u16 f_max_period;
    u16 f_max_time;
    u16 max_header;
    bool rtp;          /* suboption 1 */
    bool enhanced_rtp; /* suboption 2 */
    bool no_tcp;       /* suboption 3, parameter 1 */
    bool no_non_tcp;   /* suboption 3, parameter 2 */
};

/* Sub-TLV 0x0D: the option of RFC 3241 (RFC 4901 sections 4.2.5 and 4.2.6). */
struct ldp_rohc_option {
    bool present;
    bool malformed;
    u16 max_cid;
    u16 mrru;
    u16 max_header;
    bool has_profiles;
    u32 profiles; /* bit N stands for profile N; we have none above 31 */
};

#define VCCV_BY_CONTROL_WORD 0x01
#define VCCV_LSP_PING        0x02
#define VCCV_BARE_BFD        0x10 /* with no IP or UDP header, for faults only (RFC 5885 3.3) */

struct ldp_pw_fec {
    bool control_word;
    u16 type;
    u32 group;
    u32 id;
    u16 mtu;            /* 0 when absent */
    u16 requested_vlan; /* 0 when absent */
    u16 max_cells;      /* and so are these five */
    u16 payload_size;
    u32 bit_rate; /* in units of 64 kbit/s */
    u16 relay_header_size;
    u16 tdm_options;
    u8 channel_types; /* VCCV's CC and CV types (RFC 5085 section 5.3.1) */
    u8 verification_types;
    bool takes_bundles;
    char description[LDP_MAX_DESCRIPTION + 1];
    struct ldp_iphc_option iphc;
    struct ldp_rohc_option rohc;
};

struct ldp_prefix {
    u16 family;
    u8 bits;
    u8 octets[16];
};

enum ldp_fec_kind {
    LDP_FEC_WILDCARD,
    LDP_FEC_PREFIX, /* of several, the first */
    LDP_FEC_PW,
    LDP_FEC_PW_GROUP, /* a PWid element without a PW ID */
};

struct ldp_fec {
    enum ldp_fec_kind kind;
    struct ldp_prefix prefix;
    struct ldp_pw_fec pw;
};

struct ldp_message {
    u16 type;
    bool ignorable; /* its type is unknown and its U bit is set */
    u32 id;
    u32 has; /* of enum ldp_part */
    struct ldp_hello hello;
    struct ldp_session_parameters session;
    struct ldp_addresses addresses;
    struct ldp_fec fec;
    u32 label;
    u32 request_id;
    struct ldp_status_report status;
    u32 pw_status;
};

static inline struct ldp_message ldp_pw_message(enum ldp_message_type type, struct ldp_pw_fec fec)
{
    return (struct ldp_message){
        .type = type, .has = LDP_HAS_FEC, .fec = {.kind = LDP_FEC_PW, .pw = fec}};
}

/* Whether a message's FEC and label, if it has one, take in a mapping. Any PW ID has matched. */
static inline bool ldp_names_mapping(const struct ldp_message *message, u16 type, u32 group,
                                     u32 label)
{
    const struct ldp_fec *fec = &message->fec;

    if (message->has & LDP_HAS_LABEL && message->label != label)
        return false;
    if (fec->kind == LDP_FEC_PW)
        return fec->pw.type == type;
    return fec->kind == LDP_FEC_WILDCARD || fec->pw.group == group;
}

/* Octets that have yet to be read. */
struct ldp_reader {
    const u8 *at;
    size_t left;
};

struct ldp_pdu {
    u8 data[LDP_SMALLEST_MAX_PDU];
    size_t size;
};

/* Checks the first LDP_LENGTH_END octets of a PDU, and gives the size of the whole. */
enum ldp_status ldp_measure_pdu(const u8 *start, u16 max_length, size_t *size);

/* Gives the sender and the messages of a whole PDU that has been measured. */
struct ldp_reader ldp_open_pdu(const u8 *pdu, size_t size, struct ldp_identifier *sender);

/*
 * Decodes one message and steps over it. After an error the message has only its type and ID,
 * and reading may go on unless the error is fatal.
 */
enum ldp_status ldp_decode(struct ldp_reader *messages, struct ldp_message *message);

/* Makes a PDU of one message, in the platform-wide label space of `lsr`. */
void ldp_encode(u32 lsr, const struct ldp_message *message, struct ldp_pdu *pdu);
