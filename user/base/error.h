/* A function that can fail returns false or NULL, and leaves one line for the operator here. */
#pragma once

#include <stdbool.h>

struct error {
    char text[512];
};

/* Sets the text and returns false, so that a caller can write `return fail(error, ...)`. */
bool fail(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The same, followed by a colon and the system's description of `code`, of either sign. */
bool fail_errno(struct error *error, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
