/* Feedback elements (RFC 3095 sections 5.2.2 and 5.7.6), and the queue in which they wait. */
#pragma once

#include "rohc/wire/octets.h"

enum feedback_type {
    FEEDBACK_ACK,
    FEEDBACK_NACK,
    FEEDBACK_STATIC_NACK,
};

#define FEEDBACK_1_SN_BITS 8
#define FEEDBACK_2_SN_BITS 12

struct feedback {
    u32 sn;
    u16 cid;
    u8 sn_bits; /* 0: the SN is not valid. FEEDBACK_1_SN_BITS: it is a FEEDBACK-1 */
    u8 type;
    u8 mode;       /* 0 in a FEEDBACK-1 */
    bool checked;  /* read only: it had a CRC option */
    bool rejected; /* the decompressor will not take this flow */
    bool marked;   /* written only: alone in a packet, it follows the mark of reach.h */
};

#define FEEDBACK_QUEUE_MAX   32
#define FEEDBACK_ELEMENT_MAX 14
#define FEEDBACK_PACKET_MAX  (FEEDBACK_QUEUE_MAX * FEEDBACK_ELEMENT_MAX)

struct feedback_queue {
    u32 count;
    struct feedback waiting[FEEDBACK_QUEUE_MAX];
};

/* A full queue drops it, as a link might. */
void rohc_feedback_queue(struct feedback_queue *queue, struct feedback feedback);

/* Writes, and takes from the queue, the elements that fit in `room` and in this size of CID. */
u8 *rohc_feedback_write(struct feedback_queue *queue, bool large_cids, u32 room, u8 *at);

/* Reads one element. False if it must be ignored; one that overruns also fails the reader. */
bool rohc_feedback_read(struct reader *reader, bool large_cids, struct feedback *feedback);
