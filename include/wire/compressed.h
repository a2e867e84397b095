/* The flags and codes of the compressed headers. */
#pragma once

#define LINK_SEQUENCE 0x0f
#define GENERATION    0x3f
#define MAX_SHORT_CID 0xff

/* A FULL_HEADER's first length field, and its data octet (RFC 2507 section 5.3.2). */
#define FULL_LONG_CID         0x8000
#define FULL_HAS_DATA         0x4000
#define FULL_GENERATION_SHIFT 8
#define FULL_HEADER_CHECKSUM  0x10 /* C of RFC 3545 section 2.2 */

/* COMPRESSED_NON_TCP's second octet (RFC 2507 section 6). */
#define NON_TCP_LONG_CID 0x80
#define NON_TCP_HAS_DATA 0x40

/* COMPRESSED_RTP (RFC 2508 section 3.3.2). With all four set, the real ones follow, with CC. */
#define CR_MARKER    0x80
#define CR_SEQUENCE  0x40
#define CR_TIMESTAMP 0x20
#define CR_ID        0x10
#define CR_EXTENDED  0xf0

/* COMPRESSED_UDP (RFC 3545 section 2.1). Plain CRTP has only CU_ID_DELTA. */
#define CU_MORE            0x80
#define CU_ID              0x40
#define CU_TIMESTAMP_DELTA 0x20
#define CU_ID_DELTA        0x10

/* The octet that CU_MORE announces. */
#define CU_MARKER       0x80
#define CU_SEQUENCE     0x40
#define CU_TIMESTAMP    0x20
#define CU_PAYLOAD_TYPE 0x10
#define CU_CSRC         0x08

/* COMPRESSED_TCP (RFC 2507 section 6 a). */
#define CT_RESERVED 0x80
#define CT_OPTIONS  0x40
#define CT_ID       0x20
#define CT_PUSH     0x10
#define CT_SEQUENCE 0x08
#define CT_ACK      0x04
#define CT_WINDOW   0x02
#define CT_URGENT   0x01
#define CT_CHANGES  0x0f

/* Two unlikely sets of changes stand for common cases (RFC 1144 section 3.2.2). */
#define CT_ECHOED_DATA  (CT_SEQUENCE | CT_WINDOW | CT_URGENT)
#define CT_ONE_WAY_DATA CT_CHANGES

/* CONTEXT_STATE (RFC 2508 section 3.3.5, RFC 2507 section 10.2). */
#define STATE_SHORT_CIDS  1
#define STATE_LONG_CIDS   2
#define STATE_TCP_REQUEST 3
#define STATE_INVALID     0x80
