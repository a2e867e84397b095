/*
 * How far a packet may lie from the decompressor's reference and still be certain.
 *
 * RFC 3095 leaves that to the CRC, which passes one wrong header in 8 or in 128. This compressor
 * keeps to the limits below instead, and marks each IR with padding to say so. In a
 * context that a marked IR set up, the decompressor refuses whatever lies outside them. Every
 * packet is still plain RFC 3095, and any other compressor's is judged by its CRC.
 */
#pragma once

#include "rohc/headers/pieces.h"
#include "rohc/pace.h"
#include "rohc/profile.h"

/* A packet carries every change that its checksum would not show, since this many SNs back. */
#define REACH 12

/* From a flow's first packet, and where a list goes by the indexes of its items, only this many. */
#define SHORT_REACH 4

/* An IR follows one octet of padding, and more for each of these that holds. */
enum mark {
    MARK_FIRST = 1,    /* it is its flow's first packet, whose reach is short */
    MARK_HANDOVER = 2, /* late packets of another flow may still come on its CID */
};

#define MARKS_MAX (1 + MARK_FIRST + MARK_HANDOVER)

/* How many marks a packet starts with. More padding than that is only padding. */
INLINE u32 marks_of(const u8 *packet, u32 size)
{
    u32 marks = 0;

    while (marks < size && packet[marks] == ROHC_PADDING)
        marks++;
    return marks <= MARKS_MAX ? marks : 0;
}

INLINE bool marks_say(u32 marks, enum mark mark)
{
    return marks && (marks - 1) & mark;
}

/* An IR this far behind the highest SN is only a late packet. Any further, and the SN restarted. */
#define LATE_SN_MAX 256

/* No path is expected to hold a packet back for longer than this. */
#define LATE_TIME_MAX (2 * SECONDS)

/* A context that has been silent for so long takes only an IR, as its CID may be another flow's. */
#define STALE_GAP (8 * SECONDS)

/* So the compressor sends IRs after a pause of this long. */
#define IR_PAUSE (STALE_GAP - SECONDS)

/* This long after a CID's last packet, no decompressor still trusts what it holds for it. */
#define QUARANTINE (STALE_GAP + LATE_TIME_MAX)

/* An IR that displaces a flow heard this recently may itself be a late one. */
#define CONTESTED_GAP (5 * SECONDS)

/* Long enough for a decompressor to stop expecting those, and to acknowledge an IR. */
#define CONTEST_DOUBT (LATE_TIME_MAX + SECONDS)

/*
 * A call whose UDP checksum holds has its SN and timestamp proved by it. Any other packet has a
 * 7-bit CRC and at least this many bits of SN, which tell REACH ahead from 51 late.
 */
#define UNPROVEN_SN_BITS 6

/* No flow goes through all values of so many bits in less time than this; a faster one has more. */
INLINE u64 wrap_time(u32 sn_bits)
{
    return (u64)(6 * MILLISECONDS) << sn_bits;
}

/* The SN bits that an unproven packet needs, so that a loss or two leave its gap in that time. */
INLINE u32 sn_bits_for_gap(u32 gap)
{
    u32 bits = UNPROVEN_SN_BITS;

    while (3ULL * gap > wrap_time(bits) && wrap_time(bits) < STALE_GAP)
        bits++;
    return bits;
}

/* And those that keep a flow at this pace from wrapping within it, REACH included. */
INLINE u32 sn_bits_for_pace(const struct pace *pace)
{
    return pace->interval >= 8 * MILLISECONDS   ? UNPROVEN_SN_BITS
           : pace->interval >= 2 * MILLISECONDS ? 8
                                                : 12;
}

/* The part of CRC-7 that changes, for a call with one IP header, `packets` on in a regular run. */
INLINE u8 crc_further_on(const struct rohc_state *state, const u8 *ip, const u8 *udp, s32 packets)
{
    const struct crc *const crc = &rohc_crcs[CRC_7];
    const u8 *const rtp = udp + UDP_SIZE;
    u8 octets[IPV4_SIZE];
    u8 sum = 0;

    if (id_is_offset(state->ip)) {
        struct ip_state moved = state->ip[0];

        moved.id = get16(ip + IPV4_ID_AT);
        moved.id = id_plus(&moved, packets);
        build_ipv4(&moved, *(const raw64 *)(ip + IPV4_SOURCE_AT), ip[IPV4_PROTOCOL_AT],
                   get16(ip + IPV4_LENGTH_AT), octets);
        sum = dynamic_crc_of_ip(crc, sum, true, octets);
    }
    memset(octets, 0, sizeof(octets));
    put16(octets + UDP_SIZE + RTP_SEQUENCE_AT, get16(rtp + RTP_SEQUENCE_AT) + packets);
    put32(octets + UDP_SIZE + RTP_TIMESTAMP_AT,
          get32(rtp + RTP_TIMESTAMP_AT) + packets * state->ts_stride);
    return dynamic_crc_of_transport(crc, sum, true, octets);
}

/*
 * Six bits are also those of the packets 64 before and after. If this one comes that late, or a
 * stall hides the loss of that many, only the CRC objects. Returns whether it would fail to, in a
 * call that is regular meanwhile. Such a packet takes more bits.
 */
INLINE bool six_bits_may_mislead(const struct rohc_state *state, const struct pace *pace,
                                 const u8 *ip, const u8 *udp)
{
    const u8 own = crc_further_on(state, ip, udp, 0);
    s32 packets = 0;

    do {
        packets += 1 << UNPROVEN_SN_BITS;
        if (crc_further_on(state, ip, udp, packets) == own ||
            crc_further_on(state, ip, udp, -packets) == own)
            return true;
    } while ((u64)pace->interval * (packets + (1 << UNPROVEN_SN_BITS) - REACH) <= LATE_TIME_MAX);
    return false;
}

/*
 * After such a gap, a proven packet must be the very next, as when the path has stalled, or show by
 * a timestamp or a 7-bit CRC that its compressor saw the gap too.
 */
INLINE bool is_silence(const struct pace *pace, u32 gap)
{
    return gap > 320 * MILLISECONDS && pace_exceeds(pace, gap, 16);
}

/*
 * An irregular IP ID soon outgrows a base header's five bits. In a proven packet they may have
 * wrapped this often since the reference, provided that every lower ID with them fails the CRC.
 */
#define WRAPPING_ID_BITS 5
#define ID_WRAPS_MAX     2

INLINE bool id_may_wrap(const struct rohc_flow *flow, const struct rohc_state *state, u32 id_bits)
{
    return id_bits == WRAPPING_ID_BITS && flow->profile == PROFILE_RTP && flow->levels == 1 &&
           id_is_offset(state->ip);
}
