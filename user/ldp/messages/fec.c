/* The FEC TLV (RFC 5036 section 3.4.1) and the PWid element in it (RFC 8077 section 6.1). */
#include "ldp/messages/compression.h"
#include "ldp/messages/tlv.h"
#include "wire/mpls.h"

#define ELEMENT_WILDCARD 0x01
#define ELEMENT_PREFIX   0x02
#define ELEMENT_PWID     0x80

#define PREFIX_HEADER_SIZE 4
#define PWID_HEADER_SIZE   8
#define PW_ID_SIZE         4
#define C_BIT              0x8000

/* The interface parameter sub-TLVs (RFC 4446 section 3.3). */
enum parameter {
    PARAMETER_MTU = 0x01,
    PARAMETER_MAX_CELLS = 0x02,
    PARAMETER_DESCRIPTION = 0x03,
    PARAMETER_PAYLOAD_SIZE = 0x04,
    PARAMETER_REQUESTED_VLAN = 0x06,
    PARAMETER_BIT_RATE = 0x07,
    PARAMETER_RELAY_HEADER_SIZE = 0x08,
    PARAMETER_TDM_OPTIONS = 0x0b,
    PARAMETER_VCCV = 0x0c,
    PARAMETER_ROHC = 0x0d,
    PARAMETER_IPHC = 0x0f,
    PARAMETER_BUNDLES = 0xfc, /* in the range for vendors, so only its value makes it ours */
};

static const u8 bundles_mark[] = {'h', 'c', 'b', 1};

static size_t prefix_size(const struct ldp_prefix *prefix)
{
    return (prefix->bits + 7) / 8;
}

static enum ldp_status decode_prefix(struct ldp_reader *elements, struct ldp_prefix *prefix)
{
    struct ldp_reader header, octets;

    if (!ldp_take(elements, PREFIX_HEADER_SIZE, &header))
        return LDP_MALFORMED_TLV;
    if (header.at[0] != ELEMENT_PREFIX)
        return LDP_UNKNOWN_FEC;
    *prefix = (struct ldp_prefix){.family = get16(header.at + 1), .bits = header.at[3]};
    if (!ldp_address_size(prefix->family))
        return LDP_UNSUPPORTED_FAMILY;
    if (prefix_size(prefix) > ldp_address_size(prefix->family) ||
        !ldp_take(elements, prefix_size(prefix), &octets))
        return LDP_MALFORMED_TLV;
    memcpy(prefix->octets, octets.at, octets.left);
    return LDP_SUCCESS;
}

static enum ldp_status decode_prefixes(struct ldp_reader elements, struct ldp_fec *fec)
{
    enum ldp_status status = decode_prefix(&elements, &fec->prefix);
    struct ldp_prefix other;

    fec->kind = LDP_FEC_PREFIX;
    while (status == LDP_SUCCESS && elements.left)
        status = decode_prefix(&elements, &other);
    return status;
}

static bool decode_number(struct ldp_reader value, u16 *number)
{
    if (value.left == sizeof(*number))
        *number = get16(value.at);
    return value.left == sizeof(*number);
}

static bool decode_parameter(u8 type, struct ldp_reader value, struct ldp_pw_fec *pw)
{
    switch (type) {
    case PARAMETER_MTU:
        return decode_number(value, &pw->mtu);
    case PARAMETER_MAX_CELLS:
        return decode_number(value, &pw->max_cells);
    case PARAMETER_PAYLOAD_SIZE:
        return decode_number(value, &pw->payload_size);
    case PARAMETER_RELAY_HEADER_SIZE:
        return decode_number(value, &pw->relay_header_size);
    case PARAMETER_TDM_OPTIONS:
        pw->tdm_options = value.left >= 2 ? get16(value.at) : 0;
        return true;
    case PARAMETER_BIT_RATE:
        pw->bit_rate = value.left == 4 ? get32(value.at) : 0;
        return true;
    case PARAMETER_REQUESTED_VLAN:
        if (value.left != 2)
            return false;
        pw->requested_vlan = get16(value.at) & VLAN_ID_MASK;
        return true;
    case PARAMETER_DESCRIPTION:
        memset(pw->description, 0, sizeof(pw->description));
        memcpy(pw->description, value.at,
               value.left < LDP_MAX_DESCRIPTION ? value.left : LDP_MAX_DESCRIPTION);
        return true;
    case PARAMETER_VCCV:
        if (value.left >= 2) {
            pw->channel_types = value.at[0];
            pw->verification_types = value.at[1];
        }
        return true;
    case PARAMETER_BUNDLES:
        pw->takes_bundles |=
            value.left == sizeof(bundles_mark) && !memcmp(value.at, bundles_mark, value.left);
        return true;
    case PARAMETER_ROHC:
        ldp_decode_rohc_option(value, &pw->rohc);
        return true;
    case PARAMETER_IPHC:
        ldp_decode_iphc_option(value, &pw->iphc);
        return true;
    default:
        return true; /* RFC 8077 section 6.4: an unknown one is silently ignored */
    }
}

static enum ldp_status decode_pwid(struct ldp_reader element, struct ldp_fec *fec)
{
    struct ldp_reader header, id, value;
    u8 type;

    /* RFC 8077 section 6: the element stands alone in its TLV. */
    if (!ldp_take(&element, PWID_HEADER_SIZE, &header) || header.at[3] != element.left)
        return LDP_MALFORMED_TLV;
    fec->kind = element.left ? LDP_FEC_PW : LDP_FEC_PW_GROUP;
    fec->pw.control_word = get16(header.at + 1) & C_BIT;
    fec->pw.type = get16(header.at + 1) & ~C_BIT;
    fec->pw.group = get32(header.at + 4);
    if (fec->kind == LDP_FEC_PW_GROUP)
        return LDP_SUCCESS;
    if (!ldp_take(&element, PW_ID_SIZE, &id))
        return LDP_MALFORMED_TLV;
    fec->pw.id = get32(id.at);
    while (element.left)
        if (!ldp_take_option(&element, &type, &value) || !decode_parameter(type, value, &fec->pw))
            return LDP_MALFORMED_TLV;
    return LDP_SUCCESS;
}

static enum ldp_status decode_fec(struct ldp_reader value, struct ldp_message *message)
{
    if (!value.left)
        return LDP_MALFORMED_TLV;
    switch (value.at[0]) {
    case ELEMENT_WILDCARD:
        message->fec.kind = LDP_FEC_WILDCARD;
        return value.left == 1 ? LDP_SUCCESS : LDP_MALFORMED_TLV;
    case ELEMENT_PREFIX:
        return decode_prefixes(value, &message->fec);
    case ELEMENT_PWID:
        return decode_pwid(value, &message->fec);
    default:
        return LDP_UNKNOWN_FEC;
    }
}

static void encode_number(struct ldp_pdu *pdu, enum parameter type, u16 value)
{
    const size_t start = ldp_begin_option(pdu, type);

    ldp_put16(pdu, value);
    ldp_end_option(pdu, start);
}

static void encode_parameters(const struct ldp_pw_fec *pw, struct ldp_pdu *pdu)
{
    size_t start;

    if (pw->mtu)
        encode_number(pdu, PARAMETER_MTU, pw->mtu);
    if (pw->max_cells)
        encode_number(pdu, PARAMETER_MAX_CELLS, pw->max_cells);
    if (pw->payload_size)
        encode_number(pdu, PARAMETER_PAYLOAD_SIZE, pw->payload_size);
    if (pw->bit_rate) {
        start = ldp_begin_option(pdu, PARAMETER_BIT_RATE);
        ldp_put32(pdu, pw->bit_rate);
        ldp_end_option(pdu, start);
    }
    if (pw->requested_vlan)
        encode_number(pdu, PARAMETER_REQUESTED_VLAN, pw->requested_vlan);
    if (pw->iphc.present) {
        start = ldp_begin_option(pdu, PARAMETER_IPHC);
        ldp_encode_iphc_option(&pw->iphc, pdu);
        ldp_end_option(pdu, start);
    }
    if (pw->rohc.present) {
        start = ldp_begin_option(pdu, PARAMETER_ROHC);
        ldp_encode_rohc_option(&pw->rohc, pdu);
        ldp_end_option(pdu, start);
    }
    if (pw->channel_types)
        encode_number(pdu, PARAMETER_VCCV, pw->channel_types << 8 | pw->verification_types);
    if (pw->takes_bundles) {
        start = ldp_begin_option(pdu, PARAMETER_BUNDLES);
        ldp_put(pdu, bundles_mark, sizeof(bundles_mark));
        ldp_end_option(pdu, start);
    }
    if (pw->description[0]) {
        start = ldp_begin_option(pdu, PARAMETER_DESCRIPTION);
        ldp_put(pdu, pw->description, strnlen(pw->description, LDP_MAX_DESCRIPTION));
        ldp_end_option(pdu, start);
    }
}

static void encode_pwid(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    const struct ldp_pw_fec *pw = &message->fec.pw;
    const size_t start = pdu->size;

    ldp_put8(pdu, ELEMENT_PWID);
    ldp_put16(pdu, pw->type | (pw->control_word ? C_BIT : 0));
    ldp_put8(pdu, 0);
    ldp_put32(pdu, pw->group);
    if (message->fec.kind == LDP_FEC_PW_GROUP)
        return;
    ldp_put32(pdu, pw->id);
    /* RFC 8077 sections 6.3.2 and 6.5 keep the parameters out of other messages. */
    if (message->type == LDP_LABEL_MAPPING)
        encode_parameters(pw, pdu);
    pdu->data[start + 3] = pdu->size - start - PWID_HEADER_SIZE;
}

static void encode_fec(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    const struct ldp_prefix *prefix = &message->fec.prefix;

    switch (message->fec.kind) {
    case LDP_FEC_WILDCARD:
        ldp_put8(pdu, ELEMENT_WILDCARD);
        break;
    case LDP_FEC_PREFIX:
        ldp_put8(pdu, ELEMENT_PREFIX);
        ldp_put16(pdu, prefix->family);
        ldp_put8(pdu, prefix->bits);
        ldp_put(pdu, prefix->octets, prefix_size(prefix));
        break;
    case LDP_FEC_PW:
    case LDP_FEC_PW_GROUP:
        encode_pwid(message, pdu);
        break;
    }
}

const struct ldp_tlv ldp_fec_tlv = {
    .type = 0x0100,
    .part = LDP_HAS_FEC,
    .decode = decode_fec,
    .encode = encode_fec,
};
