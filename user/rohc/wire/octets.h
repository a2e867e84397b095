/*
 * Reading and writing ROHC's fields. A reader that runs out gives zeros and remembers it, so a
 * parser checks once, at its end. A writer is a plain pointer into a buffer that is large enough.
 */
#pragma once

#include "wire/bytes.h"

#include <string.h>

/* The first octets that the framework reserves (RFC 5795 section 5.2). */
#define ROHC_PADDING  0xe0 /* and Add-CID, with the CID in the low four bits */
#define ROHC_FEEDBACK 0xf0 /* with the size in the low three bits */
#define ROHC_IR_DYN   0xf8
#define ROHC_IR       0xfc /* with D in the low bit */
#define ROHC_SEGMENT  0xfe /* with F in the low bit */

#define SMALL_CID_MAX 15
#define SDVL_MAX      0x1fffffff

struct reader {
    const u8 *at;
    const u8 *end;
    bool failed;
    bool beyond_us; /* it failed at something lawful that this library does not do */
};

INLINE u32 unread(const struct reader *reader)
{
    return reader->end - reader->at;
}

INLINE struct reader reader_of(const u8 *octets, u32 size)
{
    return (struct reader){.at = octets, .end = octets + size};
}

INLINE void give_up(struct reader *reader)
{
    reader->beyond_us |= !reader->failed;
    reader->failed = true;
}

/* Returns NULL if there are not so many. */
INLINE const u8 *read_octets(struct reader *reader, u32 count)
{
    const u8 *const start = reader->at;

    if (UNLIKELY(count > unread(reader))) {
        reader->failed = true;
        return NULL;
    }
    reader->at += count;
    return start;
}

INLINE u8 read8(struct reader *reader)
{
    const u8 *const at = read_octets(reader, 1);

    return at ? *at : 0;
}

INLINE u16 read16(struct reader *reader)
{
    const u8 *const at = read_octets(reader, 2);

    return at ? get16(at) : 0;
}

INLINE u32 read32(struct reader *reader)
{
    const u8 *const at = read_octets(reader, 4);

    return at ? get32(at) : 0;
}

INLINE u8 *write16(u8 *at, u16 value)
{
    put16(at, value);
    return at + 2;
}

INLINE u8 *write32(u8 *at, u32 value)
{
    put32(at, value);
    return at + 4;
}

INLINE u8 *write_octets(u8 *at, const void *octets, u32 count)
{
    memcpy(at, octets, count);
    return at + count;
}

INLINE u32 low_bits(u64 value, u32 count)
{
    return value & ((1ULL << count) - 1);
}

/* Self-describing variable-length values (RFC 3095 section 4.5.6) carry 7, 14, 21 or 29 bits. */
INLINE u32 sdvl_bits(u32 size)
{
    return size * 7 + (size == 4);
}

INLINE u32 read_sdvl(struct reader *reader, u32 *bits)
{
    const u8 first = read8(reader);
    const u32 size = 1 + (first >= 0x80) + (first >= 0xc0) + (first >= 0xe0);
    u32 value = first;

    for (u32 i = 1; i < size; i++)
        value = value << 8 | read8(reader);
    *bits = sdvl_bits(size);
    return low_bits(value, *bits);
}

INLINE u32 read_sdvl_value(struct reader *reader)
{
    u32 bits;

    return read_sdvl(reader, &bits);
}

INLINE u8 *write_sdvl(u8 *at, u32 value, u32 size)
{
    const u32 prefix = 0xff00 >> (size - 1) & 0xff;
    const u32 word = prefix << 8 * (size - 1) | low_bits(value, sdvl_bits(size));

    while (size--)
        *at++ = word >> 8 * size;
    return at;
}

INLINE u8 *write_sdvl_value(u8 *at, u32 value)
{
    return write_sdvl(at, value, 1 + (value >> 7 != 0) + (value >> 14 != 0) + (value >> 21 != 0));
}

INLINE bool is_add_cid(u8 octet)
{
    return (octet & 0xf0) == ROHC_PADDING;
}

INLINE u32 read_large_cid(struct reader *reader)
{
    const u8 first = read8(reader);

    if (first < 0x80)
        return first;
    reader->failed |= first >= 0xc0;
    return (first & 0x3f) << 8 | read8(reader);
}

/* Returns a header's first octet, and sets `cid`. */
INLINE u8 read_first_octet(struct reader *reader, bool large_cids, u32 *cid)
{
    const u8 first = read8(reader);

    *cid = large_cids ? read_large_cid(reader) : 0;
    if (large_cids || !is_add_cid(first) || first == ROHC_PADDING)
        return first;
    *cid = first & SMALL_CID_MAX;
    return read8(reader);
}

/* Writes a header's first octet with its CID, in the short form whenever that fits. */
INLINE u8 *write_first_octet(u8 *at, u8 first, u32 cid)
{
    if (cid > SMALL_CID_MAX) {
        *at++ = first;
        if (cid >= 0x80)
            *at++ = 0x80 | cid >> 8;
        *at++ = cid;
        return at;
    }
    if (cid)
        *at++ = ROHC_PADDING | cid;
    *at++ = first;
    return at;
}
