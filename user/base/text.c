#include "base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define ELLIPSIS     "..."
#define LONGEST_WORD 32

/* The length of the valid UTF-8 character that starts `size` octets, or 0 if there is none. */
static size_t utf8_length(const u8 *at, size_t size)
{
    static const u32 lowest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};

    if (at[0] < 0x80)
        return 1;

    const size_t length = __builtin_clz(~((u32)at[0] << 24));

    if (length < 2 || length > 4 || length > size)
        return 0;

    u32 code = at[0] & 0x7f >> length;

    for (size_t i = 1; i < length; i++) {
        if (at[i] >> 6 != 2)
            return 0;
        code = code << 6 | (at[i] & 0x3f);
    }

    const bool surrogate = code >= 0xd800 && code <= 0xdfff;

    return code < lowest[length] || code > 0x10ffff || surrogate ? 0 : length;
}

/* C0, DEL and C1, and the characters that break a line or reverse it (U+2028 to U+202E). */
static bool is_control(const u8 *at, size_t length)
{
    if (length == 1)
        return at[0] < 0x20 || at[0] == 0x7f;
    if (length == 2)
        return at[0] == 0xc2 && at[1] < 0xa0;
    return at[0] == 0xe2 && at[1] == 0x80 && at[2] >= 0xa8 && at[2] <= 0xae;
}

void text_escape(char *out, size_t room, const void *foreign, size_t size)
{
    const u8 *at = foreign;
    size_t used = 0;
    size_t cut = 0; /* the last boundary that leaves room for the ellipsis */

    while (size) {
        const size_t length = utf8_length(at, size);
        const bool plain = length && !is_control(at, length);
        const size_t width = plain ? length : strlen("\\xNN");

        if (used + width >= room) {
            memcpy(out + cut, ELLIPSIS, sizeof(ELLIPSIS));
            return;
        }
        if (plain)
            memcpy(out + used, at, length);
        else
            snprintf(out + used, room - used, "\\x%02x", *at);
        used += width;
        if (used + sizeof(ELLIPSIS) <= room)
            cut = used;
        at += plain ? length : 1;
        size -= plain ? length : 1;
    }
    out[used] = '\0';
}

struct printable printable(const char *foreign)
{
    struct printable out;

    text_escape(out.text, sizeof(out.text), foreign, strlen(foreign));
    return out;
}

bool parse_number(const char *text, u32 low, u32 high, u32 *value)
{
    u64 sum = 0;

    if (!*text)
        return false;
    for (; *text; text++) {
        if (!isdigit((u8)*text))
            return false;
        sum = sum * 10 + (*text - '0');
        if (sum > high)
            return false;
    }
    if (sum < low)
        return false;
    *value = sum;
    return true;
}

void text_append(char *out, size_t room, const char *format, ...)
{
    const size_t used = strlen(out);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(out + used, room - used, format, arguments);
    va_end(arguments);
}

/* Counts insertions, deletions, changes and swaps of neighbours. Letter case is free. */
static size_t edit_distance(const char *a, const char *b)
{
    const size_t rows = strnlen(a, LONGEST_WORD);
    const size_t columns = strnlen(b, LONGEST_WORD);
    u8 cost[LONGEST_WORD + 1][LONGEST_WORD + 1];

    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (!i || !j) {
                cost[i][j] = i + j;
                continue;
            }

            const bool differ = tolower((u8)a[i - 1]) != tolower((u8)b[j - 1]);
            int best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differ);

            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    const char *const typed = suggestion->typed;
    const size_t distance = edit_distance(typed, candidate);
    const bool related = strlen(typed) > 2 && (strcasestr(candidate, typed) != NULL ||
                                               strcasestr(typed, candidate) != NULL);

    if (!related && distance > (strlen(candidate) + 2) / 3)
        return;
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

bool parse_duration(const char *text, u32 bare_us, u32 low_us, u32 high_us, u32 *value_us)
{
    const size_t digits = strspn(text, "0123456789.");
    const char *const unit = text + digits + strspn(text + digits, " \t");
    const double unit_us = !*unit                    ? bare_us
                           : !strcasecmp(unit, "us") ? 1
                           : !strcasecmp(unit, "ms") ? 1e3
                           : !strcasecmp(unit, "s")  ? 1e6
                                                     : 0;
    char *end;
    const double value = strtod(text, &end) * unit_us + 0.5;

    if (!digits || end != text + digits || !unit_us || value < low_us || value >= high_us + 1.0)
        return false;
    *value_us = (u32)value;
    return true;
}
