/* The Notification message (RFC 5036 section 3.5.1, RFC 8077 section 6.3.2). */
#include "ldp/messages/tlv.h"

#define FATAL   0x80000000
#define FORWARD 0x40000000

static enum ldp_status decode_status(struct ldp_reader value, struct ldp_message *message)
{
    const u32 code = get32(value.at);

    message->status = (struct ldp_status_report){
        .code = ldp_status_modern(code & ~(FATAL | FORWARD)),
        .fatal = code & FATAL,
        .forward = code & FORWARD,
        .message_id = get32(value.at + 4),
        .message_type = get16(value.at + 8),
    };
    return LDP_SUCCESS;
}

static void encode_status(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    ldp_put32(pdu, message->status.code | (message->status.fatal ? FATAL : 0));
    ldp_put32(pdu, message->status.message_id);
    ldp_put16(pdu, message->status.message_type);
}

static enum ldp_status decode_pw_status(struct ldp_reader value, struct ldp_message *message)
{
    message->pw_status = get32(value.at);
    return LDP_SUCCESS;
}

static void encode_pw_status(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    ldp_put32(pdu, message->pw_status);
}

const struct ldp_tlv ldp_status_tlv = {
    .type = 0x0300,
    .size = 10,
    .part = LDP_HAS_STATUS,
    .u_bit = U_BIT_OUTSIDE_NOTIFICATION,
    .decode = decode_status,
    .encode = encode_status,
};

const struct ldp_tlv ldp_pw_status_tlv = {
    .type = 0x096a,
    .size = 4,
    .part = LDP_HAS_PW_STATUS,
    .u_bit = U_BIT_ALWAYS,
    .decode = decode_pw_status,
    .encode = encode_pw_status,
};

static const struct ldp_tlv extended_status = {.type = 0x0301, .size = 4};
static const struct ldp_tlv returned_pdu = {.type = 0x0302};
static const struct ldp_tlv returned_message = {.type = 0x0303};

const struct ldp_tlv *const ldp_notification_tlvs[] = {
    &ldp_status_tlv,        &ldp_pw_status_tlv,  &ldp_fec_tlv,
    &ldp_generic_label_tlv, &ldp_request_id_tlv, &extended_status,
    &returned_pdu,          &returned_message,   NULL,
};
