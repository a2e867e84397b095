/*
 * Two CRTP, ECRTP or IPHC endpoints, and flows of every shape between them, as a fuzzer's input
 * directs. Packets start out well formed, so that a few octets of input reach deep states.
 */
#pragma once

#include "codec/endpoint.h"
#include "support/rohc_flows.h"

#define DIALOGUE_FLOWS  16
#define EDITABLE_OCTETS 96

struct dialogue;

/* The forward leg, which is the fuzzer's own. `sent` is what `packet` was made from. */
typedef void carrier(struct dialogue *dialogue, struct hc_packet packet, struct octets sent);

struct dialogue {
    struct script script;
    carrier *carry;
    struct endpoint *near;
    struct endpoint *far;
    u64 now;
    struct edited_flow {
        u32 index;
        u8 edits[EDITABLE_OCTETS]; /* added to the octets of each packet */
        bool keeps_checksum;       /* as it was before the edits */
    } flows[DIALOGUE_FLOWS];
};

/* The input's first octets choose the scheme and its settings. */
struct dialogue dialogue_open(const u8 *data, size_t size, carrier *carry);
void dialogue_close(struct dialogue *dialogue);

/* Sends packets, changes a flow or lets time pass. False if it is the caller's turn instead. */
bool dialogue_step(struct dialogue *dialogue);

/* Decompresses from memory of exactly the packet's size, so that a read past its end is caught. */
enum reason dialogue_deliver(const struct dialogue *dialogue, struct endpoint *end,
                             struct hc_packet packet, struct restored *out);

/* A leg that loses nothing. It aborts unless the packet comes out as it was sent. */
carrier carry_faithfully;
