/* The counters of one pseudowire on one CPU. Slot 0 counts packets that belong to no pseudowire. */
#pragma once

#include "base.h"
#include "reasons.h"
#include "wire/control.h"

#define PACKET_TYPE_SLOTS 16

/* Ethernet pseudowires have no packet types, and count their frames here. */
#define PACKET_TYPE_FRAME 15

enum direction {
    TOWARDS_CORE,
    FROM_CORE,
    DIRECTIONS,
};

struct direction_counters {
    u64 plain_octets;      /* of the IP packets or Ethernet frames that were carried */
    u64 compressed_octets; /* of the same, as they follow the control parameter or control word */
    u64 packets[PACKET_TYPE_SLOTS]; /* carried, by type; and CONTEXT_STATE, sent or received */
    u64 reasons[REASON_COUNT];      /* the rest; REASON_NONE is not counted */
    u64 repairs; /* requests for a FULL_HEADER: answered towards the core, made from it */
};

#define BUNDLE_BUCKETS 9

/* A packet that left alone counts as a bundle of one. Each bucket is twice as wide as the last. */
struct bundle_counters {
    u64 by_packets[BUNDLE_BUCKETS]; /* those sent with up to 1, 2, 4 ... packets; the last, any more
                                     */
    u64 by_wait[BUNDLE_BUCKETS];    /* packets that waited up to 1, 2, 4 ... BUNDLE_WAIT_UNIT_US */
    u64 packets;
    u64 waited_us;
    u64 received;
};

#define BUNDLE_WAIT_UNIT_US 250

struct counters {
    struct direction_counters of[DIRECTIONS];
    struct bundle_counters bundles;
    u64 fillers; /* TDM: packets for which the filler was played, */
    u64 slips;   /* and times that the playing lost its place */
};
