/*
 * The match rules. The `destinations` trie leads from a packet's destination to a list in `rules`
 * that holds, in the order of the file, every rule whose `to` covers that prefix.
 *
 * Both maps hold two banks. User space fills the idle one and then raises `node.rules_epoch`, whose
 * lowest bit names the bank in use, and each pseudowire's copy of it.
 */
#pragma once

#include "base.h"

#define MAX_RULES_PER_DESTINATION 4096

/* The bank and the version count towards `prefix_length`. */
#define DESTINATION_KEY_BITS 32

struct destination_key {
    u32 prefix_length;
    u16 bank;
    u16 version;    /* 4 or 6 */
    u8 address[16]; /* an IPv4 address comes first, and zeros follow */
};

struct destination {
    u32 first_rule; /* an index into `rules`, whatever the bank */
    u16 rule_count;
    bool local; /* one of this machine's own addresses, or a subnet's broadcast address */
};

#define ANY_PROTOCOL 0xffff

struct rule {
    u8 source[16]; /* laid out like a key's address, and zero outside the mask */
    u8 source_mask[16];
    u64 dscps;    /* bit N admits DSCP N */
    u16 protocol; /* or ANY_PROTOCOL */
    u16 port_low; /* either port must lie in the range, unless it is 0 to 65535 */
    u16 port_high;
    u16 pseudowire;
    /* An address in `to` that takes the route which covers the whole of `to`, if there is one. */
    bool routed;
    u8 sample[16] __attribute__((aligned(4)));
};

struct bank {
    u32 first_rule;
    u32 rule_count;
    u64 digest; /* of what it holds */
};

#define PATH_REASON_SIZE 120

/* The only entry of the `node` map. The programs read its epoch and its two leases. */
struct node {
    u32 layout; /* the version of every map's layout; first in all versions */
    u32 rules_epoch;

    struct bank banks[2];
    u64 flow_seed;
    u64 namespace;    /* the network namespace that the interfaces are in */
    u64 lease_end_ms; /* until then an agent is taken to be alive */
    u64 retired_ms;   /* when a compressor's contexts were last taken out of use; 0 if never */
    u64 clock_ms;     /* a reading of the programs' clock, */
    u64 clock_ns;     /* and CLOCK_MONOTONIC at that moment */

    /* Packets take the XDP path while the programs' clock is below this, and otherwise tc. */
    u64 xdp_until;
    char path_reason[PATH_REASON_SIZE];

    u64 tap_until;  /* some process is reading `taps` */
    u64 tap_misses; /* records for which that ring had no room */

    u64 new_calls; /* rises with each flow that the programs add to `calls` */
};
