/*
 * The agent's side of LDP: it runs the child that speaks it, tells that child what to signal, and
 * keeps what the child last reported. The child is trusted with labels and nothing more.
 */
#pragma once

#include "pw/protocol.h"

extern const struct control_protocol ldp_protocol;
