#include "rohc/wire/format.h"

/* Bits are counted from the left, as in the RFC's figures, with any CID left out. */
#define AT(first, count) {24 - (first) - (count), (count)}
#define NOWHERE          {0, 0}

#define TAG(bits, count) .tag = (bits) << (24 - (count)), .tag_mask = 0xffffff ^ 0xffffff >> (count)
#define TAG_AND_T(bits, count, at, t)                     \
    .tag = (bits) << (24 - (count)) | (t) << (23 - (at)), \
    .tag_mask = (0xffffff ^ 0xffffff >> (count)) | 1 << (23 - (at))

#define FIELDS(sn, ts, id)     .field = {sn, ts, id}
#define CRC(kind, where)       .crc_kind = (kind), .crc = where
#define NO_CRC                 .crc_kind = CRC_NONE
#define EXTENDED(at, pos, neg) .extended = AT(at, 1), .plus = FIELD_##pos, .minus = FIELD_##neg
#define MARKER(at)             .marker = AT(at, 1)

#define ANY_MODE (IN_UO | IN_R)
#define FOR_ALL  (FOR_RTP | FOR_RTP_ID | FOR_OTHERS)

const struct format rohc_formats[FORMAT_COUNT] = {
    /* UO-0 */
    {TAG(0x0, 1), 1, IN_UO | FOR_ALL, 0, CRC(CRC_3, AT(5, 3)), FIELDS(AT(1, 4), NOWHERE, NOWHERE)},
    /* */
    {TAG(0x0, 2), 1, IN_R | FOR_ALL, 0, NO_CRC, FIELDS(AT(2, 6), NOWHERE, NOWHERE)},
    /* R-0-CRC */
    {TAG(0x1, 2), 2, IN_R | FOR_ALL, 0, CRC(CRC_7, AT(9, 7)), FIELDS(AT(2, 7), NOWHERE, NOWHERE)},
    /* UO-1-ID */
    {TAG_AND_T(0x2, 2, 2, 0), 2, IN_UO | FOR_RTP_ID, 1, CRC(CRC_3, AT(13, 3)),
     FIELDS(AT(9, 4), NOWHERE, AT(3, 5)), EXTENDED(8, ID, TS)},
    /* UO-1-TS */
    {TAG_AND_T(0x2, 2, 2, 1), 2, IN_UO | FOR_RTP_ID, 1, CRC(CRC_3, AT(13, 3)),
     FIELDS(AT(9, 4), AT(3, 5), NOWHERE), MARKER(8)},
    /* UO-1 */
    {TAG(0x2, 2), 2, IN_UO | FOR_RTP, 1, CRC(CRC_3, AT(13, 3)), FIELDS(AT(9, 4), AT(2, 6), NOWHERE),
     MARKER(8)},
    /* UOR-2 without RTP */
    {TAG(0x6, 3), 2, ANY_MODE | FOR_OTHERS, 2, CRC(CRC_7, AT(9, 7)),
     FIELDS(AT(3, 5), NOWHERE, NOWHERE), EXTENDED(8, ID, ID)},
    /* UO-1 without RTP */
    {TAG(0x2, 2), 2, IN_UO | FOR_OTHERS, 1, CRC(CRC_3, AT(13, 3)),
     FIELDS(AT(8, 5), NOWHERE, AT(2, 6))},
    /* R-1-ID */
    {TAG_AND_T(0x2, 2, 10, 0), 2, IN_R | FOR_RTP_ID, 1, NO_CRC,
     FIELDS(AT(2, 6), NOWHERE, AT(11, 5)), MARKER(8), EXTENDED(9, ID, TS)},
    /* R-1-TS */
    {TAG_AND_T(0x2, 2, 10, 1), 2, IN_R | FOR_RTP_ID, 1, NO_CRC,
     FIELDS(AT(2, 6), AT(11, 5), NOWHERE), MARKER(8), EXTENDED(9, TS, ID)},
    /* */
    {TAG(0x2, 2), 2, IN_R | FOR_RTP, 1, NO_CRC, FIELDS(AT(2, 6), AT(10, 6), NOWHERE), MARKER(8),
     EXTENDED(9, TS, TS)},
    /* R-1 without RTP */
    {TAG(0x2, 2), 2, IN_R | FOR_OTHERS, 1, NO_CRC, FIELDS(AT(2, 6), NOWHERE, AT(9, 7)),
     EXTENDED(8, ID, ID)},
    /* UOR-2-TS */
    {TAG_AND_T(0x6, 3, 8, 1), 3, ANY_MODE | FOR_RTP_ID, 2, CRC(CRC_7, AT(17, 7)),
     FIELDS(AT(10, 6), AT(3, 5), NOWHERE), MARKER(9), EXTENDED(16, TS, ID)},
    /* UOR-2-ID */
    {TAG_AND_T(0x6, 3, 8, 0), 3, ANY_MODE | FOR_RTP_ID, 2, CRC(CRC_7, AT(17, 7)),
     FIELDS(AT(10, 6), NOWHERE, AT(3, 5)), MARKER(9), EXTENDED(16, ID, TS)},
    /* UOR-2 */
    {TAG(0x6, 3), 3, ANY_MODE | FOR_RTP, 2, CRC(CRC_7, AT(17, 7)),
     FIELDS(AT(10, 6), AT(3, 6), NOWHERE), MARKER(9), EXTENDED(16, TS, TS)},
};

/* The first two bits are the extension's number. */
const struct extension rohc_extensions[EXTENSION_3] = {
    {1, AT(2, 3), AT(5, 3), NOWHERE},
    {2, AT(2, 3), AT(5, 3), AT(8, 8)},
    {3, AT(2, 3), AT(5, 11), AT(16, 8)},
};
