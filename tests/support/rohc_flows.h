/* One flow of each shape that ROHC treats differently, and a channel for them. For the fuzzers. */
#pragma once

#include "rohc/rohc.h"
#include "support/packet.h"
#include "support/script.h"

#define ROHC_FLOW_SHAPES 8

/* Packet `index` of the flow of that shape. Its numbers all step steadily. */
struct packet rohc_flow_packet(u32 shape, u32 index);

/* The bits of `choices` pick the mode, the reordering depth and the number of contexts. */
struct rohc_settings rohc_settings_from(u8 choices);
