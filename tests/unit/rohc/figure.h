/*
 * Draws a ROHC header as the RFC's figures do, with none of the product's code. A figure is words:
 *
 *     110     these bits
 *     x45c0   these octets
 *     s6      six bits of a field; all of a field's words together hold its lowest bits
 *
 * The fields are s (the SN), t (the timestamp over 160), u (the timestamp), i and o (the innermost
 * and outer IP ID, less the SN), r (the innermost IP ID), k (the UDP checksum) and c (the CRC: of
 * the original headers with 3 or 7 bits, and of the figure itself, less padding, with 8).
 */
#pragma once

#include "support/packet.h"

enum profile {
    RTP = 1,
    UDP,
    ESP,
    IP
};

/* `sn` is used by the profiles whose packets have none. */
struct subject {
    const struct packet *packet;
    enum profile profile;
    u16 sn;
};

/* The header alone. `subject` may be NULL if the figure has no field but a c8. */
struct packet draw_header(const char *figure, const struct subject *subject);

/* The header and the subject's payload. */
struct packet draw_packet(const char *figure, const struct subject *subject);

/* How many octets of padding it starts with. */
u32 padding_of(const struct packet *packet);

/* One bit at a time, as in RFC 4815 appendix A. */
u32 plain_crc(u32 width, const u8 *octets, u32 size);
