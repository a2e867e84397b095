/* Label Mapping, Request, Withdraw, Release and Abort (RFC 5036 sections 3.5.7 to 3.5.11). */
#include "ldp/messages/tlv.h"
#include "wire/mpls.h"

static enum ldp_status decode_label(struct ldp_reader value, struct ldp_message *message)
{
    message->label = get32(value.at);
    return message->label > LABEL_MAX ? LDP_MALFORMED_TLV : LDP_SUCCESS;
}

static void encode_label(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    ldp_put32(pdu, message->label);
}

static enum ldp_status decode_request_id(struct ldp_reader value, struct ldp_message *message)
{
    message->request_id = get32(value.at);
    return LDP_SUCCESS;
}

static void encode_request_id(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    ldp_put32(pdu, message->request_id);
}

const struct ldp_tlv ldp_generic_label_tlv = {
    .type = 0x0200,
    .size = 4,
    .part = LDP_HAS_LABEL,
    .decode = decode_label,
    .encode = encode_label,
};

const struct ldp_tlv ldp_request_id_tlv = {
    .type = 0x0600,
    .size = 4,
    .part = LDP_HAS_REQUEST_ID,
    .decode = decode_request_id,
    .encode = encode_request_id,
};

static const struct ldp_tlv hop_count = {.type = 0x0103, .size = 1};
static const struct ldp_tlv path_vector = {.type = 0x0104};

const struct ldp_tlv *const ldp_label_tlvs[] = {
    &ldp_fec_tlv,        &ldp_generic_label_tlv,
    &ldp_request_id_tlv, &ldp_status_tlv,
    &ldp_pw_status_tlv,  &hop_count,
    &path_vector,        NULL,
};
