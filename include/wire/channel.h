/* A pseudowire's associated channel (RFC 4385 section 5), and BFD's packet on it (RFC 5880 4.1). */
#pragma once

#include "wire/bytes.h"

#define CHANNEL_HEADER_SIZE 4
#define CHANNEL_NIBBLE      1 /* a control word and a control parameter both start with 0 */

#define CHANNEL_BFD  0x0007 /* RFC 5885 section 3.2 */
#define CHANNEL_IPV4 0x0021 /* RFC 5085 section 5.1.1 */

/* RFC 8029 section 3. */
#define ECHO_PORT    3503
#define ECHO_TYPE_AT 4
#define ECHO_REQUEST 1
#define ECHO_REPLY   2

INLINE u32 channel_header(u16 type)
{
    return CHANNEL_NIBBLE << 28 | type;
}

/* The channel type, or 0 if the header is of another version. The reserved octet is ignored. */
INLINE u16 channel_type(u32 header)
{
    return header >> 24 == CHANNEL_NIBBLE << 4 ? header : 0;
}

#define BFD_SIZE    24
#define BFD_VERSION 1

#define BFD_FLAGS_AT      1
#define BFD_MULTIPLIER_AT 2
#define BFD_LENGTH_AT     3
#define BFD_MINE_AT       4
#define BFD_YOURS_AT      8
#define BFD_DESIRED_AT    12
#define BFD_REQUIRED_AT   16
#define BFD_ECHO_AT       20

#define BFD_STATE_SHIFT   6
#define BFD_POLL          0x20
#define BFD_FINAL         0x10
#define BFD_INDEPENDENT   0x08
#define BFD_AUTHENTICATED 0x04
#define BFD_DEMAND        0x02
#define BFD_MULTIPOINT    0x01

enum bfd_state {
    BFD_ADMIN_DOWN,
    BFD_DOWN,
    BFD_INIT,
    BFD_UP,
};

/* The checks of RFC 5880 section 6.8.6 that need no session. `size` is at least BFD_SIZE. */
INLINE bool bfd_is_well_formed(const u8 *packet, u32 size)
{
    const u8 flags = packet[BFD_FLAGS_AT];

    return packet[0] >> 5 == BFD_VERSION &&
           packet[BFD_LENGTH_AT] >= BFD_SIZE + (flags & BFD_AUTHENTICATED ? 2 : 0) &&
           packet[BFD_LENGTH_AT] <= size && packet[BFD_MULTIPLIER_AT] &&
           !(flags & BFD_MULTIPOINT) && get32(packet + BFD_MINE_AT) &&
           (get32(packet + BFD_YOURS_AT) || flags >> BFD_STATE_SHIFT <= BFD_DOWN);
}
