/*
 * An LDP speaker with no sockets, on a clock of its own. A test plays its peer, in octets worked
 * out by hand, or joins two speakers together.
 */
#pragma once

#include "ldp/speaker/speaker.h"
#include "support/packet.h"

#define LDP_LOW  0xc0000201 /* 192.0.2.1, which is passive towards 192.0.2.2 */
#define LDP_HIGH 0xc0000202

#define FIRST_TEST_LABEL 1000
#define MAX_TEST_PWS     8

struct pdu_queue {
    size_t head;
    size_t tail;
    struct ldp_pdu pdus[256]; /* a ring: a test that does not read loses the oldest */
};

struct test_lsr {
    struct ldp_speaker *speaker;
    struct ldp_settings settings;
    u32 peer;
    u64 now;
    struct ldp_pw pws[MAX_TEST_PWS];
    size_t pw_count;
    struct pdu_queue hellos;
    struct pdu_queue sent;
    u32 connects; /* how often it has asked to connect, */
    u32 dialled;  /* and where to, until a test answers */
    u32 closes;
};

/* Its peer is the other of the two addresses. It has no pseudowire yet. */
struct test_lsr *lsr_new(u32 router_id);
void lsr_free(struct test_lsr *lsr);

/* Adds one with MTU 1500, a control word and the default limits. Change it, then configure. */
struct ldp_pw *lsr_add(struct test_lsr *lsr, u32 pw_id, enum pw_kind kind);
void lsr_configure(struct test_lsr *lsr);

/* Puts a new speaker in its place, with the same configuration. The old one says no farewell. */
void lsr_restart(struct test_lsr *lsr);

/* Lets time pass, a tick at a time. */
void lsr_wait(struct test_lsr *lsr, u64 ms);

void pdu_queue_put(struct pdu_queue *queue, const struct ldp_pdu *pdu);

/* NULL when the queue is empty. */
const struct ldp_pdu *pdu_queue_take(struct pdu_queue *queue);

/* A PDU from `sender` with one message, whose ID is 7 and whose TLVs are given in hexadecimal. */
struct packet ldp_pdu_from(u32 sender, u16 type, const char *tlvs);

/* The peer's hello with these TLVs, and one of its session's messages. */
void lsr_hear_hello(struct test_lsr *lsr, const char *tlvs);
void lsr_hear(struct test_lsr *lsr, u16 type, const char *tlvs);

/* Configures it, and plays the peer until the connection is made. */
void lsr_connect(struct test_lsr *lsr);

/* The same, until the session is operational. Only the Label Mappings are left to be read. */
void lsr_open_session(struct test_lsr *lsr);

struct ldp_outcome lsr_outcome(const struct test_lsr *lsr, u32 pw_id);
struct ldp_peer_status lsr_peer(const struct test_lsr *lsr);
