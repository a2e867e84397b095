/* Reads a case's text one word at a time. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "base.h"

struct word {
    char text[128];
};

/* Moves `*text` past its first word. False if there is none. */
static inline bool take_word(const char **text, struct word *word)
{
    const char *start = *text + strspn(*text, " ");
    const size_t size = strcspn(start, " ");

    if (!size || size >= sizeof(word->text))
        return false;
    memcpy(word->text, start, size);
    word->text[size] = '\0';
    *text = start + size;
    return true;
}

static inline bool is_word(const struct word *word, const char *text)
{
    return strcmp(word->text, text) == 0;
}

/* What follows `prefix`, or NULL if the word does not begin with it. */
static inline const char *after_prefix(const struct word *word, const char *prefix)
{
    return strncmp(word->text, prefix, strlen(prefix)) ? NULL : word->text + strlen(prefix);
}

/* Decimal, or hexadecimal after 0x. */
static inline u32 number_of(const char *text)
{
    return strtoul(text, NULL, 0);
}
