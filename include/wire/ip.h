/* Where the fields of the IP, UDP, RTP and TCP headers lie. */
#pragma once

#include "wire/bytes.h"

#define PROTOCOL_HOP_BY_HOP  0
#define PROTOCOL_ICMP        1
#define PROTOCOL_IPV4        4
#define PROTOCOL_TCP         6
#define PROTOCOL_UDP         17
#define PROTOCOL_IPV6        41
#define PROTOCOL_ROUTING     43
#define PROTOCOL_FRAGMENT    44
#define PROTOCOL_GRE         47
#define PROTOCOL_ESP         50
#define PROTOCOL_AH          51
#define PROTOCOL_ICMPV6      58
#define PROTOCOL_DESTINATION 60

#define IPV4_SIZE           20
#define IPV4_TOS_AT         1
#define IPV4_LENGTH_AT      2
#define IPV4_ID_AT          4
#define IPV4_FRAGMENT_AT    6
#define IPV4_TTL_AT         8
#define IPV4_PROTOCOL_AT    9
#define IPV4_CHECKSUM_AT    10
#define IPV4_SOURCE_AT      12
#define IPV4_DESTINATION_AT 16
#define IPV4_PLAIN          0x45   /* the first octet of a header without options */
#define IPV4_FRAGMENTED     0x3fff /* More Fragments and the offset */

#define IPV6_SIZE           40
#define IPV6_LENGTH_AT      4
#define IPV6_NEXT_AT        6
#define IPV6_HOP_LIMIT_AT   7
#define IPV6_SOURCE_AT      8
#define IPV6_DESTINATION_AT 24

#define UDP_SIZE        8
#define UDP_LENGTH_AT   4
#define UDP_CHECKSUM_AT 6

#define RTP_SIZE         12
#define RTP_TYPE_AT      1
#define RTP_SEQUENCE_AT  2
#define RTP_TIMESTAMP_AT 4
#define RTP_SSRC_AT      8
#define RTP_CSRC_COUNT   0x0f
#define RTP_MARKER       0x80
#define RTP_PAYLOAD_TYPE 0x7f

#define TCP_SIZE        20
#define TCP_MAX_SIZE    60
#define TCP_SEQUENCE_AT 4
#define TCP_ACK_AT      8
#define TCP_OFFSET_AT   12
#define TCP_FLAGS_AT    13
#define TCP_WINDOW_AT   14
#define TCP_CHECKSUM_AT 16
#define TCP_URGENT_AT   18
#define TCP_FIN         0x01
#define TCP_SYN         0x02
#define TCP_RST         0x04
#define TCP_PSH         0x08
#define TCP_ACK         0x10
#define TCP_URG         0x20

/* The DSCP, from the first two octets of either version's header. */
INLINE u32 dscp_in(u16 first_word, u32 version)
{
    return first_word >> (version == 4 ? 2 : 6) & 0x3f;
}

INLINE u32 ip_dscp(u16 first_word)
{
    return dscp_in(first_word, first_word >> 12);
}

/* The size of an RTP header with its CSRC list, from its first octet. */
INLINE u32 rtp_header_size(u8 first)
{
    return RTP_SIZE + 4 * (first & RTP_CSRC_COUNT);
}

/* Version 2, and not one of the types that RTCP takes on a shared port (RFC 5761 section 4). */
INLINE bool looks_like_rtp(u8 first, u8 second)
{
    return first >> 6 == 2 && (second & 0x60) != 0x40;
}
