/*
 * What becomes of XDP redirects. The kernel carries one out after the program has returned, often
 * in a batch, and tells only its tracepoints of a failure. So the XDP programs note each redirect,
 * and those on the tracepoints (bpf/redirects.bpf.c) hold the kernel's reports against the notes.
 */
#pragma once

#include "maps/port.h"

enum redirect_kind {
    REDIRECT_NONE, /* in a note whose outcome is known */
    REDIRECT_TO_DEVICE,
    REDIRECT_TO_CPU,
    REDIRECT_TO_SOCKET,
};

#define NOT_YET_COUNTED (~0U) /* in place of a type */

struct redirect_note {
    u32 from; /* an ifindex */
    u32 to;   /* an ifindex, a CPU, or an index in `sockets` */
    u8 kind;
    u8 direction;
    u16 slot;
    /* What a frame for a device has been counted as. */
    u32 type;
    u32 plain;
    u32 compressed;
};

/* A driver flushes its redirects after each poll, which takes at most 64 frames. */
#define REDIRECT_NOTES 128

/* One for each CPU. */
struct redirect_log {
    u32 next;       /* modulo REDIRECT_NOTES, the note that is written next */
    bool explained; /* since the last note, the kernel has given a reason for a failure */
    struct redirect_note notes[REDIRECT_NOTES];
};

/* A key of `redirect_errors`, whose values count frames. */
struct redirect_error {
    u32 to; /* 0 for any socket */
    u16 kind;
    u16 error; /* an errno, or 0 if the queue was full */
};

#define REDIRECT_ERRORS_MAX  1024
#define REDIRECT_TRACEPOINTS 4

/* The only entry of `redirects`. */
struct redirects {
    /* By ifindex modulo PORT_SLOTS. The tracepoints' programs set them, and user space clears. */
    bool relayed[PORT_SLOTS]; /* the device has refused frames, which now go by the recirc */
    bool passing[PORT_SLOTS]; /* nothing can be redirected from the port, so XDP leaves it be */
    struct redirect_error ended_lease; /* what sent `path = auto` to tc, unless its kind is none */

    /* The rest is user space's. */
    u64 digest; /* of the programs that were last attached, or refused */
    u32 link_ids[REDIRECT_TRACEPOINTS];
    char why_unwatched[120]; /* empty if they were attached */
} __attribute__((aligned(8)));
