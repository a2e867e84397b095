/*
 * A context never moves, for no copy could keep up with its packets. The arrays of contexts are
 * sized at the first attach. What a reload adds beyond them lies in extents: further arrays, all of
 * one size, whose indexes carry on from the first array's.
 */
#pragma once

#include "codec/context.h"

#define EXTENT_CONTEXTS 16384
#define MAX_EXTENTS     ((MAX_TOTAL_CONTEXTS + 1) / EXTENT_CONTEXTS)
