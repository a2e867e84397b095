/* The engines that serve a pseudowire of any payload type. */
#pragma once

#include "slowpath/engine.h"

/* The associated channel: BFD, and the answers to pings. It has no attachment. */
extern const struct engine oam_engine;

/*
 * It stands between a codec and the tunnel, so on both sides a packet starts with its control
 * parameter. An empty packet from the attachment has it send all that is waiting.
 */
extern const struct engine bundle_engine;
