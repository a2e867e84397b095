/* Assertions about what a speaker sends, in the octets of RFC 5036 and RFC 8077. */
#pragma once

#include <criterion/criterion.h>

#include "support/ldp.h"

#define LABEL(hex)     " 0200 0004 " hex
#define PW_STATUS(hex) " 896a 0004 " hex
#define FORWARDING     PW_STATUS("00000000")

/* The status that explains a Label Withdraw or Release. */
#define BECAUSE(code) " 8300 000a " code " 00000007 0400"

/* A notification's status, about nothing in particular and about the test's message of a type. */
#define STATUS(code)             " 0300 000a " code " 00000000 0000"
#define STATUS_ABOUT(code, type) " 0300 000a " code " 00000007 " type

/* PW ID 100 of group 0, without parameters and with an MTU of 1500. `type` includes the C bit. */
#define PW_100(type)     " 0100 000c 80 " type " 04 00000000 00000064"
#define PW_100_MTU(type) " 0100 0010 80 " type " 08 00000000 00000064 0104 05dc"

#define WITH_WORD      "8005"
#define WITHOUT_WORD   "0005"
#define THEIRS         LABEL("00000010")
#define FIRST          LABEL("000003e8")
#define SECOND         LABEL("000003e9")
#define STATUS_FOLLOWS STATUS("00000028")
#define CIRCUIT_FAULT  (PW_FAULT_CIRCUIT_RECEIVE | PW_FAULT_CIRCUIT_TRANSMIT)

/* Two VLANs of one port, which is group 9 here and group 5 at the peer. */
#define OUR_PORT        "0100 0008 80 8004 00 00000009"
#define THEIR_PORT      "0100 0008 80 0004 00 00000005"
#define VLAN(group, id) "0100 0010 80 8004 08 0000000" group " 0000000" id " 0104 05dc"

/* The next PDU is one message of `type` with exactly these TLVs. */
void expect_pdu(const struct test_lsr *lsr, struct pdu_queue *queue, u16 type, const char *tlvs);
void expect_sent(struct test_lsr *lsr, u16 type, const char *tlvs);
void expect_silence(struct test_lsr *lsr);
void ignore_sent(struct test_lsr *lsr);

void expect_up(const struct test_lsr *lsr, u32 pw_id);
void expect_down(const struct test_lsr *lsr, u32 pw_id, enum pw_down_reason reason,
                 const char *detail);

/*
 * A passive speaker with PW ID 100 of this kind, whose session is open and whose mapping is read.
 */
struct test_lsr *lsr_signalling(enum pw_kind kind);

/* The same for Ethernet, and up: the peer has mapped it, with this PW Status TLV or "". */
struct test_lsr *established(const char *their_status);

/* Likewise with two VLANs, PW IDs 1 and 2, in front of it. */
struct test_lsr *established_port(bool pw_status);

/* Reloads with these faults on the first `count` pseudowires. */
void set_faults(struct test_lsr *lsr, size_t count, u32 faults);
