/*
 * An edge whose programs are loaded once, and then given new pseudowires for each case. A fault in
 * the machinery ends the test.
 */
#pragma once

#include "datapath/testrun/testrun.h"
#include "unit/codec/codec.h"

#define EDGE_CORE_MTU 9100
#define EDGE_SLOTS    4 /* the node's own, and one for each pseudowire */

struct edge {
    struct codec codec; /* its first pseudowire, looped back */
    struct testrun *run;
    u64 case_began_ms;
    u64 clock_ms;
    u32 slots_in_use;
    struct counters totals[EDGE_SLOTS];
};

/* What became of one frame. */
struct passage {
    u32 verdict;
    struct packet frame;
    struct counters counted[EDGE_SLOTS]; /* how far each counter rose */
};

void edge_open(struct edge *edge);
void edge_close(struct edge *edge);

/* The descriptor of hcpw_xdp. */
int edge_program(const struct edge *edge);

/* As a reload: pseudowires that have not changed keep their contexts. */
void edge_apply(const struct edge *edge, const struct config *config, const struct pw *pws);

/* Replaces all pseudowires, and so empties all contexts. `pws[i]` gets slot i + 1. */
void edge_install(struct edge *edge, const struct config *config, const struct pw *pws,
                  u16 port_flags, bool live);

/* `now_ms` counts from the last edge_install(). */
void edge_run(struct edge *edge, const struct packet *frame, u64 now_ms, struct passage *passage);

/* The two addresses of a frame that comes in, and of one that is sent. */
struct packet addresses_inward(void);
struct packet addresses_outward(void);

/* The codec's operations, and the frames that they give to the programs. */
struct codec looped_codec(void);
struct packet access_frame(const struct packet *ip);
struct packet core_frame(const struct wire *wire);
void read_core_frame(const u8 *frame, u32 size, struct wire *wire);

void run_frame_cases(struct edge *edge);
void race_compressors(struct edge *edge);
void race_decompressors(struct edge *edge);
