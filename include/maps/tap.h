/* What the programs put into the `taps` ring for `hcpw capture`. */
#pragma once

#include "base.h"

#define TAP_RING_SIZE (2 << 20)
#define TAP_SNAP_SIZE 4000

enum tap_point {
    TAP_FROM_ATTACHMENT,
    TAP_TO_CORE,
    TAP_FROM_CORE,
    TAP_TO_ATTACHMENT,
    TAP_FROM_BUNDLE, /* one of a bundle's packets, as a frame of its own; only if it is not carried
                      */
};

struct tap_record {
    u64 time_ns; /* CLOCK_MONOTONIC */
    u32 size;    /* of the frame; the record ends after what was kept of it */
    u16 slot;
    u8 point;
    u8 reason; /* why the frame went no further, if it did not */
    u8 octets[TAP_SNAP_SIZE];
};
