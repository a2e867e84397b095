/* The HC control parameter that follows the PW label (RFC 4901 section 4.3). */
#pragma once

#include "base.h"

#define HC_CONTROL_SIZE 2

/* A payload this long, its control parameter included, has a Length of 0. */
#define HC_LENGTH_LIMIT 64

/* Each row: identifier, value on the wire, name in `show` and in metrics, PPP protocol. */
#define HC_PACKET_TYPES(X)                                            \
    X(HC_ROHC_SMALL_CIDS, 0, "rohc_small_cids", 0x0003)               \
    X(HC_ROHC_LARGE_CIDS, 1, "rohc_large_cids", 0x0005)               \
    X(HC_FULL_HEADER, 2, "full_header", 0x0061)                       \
    X(HC_COMPRESSED_TCP, 3, "compressed_tcp", 0x0063)                 \
    X(HC_COMPRESSED_TCP_NODELTA, 4, "compressed_tcp_nodelta", 0x2063) \
    X(HC_COMPRESSED_NON_TCP, 5, "compressed_non_tcp", 0x0065)         \
    X(HC_COMPRESSED_RTP_8, 6, "compressed_rtp_8", 0x0069)             \
    X(HC_COMPRESSED_RTP_16, 7, "compressed_rtp_16", 0x2069)           \
    X(HC_COMPRESSED_UDP_8, 8, "compressed_udp_8", 0x0067)             \
    X(HC_COMPRESSED_UDP_16, 9, "compressed_udp_16", 0x2067)           \
    X(HC_CONTEXT_STATE, 10, "context_state", 0x2065)

enum hc_packet_type {
#define X(identifier, value, name, protocol) identifier = (value),
    HC_PACKET_TYPES(X)
#undef X
    HC_PACKET_TYPE_COUNT,
    HC_BUNDLE = 15, /* see wire/bundle.h */
};

/*
 * On an LSP of its own, ECRTP has one octet instead, with no length. Its types count from
 * FULL_HEADER as 1 (draft-ash-avt-ecrtp-over-mpls-protocol-00 section 3.2).
 */
#define HC_TYPE_OCTET_SIZE 1

INLINE u8 hc_type_octet(u32 type)
{
    return (type - HC_FULL_HEADER + 1) << 4;
}

/* HC_PACKET_TYPE_COUNT or more if the octet is malformed. */
INLINE u32 hc_type_of_octet(u8 octet)
{
    return octet & 0x0f || !octet ? HC_PACKET_TYPE_COUNT : (octet >> 4) + HC_FULL_HEADER - 1;
}

/* The control parameter for `size` octets of compressed packet. */
INLINE u16 hc_control(u32 type, u32 size)
{
    const u32 length = HC_CONTROL_SIZE + size;

    return type << 8 | (length < HC_LENGTH_LIMIT ? length << 2 : 0);
}

INLINE u32 hc_control_type(u16 control)
{
    return control >> 8 & 0x0f;
}

/*
 * The size of the compressed packet without Ethernet padding, given the `available` octets that
 * follow the control parameter. It is 0 if the control parameter is malformed.
 */
INLINE u32 hc_control_size(u16 control, u32 available)
{
    const u32 length = control >> 2 & 0x3f;

    if (control >> 12)
        return 0;
    if (!length)
        return available + HC_CONTROL_SIZE >= HC_LENGTH_LIMIT ? available : 0;
    if (length <= HC_CONTROL_SIZE || length - HC_CONTROL_SIZE > available)
        return 0;
    return length - HC_CONTROL_SIZE;
}
