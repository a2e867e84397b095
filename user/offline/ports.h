/* Which ports' traffic a scheme makes smaller, and the `match` lines that take in just that. */
#pragma once

#include "capture/frame.h"

#define MOST_MATCH_LINES 8

/* Octets saved, or added if below 0. It starts as zeros. */
struct port_gains {
    s64 of[2][2][65536]; /* UDP and TCP; as the source and as the destination */
};

struct match_lines {
    size_t count;
    char lines[MOST_MATCH_LINES][sizeof("udp port 65535-65535")];
};

void port_gains_add(struct port_gains *gains, const struct network_packet *ip, s64 saved);

/* The best ranges come first. There are none unless some traffic pays and some does not. */
struct match_lines port_gains_advise(const struct port_gains *gains);
