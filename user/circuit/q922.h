/* Frame Relay's address of two octets (Q.922; RFC 2427 section 7). */
#pragma once

#include "base/octets.h"
#include "wire/bytes.h"

#define Q922_SIZE 2

#define Q922_COMMAND   0x0200
#define Q922_FECN      0x0008
#define Q922_BECN      0x0004
#define Q922_DE        0x0002
#define Q922_EXTENSION 0x0101 /* only the last octet has its bit set */

/* Whether the frame has such an address, and something after it. */
static inline bool q922_is_sound(struct octets frame)
{
    return frame.size > Q922_SIZE && (get16(frame.data) & Q922_EXTENSION) == 1;
}

static inline u16 q922_dlci(u16 address)
{
    return address >> 10 << 4 | (address >> 4 & 0x0f);
}

static inline u16 q922_address(u16 dlci)
{
    return dlci >> 4 << 10 | (dlci & 0x0f) << 4 | 1;
}
