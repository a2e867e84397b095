/*
 * ROHC's CRCs (RFC 3095 sections 5.2.5.2 and 5.9). The tables are filled before main() runs, and
 * never change.
 */
#pragma once

#include "base.h"

#define CRC_SLICES 8

struct crc {
    u8 slice[CRC_SLICES][256]; /* the effect of an octet that N more follow */
};

enum crc_kind {
    CRC_3,
    CRC_7,
    CRC_8,
    CRC_KINDS,
    CRC_NONE = CRC_KINDS,
};

extern struct crc rohc_crcs[CRC_KINDS];

INLINE u8 crc_preset(enum crc_kind kind)
{
    return kind == CRC_3 ? 0x07 : kind == CRC_7 ? 0x7f : 0xff;
}

/* Adds 1 to CRC_SLICES octets. Only one look-up waits for `state`, so runs overlap. */
INLINE u8 crc_add_short(const struct crc *crc, u8 state, const u8 *octets, u32 count)
{
    u8 rest = 0;

#pragma GCC unroll 8
    for (u32 i = 1; i < count; i++)
        rest ^= crc->slice[count - 1 - i][octets[i]];
    return rest ^ crc->slice[count - 1][octets[0] ^ state];
}

u8 rohc_crc_add(const struct crc *crc, u8 state, const u8 *octets, u32 count);

/* The 8-bit CRC of `count` octets, of which the one at `field` counts as zero. */
u8 rohc_crc8_around(const u8 *octets, u32 count, u32 field);

#define FCS_PRESET 0xffffffff

u32 rohc_fcs_add(u32 state, const u8 *octets, u32 count);
