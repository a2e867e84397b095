/*
 * MPLS echo requests and replies in IPv4 and UDP (RFC 8029 section 3), and what a pseudowire
 * answers. Nothing here keeps state.
 */
#pragma once

#include "base/octets.h"
#include "pw/pw.h"
#include "wire/channel.h"

#define ECHO_MOST_SIZE 3000 /* of the IP packet, so that the slow path can take it */

#define ECHO_VALIDATE_FEC    0x0001
#define ECHO_ONLY_IF_EXPIRED 0x0002

#define ECHO_COPY_PAD 2 /* the first octet of the Pad TLV (section 3.5) */

enum echo_reply_mode {
    ECHO_NO_REPLY = 1,
    ECHO_REPLY_BY_CHANNEL = 4,
};

/* Section 3.1. */
enum echo_code {
    ECHO_MALFORMED = 1,
    ECHO_NOT_UNDERSTOOD = 2,
    ECHO_EGRESS = 3,
    ECHO_NO_MAPPING = 4,
    ECHO_OTHER_LABEL = 10,
};

/* Section 3.2. */
enum echo_fec_type {
    ECHO_FEC_LDP_IPV4 = 1,
    ECHO_FEC_OLD_PSEUDOWIRE = 9,
    ECHO_FEC_PSEUDOWIRE = 10,
    ECHO_FEC_NIL = 16,
};

/* Addresses are in host order, and times in NTP's format. */
struct echo {
    u32 source;
    u32 destination;
    u16 source_port;
    u16 destination_port;

    u16 flags;
    u8 type;
    u8 reply_mode;
    u8 code;
    u8 subcode;
    u32 handle;
    u32 sequence;
    u64 sent;
    u64 received;

    u16 fec_type; /* of the stack's last FEC; 0 if there is none */
    u8 fec_depth;
    struct octets fec;
    struct octets pad;     /* the Pad TLV's value */
    struct octets unknown; /* the first mandatory TLV that is not understood, whole */
    bool malformed;        /* the TLVs are */
};

/* False unless it is a sound IPv4 and UDP packet with the fixed part. `echo` points into it. */
bool echo_decode(struct octets ip, struct echo *echo);

/* Returns the IP packet's size, or 0 if it would exceed ECHO_MOST_SIZE. */
size_t echo_encode(const struct echo *echo, u8 ip[ECHO_MOST_SIZE]);

#define ECHO_FEC_SIZE 14

/* A request for the pseudowire, with no handle, sequence, time or padding. It points to `fec`. */
struct echo echo_request_for(const struct pw *pw, u8 fec[ECHO_FEC_SIZE]);

/* The reply to a request that came on the pseudowire. It points to where the request does. */
struct echo echo_answer(const struct pw *pw, const struct echo *request, u64 time_of_day_ns);

u64 echo_time(u64 time_of_day_ns);
const char *echo_code_text(u8 code);
