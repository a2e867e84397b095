/*
 * Spells out the octets that a case expects. Most words are hexadecimal, in which the digit `n` is
 * the packet's number in its flow, modulo 16; `00*12` repeats one. The rest stand for octets that a
 * compressor copies from the packet, or that would be tedious to work out:
 *
 *     SUM      the transport checksum           ID      the innermost IPv4 ID
 *     HDRSUM   HDRCKSUM of RFC 3545             TS      the RTP timestamp
 *     RTP      the whole RTP header             TCP     the TCP header but for its ports
 *     DATA     what follows the last header     IP      the whole packet
 *     @20-44   octets 20 to 43                  FLOW    the low octet of the flow's number
 *     COUNT    one octet: the packets of the flow so far, this one included
 *     FULL:4100:000n   the packet with these in its length fields; a third replaces the checksum
 */
#pragma once

#include "flow.h"

bool spell(const char *text, const struct sample *sample, struct packet *out, struct error *error);

/* Fails with the place of the first difference, and the octets around it. */
bool expect_octets(const char *what, const struct packet *expected, const u8 *bytes, u32 size,
                   struct error *error);
