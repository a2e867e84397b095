/*
 * The calls of `ecrtp-lsp` pseudowires. The programs add each flow that they have not seen, and the
 * agent asks the peer for it and writes in the answer.
 */
#pragma once

#include "base.h"

#define MAX_CALL_ENTRIES 16384

struct call_key {
    u8 source[16]; /* an IPv4 address comes first, and zeros follow */
    u8 destination[16];
    u16 ports[2]; /* in network order */
    u16 slot;
    u16 version;
} __attribute__((aligned(8)));

struct call_entry {
    u32 seen_ms;  /* the programs' own */
    u32 grant;    /* its SCID plus one; 0 while it must go uncompressed */
    u64 asked_at; /* the serial number of the first plan that had it */
    u32 id;       /* its VoIP-Call-ID plus one; 0 while it has none */
    u32 is_held;  /* by `hcpw call add`, so that it lasts however idle it is */
};
