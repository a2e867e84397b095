/* RSVP-TE as one of the agent's control protocols. */
#pragma once

#include "pw/protocol.h"

extern const struct control_protocol rsvp_protocol;
