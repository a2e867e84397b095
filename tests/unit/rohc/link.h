/* Two ROHC channels back to back, and a flow to send from the near one to the far one. */
#pragma once

#include <criterion/criterion.h>

#include "base/clock.h"
#include "figure.h"
#include "rohc/rohc.h"

#define PACKET_TIME (20 * NS_PER_MS)
#define ANY_ROOM    0xffff

/* The next packet of a flow. link_packet() builds it and steps the numbers on. */
struct flow {
    enum profile profile;
    struct ip_fields ip;
    struct udp_fields udp;
    struct rtp_fields rtp; /* ESP takes its SPI from `ssrc`, and adds 0x10000 to `sequence` */
    struct ip_fields outer;
    bool tunnelled;
    u16 id_step;
    const char *extensions;       /* in hexadecimal */
    const char *outer_extensions; /* of a tunnel */
    u8 first_extension;           /* the type of the first of either: hop-by-hop options */
};

struct link {
    struct rohc *near;
    struct rohc *far;
    struct flow flow;
    u64 now;
    u16 sn;       /* that the compressor generates for the next packet */
    bool one_way; /* feedback stays at the far end */
    bool foreign; /* IRs arrive without their marks, as another compressor's do */
};

struct wire {
    struct packet packet;
    u32 header_size;
    u16 cid;
    bool large_cids;
};

/* 16 contexts, every profile, and room for a packet one place late. */
struct rohc_settings usual_settings(enum rohc_mode mode);

/*
 * The flow starts at SN 100, timestamp 16000 and IP ID 0x2000, each stepping as it should, from
 * 198.51.100.2:10000 to 203.0.113.2:20000, with SSRC 0x11223344, payload type 18 and no checksum.
 */
struct link link_with(struct rohc_settings settings, enum profile profile);
struct link link_new(enum rohc_mode mode, enum profile profile);
struct link link_foreign(enum rohc_mode mode, enum profile profile);

/* A call with right UDP checksums. */
struct link link_checked(enum rohc_mode mode);
void link_free(struct link *link);

struct packet link_packet(struct link *link);

/* Steps the flow on, as if so many of its packets were lost before the compressor. */
void link_skip(struct link *link, int packets);

struct wire joined(const struct rohc_compressed *compressed);

/* The first that is not padding. */
u8 first_octet(struct wire wire);

/* Each of these takes PACKET_TIME. */
struct wire link_compress(struct link *link, const struct packet *packet);
void link_lose(struct link *link, u32 packets);

/* Fails the test if a packet comes out, and is not `expected`. Feedback goes straight back. */
enum reason link_deliver(struct link *link, const struct wire *wire, const struct packet *expected);

/* Sends the flow's next packet, or so many of them, whatever becomes of each. */
enum reason link_send(struct link *link);
u32 link_dropped_of(struct link *link, u32 packets);

/* Sends the flow's next packets, which must all arrive. Returns the last as it crossed. */
struct wire link_carry(struct link *link, u32 packets);

/* The flow's next packet must cross as `figure`. */
void link_expect(struct link *link, const char *figure);

/* Gives the far end the flow's next packet as `figure`, as another compressor might. */
enum reason link_offer(struct link *link, const char *figure);

/* The far end's waiting feedback must be one element, with `figure` as its data; or, NULL, none. */
void link_expect_feedback(struct link *link, const char *figure);

/* Gives the near end one feedback element with `figure` as its data. */
void link_give_feedback(struct link *link, const char *figure);

enum reason feed(struct rohc *rohc, const struct packet *packet, bool large_cids, u64 now);

void expect_octets(const u8 *octets, u32 size, const struct packet *expected, const char *what);

/* The usual flow's chains, and their parts. */
#define ADDRESSES    "xc6336402 xcb007102 "
#define PORTS        "x2710 x4e20 "
#define IPV4_DYNAMIC "x00 x40 r16 00100000 x00 "
#define RTP_DYNAMIC  "x90 x12 s16 u32 x00 00000101 x80a0"
#define RTP_STATIC   "x40 x11 " ADDRESSES PORTS "x11223344 "
#define ADDRESSES6   "x20010db8000100000000000000000002 x20010db8000200000000000000000002 "
