/*
 * The flows of one case. Each packet follows from its flow's last: the IP IDs, sequence numbers and
 * timestamp move on by their usual steps, and a few words say what else changes.
 *
 *     ts=800  sets a field     ts+800, ts-800  step it by that, for once     m  is short for m=1
 *     flow=2  turns to another flow, which differs in its source port        flow+1  to the next
 */
#pragma once

#include "base/error.h"
#include "support/packet.h"

#define MAX_HEADERS 12
#define MAX_FLOWS   320

/* Each row: identifier, name, value in the first packet, and whether a change lasts. */
#define FLOW_FIELDS(X)                                                                \
    X(SIZE, "size", 20, true) /* of the data behind the last header */                \
    X(ID, "id", 0x1000, true) /* these four are the innermost IP header's, */         \
    X(TOS, "tos", 0, true)                                                            \
    X(TTL, "ttl", 64, true)                                                           \
    X(DONT_FRAGMENT, "df", 0, true)                                                   \
    X(OUTER_ID, "oid", 0x7000, true) /* and these two belong to any around it */      \
    X(OUTER_TTL, "ottl", 64, true)                                                    \
    X(ID_STEP, "did", 1, true)                                                        \
    X(FLOW_LABEL, "label", 0, true)                                                   \
    X(OPTION_WORDS, "words", 1, true) /* of an ipv4+ header */                        \
    X(OPTION, "option", 0x1e, true)   /* the type of an IPv4 or IPv6 option */        \
    X(OFFSET, "offset", 0, true)      /* a fragment's, with its flags */              \
    X(RANDOM, "rnd", 0xabcd, true)    /* option data, a fragment's ID, an ICV */      \
    X(SEGMENTS_LEFT, "left", 0, true)                                                 \
    X(SPI, "spi", 0x5151, true)                                                       \
    X(PROTOCOL, "protocol", 253, true) /* of data that follows no transport header */ \
    X(SOURCE_PORT, "sport", 10000, true)                                              \
    X(DESTINATION_PORT, "dport", 20000, true)                                         \
    X(CHECKSUM, "sum", CHECKSUM_VALID, true) /* valid, zero, wrong or unfinished */   \
    X(SEQUENCE, "seq", 0x2000, true)         /* TCP's steps by the last `size` */     \
    X(TIMESTAMP, "ts", 0x30000, true)                                                 \
    X(TIMESTAMP_STEP, "dts", 160, true)                                               \
    X(MARKER, "m", 0, false)                                                          \
    X(PAYLOAD_TYPE, "pt", 18, true)                                                   \
    X(RTP_PADDING, "p", 0, true)                                                      \
    X(RTP_EXTENSION, "x", 0, true)                                                    \
    X(SSRC, "ssrc", 0x5eed0001, true)                                                 \
    X(CSRC_COUNT, "cc", 0, true)                                                      \
    X(FIRST_CSRC, "csrc", 0xc0000001, true) /* the others count up from it */         \
    X(ACK, "ack", 0x40000, true)                                                      \
    X(WINDOW, "win", 0x8000, true)                                                    \
    X(URGENT_POINTER, "urp", 0, true)                                                 \
    X(RESERVED, "reserved", 0, false) /* the four bits after TCP's data offset */     \
    X(FIN, "fin", 0, false)           /* TCP's flags, from the lowest up */           \
    X(SYN, "syn", 0, false)                                                           \
    X(RST, "rst", 0, false)                                                           \
    X(PSH, "psh", 0, false)                                                           \
    X(NO_ACK, "noack", 0, false)                                                      \
    X(URG, "urg", 0, false)                                                           \
    X(ECE, "ece", 0, false)                                                           \
    X(CWR, "cwr", 0, false)                                                           \
    X(PADDING, "pad", 0, false) /* octets that the link adds */                       \
    X(CUT, "cut", 0, false)     /* octets lost from the end */                        \
    X(FLIP, "flip", ~0U, false) /* the octet whose lowest bit is inverted */

enum flow_field {
#define X(identifier, name, first, lasts) F_##identifier,
    FLOW_FIELDS(X)
#undef X
    FLOW_FIELD_COUNT
};

/*
 * Each row: identifier, name, protocol number. An ipv4+ header may have options, or be a fragment.
 */
#define FLOW_HEADERS(X)        \
    X(IPV4, "ipv4", 4)         \
    X(IPV4_PLUS, "ipv4+", 4)   \
    X(IPV6, "ipv6", 41)        \
    X(HOP_BY_HOP, "hop", 0)    \
    X(DESTINATION, "dest", 60) \
    X(ROUTING, "route", 43)    \
    X(FRAGMENT, "frag", 44)    \
    X(AH, "ah", 51)            \
    X(ESP, "esp", 50)          \
    X(UDP, "udp", 17)          \
    X(TCP, "tcp", 6)           \
    X(RTP, "rtp", 0)

enum header {
#define X(identifier, name, protocol) H_##identifier,
    FLOW_HEADERS(X)
#undef X
    HEADER_COUNT
};

struct few_octets {
    u32 size;
    u8 bytes[40];
};

struct flow {
    enum header headers[MAX_HEADERS]; /* outermost first */
    u32 header_count;
    u32 fields[FLOW_FIELD_COUNT];
    struct ip_address source;      /* from=ADDRESS */
    struct ip_address destination; /* to=ADDRESS */
    struct few_octets tcp_options; /* options=HEX */
    struct few_octets first_data;  /* data=HEX */
    u32 packets;                   /* before this one */
};

/* A packet, and where its parts lie; 0 for a part that it lacks. */
struct sample {
    struct packet ip;
    u32 flow;
    u32 number; /* in its flow, from 0 */
    u32 padding;
    u32 length_at[2]; /* the first two length fields */
    u32 ip_at;        /* the innermost IP header */
    u32 transport_at;
    u32 checksum_at;
    u32 rtp_at;
    u32 data_at;
};

struct flows {
    struct flow model;
    struct flow each[MAX_FLOWS];
    u32 current;
};

/* Gives the flows that have yet to send these headers and first values. */
bool flows_define(struct flows *flows, const char *headers, const char *changes,
                  struct error *error);

bool flows_next(struct flows *flows, const char *changes, struct sample *sample,
                struct error *error);

void flow_build(const struct flow *flow, struct sample *sample);
