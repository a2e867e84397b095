/* A run of octets that someone else owns. */
#pragma once

#include "base.h"

struct octets {
    const u8 *data;
    size_t size;
};
