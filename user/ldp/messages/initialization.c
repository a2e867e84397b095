/*
 * The Initialization message (RFC 5036 section 3.5.3). Capabilities come with the U bit, so
 * they are skipped like any unknown TLV, and by announcing none we decline them all.
 */
#include "ldp/messages/tlv.h"

#define ON_DEMAND      0x80
#define LOOP_DETECTION 0x40

static enum ldp_status decode_common(struct ldp_reader value, struct ldp_message *message)
{
    message->session = (struct ldp_session_parameters){
        .version = get16(value.at),
        .keepalive_time = get16(value.at + 2),
        .on_demand = value.at[4] & ON_DEMAND,
        .loop_detection = value.at[4] & LOOP_DETECTION,
        .max_pdu_length = get16(value.at + 6),
        .receiver = {get32(value.at + 8), get16(value.at + 12)},
    };
    return LDP_SUCCESS;
}

static void encode_common(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    const struct ldp_session_parameters *session = &message->session;

    ldp_put16(pdu, session->version);
    ldp_put16(pdu, session->keepalive_time);
    ldp_put8(pdu,
             (session->on_demand ? ON_DEMAND : 0) | (session->loop_detection ? LOOP_DETECTION : 0));
    ldp_put8(pdu, 0); /* the path vector limit */
    ldp_put16(pdu, session->max_pdu_length);
    ldp_put32(pdu, session->receiver.lsr);
    ldp_put16(pdu, session->receiver.space);
}

static const struct ldp_tlv common = {
    .type = 0x0500,
    .size = 14,
    .part = LDP_HAS_SESSION,
    .decode = decode_common,
    .encode = encode_common,
};

static const struct ldp_tlv atm = {.type = 0x0501};
static const struct ldp_tlv frame_relay = {.type = 0x0502};

const struct ldp_tlv *const ldp_initialization_tlvs[] = {&common, &atm, &frame_relay, NULL};
