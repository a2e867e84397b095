#include "ldp/messages/tlv.h"

#define MESSAGE_ID_SIZE 4
#define MIN_PDU_LENGTH  14

struct family {
    u16 type;
    u32 mandatory;
    const struct ldp_tlv *const *tlvs;
};

static const struct ldp_tlv *const no_tlvs[] = {NULL};

static const struct family families[] = {
    {LDP_NOTIFICATION, LDP_HAS_STATUS, ldp_notification_tlvs},
    {LDP_HELLO, LDP_HAS_HELLO, ldp_hello_tlvs},
    {LDP_INITIALIZATION, LDP_HAS_SESSION, ldp_initialization_tlvs},
    {LDP_KEEPALIVE, 0, no_tlvs},
    {LDP_ADDRESS, LDP_HAS_ADDRESSES, ldp_address_tlvs},
    {LDP_ADDRESS_WITHDRAW, LDP_HAS_ADDRESSES, ldp_address_tlvs},
    {LDP_LABEL_MAPPING, LDP_HAS_FEC | LDP_HAS_LABEL, ldp_label_tlvs},
    {LDP_LABEL_REQUEST, LDP_HAS_FEC, ldp_label_tlvs},
    {LDP_LABEL_WITHDRAW, LDP_HAS_FEC, ldp_label_tlvs},
    {LDP_LABEL_RELEASE, LDP_HAS_FEC, ldp_label_tlvs},
    {LDP_LABEL_ABORT, LDP_HAS_FEC | LDP_HAS_REQUEST_ID, ldp_label_tlvs},
};

static const struct family *find_family(u16 type)
{
    for (size_t i = 0; i < ARRAY_SIZE(families); i++)
        if (families[i].type == type)
            return &families[i];
    return NULL;
}

static const struct ldp_tlv *find_tlv(const struct family *family, u16 type)
{
    const struct ldp_tlv *const *tlv = family->tlvs;

    while (*tlv && (*tlv)->type != (type & ~(LDP_U_BIT | LDP_F_BIT)))
        tlv++;
    return *tlv;
}

enum ldp_status ldp_measure_pdu(const u8 *start, u16 max_length, size_t *size)
{
    const u16 length = get16(start + 2);

    if (get16(start) != LDP_VERSION)
        return LDP_BAD_VERSION;
    if (length < MIN_PDU_LENGTH || length > max_length)
        return LDP_BAD_PDU_LENGTH;
    *size = LDP_LENGTH_END + length;
    return LDP_SUCCESS;
}

struct ldp_reader ldp_open_pdu(const u8 *pdu, size_t size, struct ldp_identifier *sender)
{
    *sender = (struct ldp_identifier){get32(pdu + 4), get16(pdu + 8)};
    return (struct ldp_reader){pdu + LDP_HEADER_SIZE, size - LDP_HEADER_SIZE};
}

/* Takes a message or a TLV, which are framed alike. */
static bool take_framed(struct ldp_reader *from, u16 *type, struct ldp_reader *value)
{
    struct ldp_reader header;

    if (!ldp_take(from, LDP_LENGTH_END, &header))
        return false;
    *type = get16(header.at);
    return ldp_take(from, get16(header.at + 2), value);
}

static enum ldp_status decode_tlv(const struct family *family, struct ldp_reader *body,
                                  struct ldp_message *message)
{
    struct ldp_reader value;
    u16 type;

    if (!take_framed(body, &type, &value))
        return LDP_BAD_TLV_LENGTH;

    const struct ldp_tlv *tlv = find_tlv(family, type);

    /* The F bit asks for a TLV to go on with its message, and an edge forwards no message. */
    if (!tlv)
        return type & LDP_U_BIT ? LDP_SUCCESS : LDP_UNKNOWN_TLV;
    if (tlv->size && value.left != tlv->size)
        return LDP_BAD_TLV_LENGTH;
    if (!tlv->decode || message->has & tlv->part)
        return LDP_SUCCESS;
    message->has |= tlv->part;
    return tlv->decode(value, message);
}

enum ldp_status ldp_decode(struct ldp_reader *messages, struct ldp_message *message)
{
    struct ldp_reader body, id;
    u16 type = 0;
    const bool whole = take_framed(messages, &type, &body) && ldp_take(&body, MESSAGE_ID_SIZE, &id);

    *message = (struct ldp_message){.type = type & ~LDP_U_BIT};
    if (!whole)
        return LDP_BAD_MESSAGE_LENGTH;
    message->id = get32(id.at);

    const struct family *family = find_family(message->type);

    if (!family) {
        message->ignorable = type & LDP_U_BIT;
        return message->ignorable ? LDP_SUCCESS : LDP_UNKNOWN_MESSAGE;
    }
    while (body.left) {
        const enum ldp_status status = decode_tlv(family, &body, message);

        if (status != LDP_SUCCESS)
            return status;
    }
    return family->mandatory & ~message->has ? LDP_MISSING_PARAMETERS : LDP_SUCCESS;
}

static size_t begin_framed(struct ldp_pdu *pdu, u16 type)
{
    ldp_put32(pdu, (u32)type << 16);
    return pdu->size;
}

static void end_framed(struct ldp_pdu *pdu, size_t value_start)
{
    put16(pdu->data + value_start - 2, pdu->size - value_start);
}

static void encode_tlv(const struct ldp_tlv *tlv, const struct ldp_message *message,
                       struct ldp_pdu *pdu)
{
    const bool u_bit = tlv->u_bit == U_BIT_ALWAYS || (tlv->u_bit == U_BIT_OUTSIDE_NOTIFICATION &&
                                                      message->type != LDP_NOTIFICATION);
    const size_t start = begin_framed(pdu, tlv->type | (u_bit ? LDP_U_BIT : 0));

    tlv->encode(message, pdu);
    end_framed(pdu, start);
}

void ldp_encode(u32 lsr, const struct ldp_message *message, struct ldp_pdu *pdu)
{
    pdu->size = 0;

    const size_t pdu_start = begin_framed(pdu, LDP_VERSION);

    ldp_put32(pdu, lsr);
    ldp_put16(pdu, 0);

    const size_t message_start = begin_framed(pdu, message->type);

    ldp_put32(pdu, message->id);
    for (const struct ldp_tlv *const *tlv = find_family(message->type)->tlvs; *tlv; tlv++)
        if (message->has & (*tlv)->part)
            encode_tlv(*tlv, message, pdu);
    end_framed(pdu, message_start);
    end_framed(pdu, pdu_start);
}
