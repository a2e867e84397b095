/*
 * An extension header as a list item (RFC 3095 section 5.8.4). It is the header itself with its own
 * type in the first octet, but for GRE, whose item is shorter and starts with two octets of its
 * own.
 */
#pragma once

#include "rohc/headers/header.h"

#define AH_SEQUENCE_AT 8
#define AH_DATA_AT     12

#define GRE_CHECKSUM 0x80
#define GRE_KEY      0x20
#define GRE_SEQUENCE 0x10
#define GRE_VERSION  0x07

#define GRE_FIXED_SIZE      4
#define GRE_ITEM_FIXED_SIZE 2

#define MINIMAL_HAS_SOURCE 0x80 /* RFC 2004 section 3 */

/* The key and the sequence number, which end both the item and the header. */
INLINE u32 gre_tail_size(u8 flags)
{
    return (flags & GRE_KEY ? 4 : 0) + (flags & GRE_SEQUENCE ? 4 : 0);
}

/*
 * In a generic list, a GRE item may give the type that follows it (section 5.8.4.4). No IP header
 * is ever an item, so that is unambiguous.
 */
INLINE u8 item_type(const u8 *item)
{
    return is_ip_protocol(item[0]) ? PROTOCOL_GRE : item[0];
}

INLINE u32 extension_item_size(const u8 *item)
{
    switch (item_type(item)) {
    case PROTOCOL_FRAGMENT:
        return 8;
    case PROTOCOL_AH:
        return (item[1] + 2) * 4;
    case PROTOCOL_GRE:
        return GRE_ITEM_FIXED_SIZE + (item[1] & GRE_CHECKSUM ? 2 : 0) + gre_tail_size(item[1]);
    case PROTOCOL_MINIMAL:
        return item[1] & MINIMAL_HAS_SOURCE ? 12 : 8;
    default:
        return (item[1] + 1) * 8;
    }
}

/* Of the header that the item stands for. */
INLINE u32 extension_size(const u8 *item)
{
    if (item_type(item) != PROTOCOL_GRE)
        return extension_item_size(item);
    return GRE_FIXED_SIZE + (item[1] & GRE_CHECKSUM ? 4 : 0) + gre_tail_size(item[1]);
}

/* NULL after the last. */
INLINE const u8 *next_extension(const struct rohc_list *list, const u8 *item)
{
    const u8 *const next = item + extension_item_size(item);

    return next < list->octets + list->size ? next : NULL;
}
