/* What the benchmark's BPF programs and its host side share. */
#pragma once

#include "base.h"

#define FED_FRAME_CAPACITY 112
#define LONGEST_FED_FRAME  1280
#define FED_FILLER         0xa5
#define MAX_BATCH          65536
#define MAX_FLOWS          65536

/* Beyond `octets`, a long frame is all FED_FILLER, which the feeder need not write again. */
struct fed_frame {
    u64 now_ms;
    u32 size;
    u8 octets[FED_FRAME_CAPACITY] __attribute__((aligned(8)));
};

INLINE u32 kept_size(const struct fed_frame *fed)
{
    return fed->size < FED_FRAME_CAPACITY ? fed->size : FED_FRAME_CAPACITY;
}

enum target {
    TARGET_NOTHING,
    TARGET_BASELINE,
    TARGET_HCPW,
    TARGET_COUNT,
};

struct ipv4_flow {
    u32 addresses[2];
    u32 ports;
    u32 protocol;
};

struct ipv6_flow {
    u32 addresses[8];
    u32 ports;
    u32 protocol;
};

/* What the baseline puts in front of a flow's packets. */
struct label_path {
    u8 header[24]; /* Ethernet and two labels */
    u32 ifindex;
};

#define LABEL_PATH_SIZE 22

struct tally {
    u64 packets;
    u64 octets;
};
