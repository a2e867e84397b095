/*
 * A bundle is our extension: a control parameter of type 15, and then RFC 3153's subframes under
 * the PPP protocol numbers of RFC 3544 and RFC 3241. docs/bundles.md gives the format.
 */
#pragma once

#include "wire/control.h"

/* RFC 3153 section 1.1. The length counts the protocol, but not itself. */
#define SUBFRAME_HAS_PROTOCOL 0x80
#define SUBFRAME_IS_LONG      0x40
#define SUBFRAME_SHORT_MAX    0x3f
#define SUBFRAME_LONG_MAX     0x3fff

INLINE u16 protocol_of_type(u32 type)
{
    switch (type) {
#define X(identifier, value, name, protocol) \
    case identifier:                         \
        return protocol;
        HC_PACKET_TYPES(X)
#undef X
    default:
        return 0;
    }
}

/* HC_BUNDLE stands for a protocol that no subframe may have. */
INLINE u32 type_of_protocol(u16 number)
{
    switch (number) {
#define X(identifier, value, name, protocol) \
    case protocol:                           \
        return identifier;
        HC_PACKET_TYPES(X)
#undef X
    default:
        return HC_BUNDLE;
    }
}

/* The packet in a subframe. Before the first, it is empty, and its type is HC_BUNDLE. */
struct subframe {
    u32 at;
    u32 size;
    u32 type;
};

/*
 * Moves on to the next subframe, given the four octets that follow this one, as a number, and where
 * the bundle ends. False if it is malformed; octets past the end then make no difference.
 */
INLINE bool subframe_next(struct subframe *subframe, u32 octets, u32 end)
{
    const u32 length_size = octets >> 24 & SUBFRAME_IS_LONG ? 2 : 1;
    const u32 length =
        length_size == 2 ? octets >> 16 & SUBFRAME_LONG_MAX : octets >> 24 & SUBFRAME_SHORT_MAX;
    const u16 protocol = octets >> (16 - 8 * length_size);
    u32 protocol_size = 0;

    /* An odd first octet is the whole protocol (RFC 1661 section 6.5). */
    if (octets >> 24 & SUBFRAME_HAS_PROTOCOL) {
        protocol_size = protocol & 0x100 ? 1 : 2;
        subframe->type = type_of_protocol(protocol_size == 1 ? protocol >> 8 : protocol);
    }
    subframe->at += subframe->size + length_size + protocol_size;
    subframe->size = length - protocol_size;
    return subframe->type != HC_BUNDLE && length > protocol_size &&
           subframe->at + subframe->size <= end;
}
