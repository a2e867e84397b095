/* The Hello message (RFC 5036 section 3.5.2). */
#include "ldp/messages/tlv.h"

#define TARGETED 0x8000
#define REQUEST  0x4000

static enum ldp_status decode_common(struct ldp_reader value, struct ldp_message *message)
{
    message->hello.hold_time = get16(value.at);
    message->hello.targeted = get16(value.at + 2) & TARGETED;
    message->hello.request = get16(value.at + 2) & REQUEST;
    return LDP_SUCCESS;
}

static void encode_common(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    const struct ldp_hello *hello = &message->hello;

    ldp_put16(pdu, hello->hold_time);
    ldp_put16(pdu, (hello->targeted ? TARGETED : 0) | (hello->request ? REQUEST : 0));
}

static enum ldp_status decode_transport(struct ldp_reader value, struct ldp_message *message)
{
    message->hello.transport = get32(value.at);
    return LDP_SUCCESS;
}

static void encode_transport(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    ldp_put32(pdu, message->hello.transport);
}

static enum ldp_status decode_sequence(struct ldp_reader value, struct ldp_message *message)
{
    message->hello.sequence = get32(value.at);
    return LDP_SUCCESS;
}

static void encode_sequence(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    ldp_put32(pdu, message->hello.sequence);
}

static const struct ldp_tlv common = {
    .type = 0x0400,
    .size = 4,
    .part = LDP_HAS_HELLO,
    .decode = decode_common,
    .encode = encode_common,
};

static const struct ldp_tlv transport = {
    .type = 0x0401,
    .size = 4,
    .part = LDP_HAS_TRANSPORT,
    .decode = decode_transport,
    .encode = encode_transport,
};

static const struct ldp_tlv sequence = {
    .type = 0x0402,
    .size = 4,
    .part = LDP_HAS_SEQUENCE,
    .decode = decode_sequence,
    .encode = encode_sequence,
};

static const struct ldp_tlv ipv6_transport = {.type = 0x0403, .size = 16};

const struct ldp_tlv *const ldp_hello_tlvs[] = {&common, &transport, &sequence, &ipv6_transport,
                                                NULL};
