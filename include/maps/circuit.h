/* An Ethernet pseudowire's attachment circuit. `circuit_slots` leads from a key to its slot. */
#pragma once

#include "wire/sequence_number.h"

#define WHOLE_PORT        0
#define CONTROL_WORD_SIZE 4

struct circuit_key {
    u32 ifindex;
    u32 vlan; /* or WHOLE_PORT */
};

struct circuit {
    u32 ifindex; /* 0 while the circuit is down */
    u16 vlan;    /* or WHOLE_PORT */
    u16 mtu;
    bool control_word;
    bool sequencing;
    bool is_static;
    bool mismatched; /* signalling has found that the ends do not agree */
    bool by_recirc;  /* XDP cannot send on `ifindex` */

    /* The programs' own, which start as zeros. */
    u64 frames_numbered;
    struct sequence_receiver received;
} __attribute__((aligned(64)));
