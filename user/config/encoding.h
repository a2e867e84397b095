/* Turns a file, however an editor saved it, into UTF-8 whose lines end in a line feed. */
#pragma once

#include "base.h"
#include "base/error.h"

/*
 * The same for a secret, which may be any octets and must not reach the heap. It undoes only what
 * is surely an editor's doing: a byte-order mark, and UTF-16 or UTF-32 that has one or holds plain
 * ASCII. `text` has room for twice `size`. Returns the new size.
 */
size_t decode_secret(const u8 *octets, size_t size, char *text);

/* Returns a string for the caller to free, or NULL. `name` is for the error. */
char *decode_text(const char *name, const u8 *octets, size_t size, struct error *error);
