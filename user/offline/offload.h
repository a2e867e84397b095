/* Does to a captured packet what the sender's NIC did after the capture saw it. */
#pragma once

#include "base.h"

struct finished {
    bool changed;
    u8 protocol; /* behind the last IP or extension header; that of a fragment is not looked for */
};

/*
 * Fills in an IPv4 header checksum of zero, and puts a wrong UDP or TCP checksum right: no receiver
 * would take such a packet, so in a working network only offload explains it. `ip` is whole, and
 * has no link padding.
 */
struct finished finish_checksums(u8 *ip, u32 size);
