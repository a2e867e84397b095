/* The Address and Address Withdraw messages (RFC 5036 sections 3.5.5 and 3.5.6). */
#include "ldp/messages/tlv.h"

static enum ldp_status decode_list(struct ldp_reader value, struct ldp_message *message)
{
    struct ldp_addresses *addresses = &message->addresses;
    struct ldp_reader family;

    if (!ldp_take(&value, 2, &family))
        return LDP_BAD_TLV_LENGTH;
    addresses->family = get16(family.at);

    const size_t size = ldp_address_size(addresses->family);

    if (!size)
        return LDP_UNSUPPORTED_FAMILY;
    if (value.left % size)
        return LDP_MALFORMED_TLV;
    addresses->count = value.left / size;
    if (addresses->family == LDP_FAMILY_IPV4 && addresses->count)
        addresses->first = get32(value.at);
    return LDP_SUCCESS;
}

static void encode_list(const struct ldp_message *message, struct ldp_pdu *pdu)
{
    ldp_put16(pdu, LDP_FAMILY_IPV4);
    ldp_put32(pdu, message->addresses.first);
}

static const struct ldp_tlv list = {
    .type = 0x0101,
    .part = LDP_HAS_ADDRESSES,
    .decode = decode_list,
    .encode = encode_list,
};

/* A VPLS router flushes MAC addresses with an Address Withdraw that holds a FEC. */
static const struct ldp_tlv fec = {.type = 0x0100};

const struct ldp_tlv *const ldp_address_tlvs[] = {&list, &fec, NULL};
