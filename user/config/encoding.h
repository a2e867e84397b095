/* Turns a file, however an editor saved it, into UTF-8 whose lines end in a line feed. */
#pragma once

#include "base.h"
#include "base/error.h"

/* Returns a string for the caller to free, or NULL. `name` is for the error. */
char *decode_text(const char *name, const u8 *octets, size_t size, struct error *error);
