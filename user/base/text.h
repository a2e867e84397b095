/* Text that comes from a file, a peer or the command line, and must stay text. */
#pragma once

#include "base.h"

/* Returned by value, so that `printable(name).text` can be an argument of printf. */
struct printable {
    char text[256];
};

/*
 * Copies `size` octets as one line of valid UTF-8 that cannot steer a terminal: control characters
 * and stray octets become \xNN. What does not fit in `room`, at least 4, is replaced by "...".
 * Text that has been through it once passes again unchanged.
 */
void text_escape(char *out, size_t room, const void *foreign, size_t size);
struct printable printable(const char *foreign);

/* Plain decimal digits, with no sign or space, whose value lies between `low` and `high`. */
bool parse_number(const char *text, u32 low, u32 high, u32 *value);

/* Such as 5ms, 0.5 ms, 250us or 1s. A bare number counts in `bare_us`. */
bool parse_duration(const char *text, u32 bare_us, u32 low_us, u32 high_us, u32 *value_us);

/* Appends to the string in `out`, as far as there is room. */
void text_append(char *out, size_t room, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The ending of a noun that follows `count`. */
static inline const char *plural(u64 count)
{
    return count == 1 ? "" : "s";
}

/* Looks for the word that `typed` was meant to be. Start with only `typed` set. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL until a candidate has come close */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);
