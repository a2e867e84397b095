/*
 * Other routers, played by one of our speakers whose messages are rewritten on their way out and
 * in. Each habit is one that the RFCs allow, or that FRR has.
 */
#pragma once

#include "support/ldp.h"

enum dialect_kind {
    DIALECT_OURS,
    DIALECT_NO_LABELS,      /* withdrawals and releases name none, where none is needed */
    DIALECT_WILDCARDS,      /* they name the label, under the Wildcard FEC */
    DIALECT_NO_PW_STATUS,   /* it knows nothing of the TLV */
    DIALECT_SOME_PW_STATUS, /* it leaves the TLV out of mappings at random, but notifies */
    DIALECT_FRR,            /* it answers Wrong C-Bit, and its answers to requests are nameless */
    DIALECT_COUNT,
};

/* PW IDs run from 1 to MAX_TEST_PWS. All but the first two fields last as long as a session. */
struct dialect {
    enum dialect_kind kind;
    u64 random;
    struct {
        u32 heard_label;
        struct ldp_message mapping; /* the last that it sent whole, with the last status sent */
    } pws[MAX_TEST_PWS + 1];
};

const char *dialect_name(enum dialect_kind kind);

/* Puts into `out` what the router says in place of this PDU of its speaker's. */
void dialect_say(struct dialect *dialect, const struct ldp_pdu *pdu, struct pdu_queue *out);

/* Has the speaker hear what the router makes of this PDU. */
void dialect_hear(struct dialect *dialect, const struct ldp_pdu *pdu, struct test_lsr *lsr);

struct ldp_message message_in(const struct ldp_pdu *pdu);
