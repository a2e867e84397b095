#include "config/statements.h"

#include <ctype.h>
#include <ini.h>
#include <stdio.h>
#include <string.h>

struct reader {
    char *rest;
    char *current;          /* the line that inih has been given, until it hands back a setting */
    struct comment comment; /* of that line */
    u32 line;
    bool stopped;
    const struct statement_handlers *handlers;
    void *user;
};

static char *trim(char *text)
{
    char *end = text + strlen(text);

    while (end > text && isspace((u8)end[-1]))
        *--end = '\0';
    while (isspace((u8)*text))
        text++;
    return text;
}

/* A mark inside a word or inside quotes is text, so that a path or a description can hold one. */
static bool starts_comment(const char *line, const char *at)
{
    if (*at != '#' && *at != ';')
        return false;
    if (at == line || isspace((u8)at[-1]) || at[-1] == ']' || !at[1])
        return true;
    /* "a; b" is as likely to be a list as a comment, and must not silently lose its end. */
    return *at == '#' && isspace((u8)at[1]);
}

static u32 gap_before(const char *line, const char *at)
{
    u32 gap = 0;

    for (; at > line && isspace((u8)at[-1]); at--)
        gap += at[-1] == '\t' ? 2 : 1;
    return gap;
}

static char *without_comment(char *line, struct comment *comment)
{
    *comment = (struct comment){0};
    for (char *at = line; *at; at++) {
        if (*at == '"' && strchr(at + 1, '"')) {
            at = strchr(at + 1, '"');
        } else if (starts_comment(line, at)) {
            *comment = (struct comment){.mark = *at, .text = at + 1, .gap = gap_before(line, at)};
            *at = '\0';
            break;
        }
    }
    return trim(line);
}

static char *unquoted(char *value)
{
    const size_t length = strlen(value);

    if (length < 2 || !strchr("\"'", value[0]) || strchr(value + 1, value[0]) != value + length - 1)
        return value;
    value[length - 1] = '\0';
    return value + 1;
}

/* inih reports neither a heading nor its line, and cuts long ones short, so they stop here. */
static bool take_heading(struct reader *reader, char *line)
{
    char *const last = line + strlen(line) - 1;

    if (*last != ']')
        return reader->handlers->neither(reader->user, reader->line, line);
    *last = '\0';
    return reader->handlers->heading(reader->user, reader->line, trim(line + 1));
}

static char *next_line(char *buffer, int room, void *stream)
{
    struct reader *const reader = stream;

    if (reader->current)
        reader->stopped = !reader->handlers->neither(reader->user, reader->line, reader->current);
    reader->current = NULL;
    while (reader->rest && !reader->stopped) {
        char *const line = without_comment(strsep(&reader->rest, "\n"), &reader->comment);

        reader->line++;
        if (*line == '[') {
            reader->stopped = !take_heading(reader, line);
        } else if (*line) {
            reader->current = line;
            snprintf(buffer, room, "%s", line);
            return buffer;
        }
    }
    return NULL;
}

static int take_setting(void *user, const char *section, const char *key, const char *value)
{
    struct reader *const reader = user;

    (void)section;
    /* inih also splits at a colon, which makes nonsense of "peer 2001:db8::1". */
    if (!*key || (!strchr(reader->current, '=') && strpbrk(key, " \t")))
        return true;

    char *const writable = reader->current + strlen(reader->current) - strlen(value);
    char *const bare = unquoted(writable);

    reader->current = NULL;
    reader->comment.after_quote = bare != writable;
    reader->stopped =
        !reader->handlers->setting(reader->user, reader->line, key, bare, &reader->comment);
    return true;
}

bool read_statements(char *text, const struct statement_handlers *handlers, void *user)
{
    struct reader reader = {.rest = text, .handlers = handlers, .user = user};

    /* No line is too long: the buffer could hold the whole text. */
    ini_use_stack = false;
    ini_max_line = ini_initial_alloc = strlen(text) + sizeof("\r\n");
    ini_allow_inline_comments = false;
    ini_allow_multiline = false;
    ini_parse_stream(next_line, &reader, take_setting, &reader);
    return !reader.stopped;
}
