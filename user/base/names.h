/* What reasons, fates and packet types are called in `show`, JSON and metrics. */
#pragma once

#include "reasons.h"
#include "wire/control.h"

const char *reason_name(enum reason reason);
const char *reason_meaning(enum reason reason);
enum fate reason_fate(enum reason reason);
const char *fate_name(enum fate fate);
const char *packet_type_name(enum hc_packet_type type);
