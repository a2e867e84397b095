/*
 * The base headers and extensions of RFC 3095 sections 5.7.1 to 5.7.5, 5.11.3 and 5.11.4, as the
 * tables that both the compressor and the decompressor work from.
 */
#pragma once

#include "rohc/headers/header.h"
#include "rohc/wire/lsb.h"

enum field {
    FIELD_SN,
    FIELD_TS,
    FIELD_ID,
    FIELD_OUTER_ID,
    FIELD_COUNT,
};

/* Where bits lie in a header of up to three octets, taken as the top of a 24-bit word. */
struct place {
    u8 shift;
    u8 bits;
};

/* A format may be used where both the context's mode and its kind are among its `uses`. */
enum format_use {
    IN_UO = 1 << 0,
    IN_R = 1 << 1,
    FOR_RTP = 1 << 2,    /* with no IP ID to compress */
    FOR_RTP_ID = 1 << 3, /* with one, and so with a T bit */
    FOR_OTHERS = 1 << 4,
};

struct format {
    u32 tag;
    u32 tag_mask;
    u8 size;
    u8 uses;
    u8 type;     /* 0, 1 or 2 */
    u8 crc_kind; /* a header without a CRC does not update the context */
    struct place field[FIELD_OUTER_ID];
    struct place marker;
    struct place extended;
    struct place crc;
    u8 plus; /* the fields that +T and -T stand for in an extension */
    u8 minus;
};

#define FORMAT_COUNT 15

/* In order of size; where two are as long, the one with more sequence bits or CRC is first. */
extern const struct format rohc_formats[FORMAT_COUNT];

struct extension {
    u8 size;
    struct place sn;
    struct place plus;
    struct place minus;
};

#define EXTENSION_2  2
#define EXTENSION_3  3
#define NO_EXTENSION 4

extern const struct extension rohc_extensions[EXTENSION_3];

/* Extension 3's first octet. Profiles other than RTP have a mode in place of R-TS and Tsc. */
#define EXT3_TAG        0xc0
#define EXT3_SN         0x20
#define EXT3_TS         0x10
#define EXT3_SCALED     0x08
#define EXT3_MODE_SHIFT 3
#define EXT3_ID         0x04
#define EXT3_IP         0x02
#define EXT3_RTP        0x01
#define EXT3_OUTER      0x01 /* ip2: here without RTP, and in the inner IP flags with it */

/* Its IP header flags. */
#define EXT3_TOS      0x80
#define EXT3_TTL      0x40
#define EXT3_DF       0x20
#define EXT3_PROTOCOL 0x10
#define EXT3_LIST     0x08
#define EXT3_NBO      0x04
#define EXT3_RND      0x02
#define EXT3_OUTER_ID 0x01

/* Its RTP header flags, below the mode. */
#define EXT3_TYPE        0x20
#define EXT3_MARKER      0x10
#define EXT3_X           0x08
#define EXT3_CSRC        0x04
#define EXT3_STRIDE      0x02
#define EXT3_TIME_STRIDE 0x01

/* The first octet of its IP extension headers field (section 5.8.5.1). */
#define EXT3_LIST_FOLLOWS 0x80
#define EXT3_AH_SEQUENCE  0x40
#define EXT3_ESP_SEQUENCE 0x20
#define EXT3_GRE_SEQUENCE 0x10

INLINE u32 place_get(u32 word, struct place place)
{
    return word >> place.shift & ((1U << place.bits) - 1);
}

INLINE u32 place_put(u32 value, struct place place)
{
    return (value & ((1U << place.bits) - 1)) << place.shift;
}

INLINE u8 format_uses(bool reliable, bool rtp, const struct rohc_state *state)
{
    const u8 kind = !rtp ? FOR_OTHERS : id_level(state) < 0 ? FOR_RTP : FOR_RTP_ID;

    return (reliable ? IN_R : IN_UO) | kind;
}

INLINE bool format_serves(const struct format *format, u8 uses)
{
    return (format->uses & uses) == uses;
}

/* Without RTP, extension 2 gives its +T to the outer IP ID. */
INLINE enum field plus_field(const struct format *format, u32 extension)
{
    return extension == EXTENSION_2 && format->uses & FOR_OTHERS ? FIELD_OUTER_ID : format->plus;
}
