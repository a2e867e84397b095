/*
 * The real programs, on maps of their own and attached to nothing, run one frame at a time through
 * BPF_PROG_TEST_RUN on the caller's clock. One port, the loopback's ifindex, plays every role.
 */
#pragma once

#include "codec/endpoint.h"
#include "config/config.h"
#include "datapath/state/maps.h"

#define TESTRUN_IFINDEX 1

/* The port's Ethernet address, and the next hop's. */
extern const u8 testrun_own_address[ETHERNET_ADDRESS_SIZE];
extern const u8 testrun_next_hop_address[ETHERNET_ADDRESS_SIZE];

/* With all zeros, the programs behave as the capture commands need: no TTL change, no feedback. */
struct testrun_options {
    u16 port_flags;  /* 0 is PORT_ACCESS | PORT_CORE */
    u16 core_mtu;    /* 0 is no limit */
    bool live;       /* of struct codec_settings */
    bool real_clock; /* for the benchmark: the times given are ignored */
};

struct testrun;

struct testrun *testrun_open(const struct testrun_options *options, struct error *error);
void testrun_close(struct testrun *run);

/*
 * As datapath_apply(), but only the configuration's pseudowire count, matches and local labels are
 * read. On a new run, `pws[i]` gets slot i + 1. Tunnel labels are those of each `pw_config`.
 */
bool testrun_apply(struct testrun *run, const struct config *config, const struct pw *pws,
                   struct error *error);

struct testrun_result {
    u32 verdict;         /* XDP_PASS, XDP_REDIRECT and so on */
    struct octets frame; /* lasts until the next call */
};

/* The clock never goes back. At the first frame, IPHC's MIN_WRAP wait is already over. */
bool testrun_frame(struct testrun *run, struct octets frame, u64 now_ns,
                   struct testrun_result *result, struct error *error);

/* These last until the next testrun_apply(). The skeleton is that of "hcpw.skel.h". */
const struct maps *testrun_maps(const struct testrun *run);
struct hcpw_bpf *testrun_skeleton(const struct testrun *run);
