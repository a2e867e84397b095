/* The ROHC library as an engine: the control parameter, segments, feedback and the counters. */
#pragma once

#include "slowpath/engine.h"

extern const struct engine rohc_engine;
