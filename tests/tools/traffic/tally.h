/* Judges each packet that arrives against the one that was sent, and keeps the score. */
#pragma once

#include "tools/traffic/plan.h"

struct tally {
    const struct plan *plan;
    u64 *arrived_ns; /* by serial number; 0 until the packet arrives intact */
    u32 *newest;     /* by flow: the highest index to arrive intact */
    u32 intact;
    u32 wrong; /* it arrived, but is not what a router would have delivered */
    u32 duplicate;
    u32 reordered;
};

struct tally tally_new(const struct plan *plan);

/* An IP packet, perhaps with Ethernet padding. All but UDP to the calls' ports is ignored. */
void tally_packet(struct tally *tally, const u8 *bytes, u32 size, u64 time_ns);

/* The data that the UDP socket received from this port. */
void tally_datagram(struct tally *tally, u16 source_port, const u8 *data, u32 size, u64 time_ns);

/* Prints one line of NAME=COUNT words. `sent_ns` may be NULL. */
void tally_report(const struct tally *tally, u32 sent, const u64 *sent_ns);
