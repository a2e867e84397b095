/* Splits decoded text into section headings and settings, without comments or indentation. */
#pragma once

#include "base.h"

/* What has been cut off the end of a setting. */
struct comment {
    char mark;        /* 0 if there is no comment */
    const char *text; /* after the mark */
    u32 gap;          /* the blanks before the mark, of which a tab counts as two */
    bool after_quote; /* the value stood in quotes */
};

/* Each returns false to stop the reading. The strings are theirs to change until they return. */
struct statement_handlers {
    bool (*heading)(void *user, u32 line, char *title);
    bool (*setting)(void *user, u32 line, const char *key, char *value,
                    const struct comment *comment);
    bool (*neither)(void *user, u32 line, const char *text);
};

/* Cuts `text` up in place. Returns false if a handler did. */
bool read_statements(char *text, const struct statement_handlers *handlers, void *user);
