/* How the files of the message families describe their TLVs to the one walker in message.c. */
#pragma once

#include <string.h>

#include "ldp/messages/message.h"
#include "wire/bytes.h"

#define LDP_U_BIT 0x8000
#define LDP_F_BIT 0x4000

#define LDP_FAMILY_IPV4 1
#define LDP_FAMILY_IPV6 2

/* A TLV with no functions is one that we know, and have no use for. */
struct ldp_tlv {
    u16 type;
    u16 size; /* of the value; 0 if it varies */
    enum ldp_part part;
    enum {
        U_BIT_NEVER,
        U_BIT_ALWAYS,
        U_BIT_OUTSIDE_NOTIFICATION
    } u_bit; /* when we send it */
    enum ldp_status (*decode)(struct ldp_reader value, struct ldp_message *message);
    void (*encode)(const struct ldp_message *message, struct ldp_pdu *pdu);
};

/* The TLVs that a family's messages may hold, in the order of sending, ended by NULL. */
extern const struct ldp_tlv *const ldp_hello_tlvs[];
extern const struct ldp_tlv *const ldp_initialization_tlvs[];
extern const struct ldp_tlv *const ldp_address_tlvs[];
extern const struct ldp_tlv *const ldp_label_tlvs[];
extern const struct ldp_tlv *const ldp_notification_tlvs[];

/* Those that two families share. */
extern const struct ldp_tlv ldp_fec_tlv;
extern const struct ldp_tlv ldp_generic_label_tlv;
extern const struct ldp_tlv ldp_request_id_tlv;
extern const struct ldp_tlv ldp_status_tlv;
extern const struct ldp_tlv ldp_pw_status_tlv;

/* Returns 0 for a family that we do not know. */
static inline size_t ldp_address_size(u16 family)
{
    if (family == LDP_FAMILY_IPV4)
        return 4;
    return family == LDP_FAMILY_IPV6 ? 16 : 0;
}

/* Moves the next `size` octets into `part`, if there are that many. */
static inline bool ldp_take(struct ldp_reader *from, size_t size, struct ldp_reader *part)
{
    if (size > from->left)
        return false;
    *part = (struct ldp_reader){from->at, size};
    from->at += size;
    from->left -= size;
    return true;
}

/* Takes a sub-TLV, PPP option or suboption: a type octet and a length octet that counts both. */
static inline bool ldp_take_option(struct ldp_reader *from, u8 *type, struct ldp_reader *value)
{
    struct ldp_reader header;

    if (!ldp_take(from, 2, &header) || header.at[1] < 2)
        return false;
    *type = header.at[0];
    return ldp_take(from, header.at[1] - 2, value);
}

static inline void ldp_put(struct ldp_pdu *pdu, const void *octets, size_t size)
{
    if (size > sizeof(pdu->data) - pdu->size)
        __builtin_trap(); /* every field that we send is bounded, so this is our own fault */
    memcpy(pdu->data + pdu->size, octets, size);
    pdu->size += size;
}

static inline void ldp_put8(struct ldp_pdu *pdu, u8 value)
{
    ldp_put(pdu, &value, sizeof(value));
}

static inline void ldp_put16(struct ldp_pdu *pdu, u16 value)
{
    ldp_put8(pdu, value >> 8);
    ldp_put8(pdu, value);
}

static inline void ldp_put32(struct ldp_pdu *pdu, u32 value)
{
    ldp_put16(pdu, value >> 16);
    ldp_put16(pdu, value);
}

/* Returns the place to give to ldp_end_option() once the value is written. */
static inline size_t ldp_begin_option(struct ldp_pdu *pdu, u8 type)
{
    ldp_put16(pdu, type << 8);
    return pdu->size - 2;
}

static inline void ldp_end_option(struct ldp_pdu *pdu, size_t start)
{
    pdu->data[start + 1] = pdu->size - start;
}
