/* The state of one reading of a file, shared by the stages inside this folder. */
#pragma once

#include "base/hash.h"
#include "config/keys.h"

/* Where a section and each of its keys stand in the file. A key that is absent has line 0. */
struct origin {
    u32 heading;
    u32 lines[KEY_COUNT];
};

struct parser {
    const char *name; /* of the file, escaped */
    struct config *config;
    struct error *error;
    enum section_kind section; /* the one being read */
    struct origin node;
    struct origin *peers; /* these run parallel to the configuration's arrays */
    struct origin *pseudowires;
    struct origin *lines;
    struct origin *tunnels;
    u32 *matches; /* each one's line */
    struct hash_index peers_by_address;
    struct hash_index pseudowires_by_name;
};

/* Fails with "FILE:LINE: SUBJECT: ...". The subject is a key or a section. */
bool reject(const struct parser *parser, u32 line, const char *subject, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* The same for a key of a section. If the key is absent, the line is that of the heading. */
#define reject_key(parser, origin, id, ...) \
    reject(parser, (origin)->lines[id] ?: (origin)->heading, keys[id].name, __VA_ARGS__)

/* These add a warning of the same form. */
void warn_line(const struct parser *parser, u32 line, const char *subject, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

#define warn_key(parser, origin, id, ...) \
    warn_line(parser, (origin)->lines[id] ?: (origin)->heading, keys[id].name, __VA_ARGS__)

/* sections.c: fills the configuration with what each line says. */
bool read_sections(struct parser *parser, char *text);

/* checks.c: then fills in the defaults that depend on other keys, and checks the whole. */
bool complete_and_check(const struct parser *parser);

/* circuits.c: a part of that, once each pseudowire is complete. It gives each its line. */
bool check_lines(const struct parser *parser);

/* tunnels.c: another part. It gives each ecrtp-lsp pseudowire its label. */
bool check_tunnels(const struct parser *parser);

/* dead_rules.c: last of all. It fails only for want of memory. */
bool warn_of_dead_rules(const struct parser *parser);

/* salvage.c: instead of those, sets only `runtime_dir`. It gives no error. */
bool salvage_runtime_dir(struct parser *parser, char *text);
