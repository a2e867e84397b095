/* The commands and their options. These two tables drive both parsing and help. */
#pragma once

#include <stdio.h>

#include "config/config.h"

#define EXIT_USAGE 2

enum option_id {
    OPTION_CONFIG,
    OPTION_JSON,
    OPTION_SCHEME,
    OPTION_KERNEL,
    OPTION_CONTEXTS,
    OPTION_LOSS_BURST,
    OPTION_HEADER_CHECKSUM,
    OPTION_OMIT_HEADER_CHECKSUM,
    OPTION_NO_REORDERING,
    OPTION_FRAMING,
    OPTION_INNER,
    OPTION_BUNDLE,
    OPTION_STRICT,
    OPTION_BRIEF,
    OPTION_HOW_MANY,
    OPTION_SIZE,
    OPTION_INTERVAL,
    OPTION_TIMEOUT,
    OPTION_WRITE,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_COUNT
};

#define TAKES(option) (1U << OPTION_##option)

struct cli_option {
    const char *name;
    char letter;          /* 0 if it has no short form */
    const char *argument; /* NULL for a flag */
    const char *summary;
};

#define MAX_OPERANDS 3

/* A command line that has been held against its command's row. */
struct invocation {
    const struct command *command;
    const char *options[OPTION_COUNT];  /* NULL if absent, and "" for a flag that is present */
    const char *operands[MAX_OPERANDS]; /* NULL if absent */
    const char *name;                   /* of a pseudowire; NULL if absent */
    char *const *rest;                  /* the words after those, ending in NULL */
    const char *config_path;
    const struct config *config; /* already read, if the command takes -c */
};

struct command {
    const char *name;
    const char *summary;
    u32 options;                        /* TAKES() of each that it accepts, */
    u32 required;                       /* and of each that it cannot do without */
    const char *operands[MAX_OPERANDS]; /* the names of those that it needs */
    const char *const *topics; /* or the words, ending in NULL, of which it takes one or none */
    bool despite_errors;       /* it needs only `runtime-dir`, so a half-edited file will do */
    bool takes_name;           /* a pseudowire's may follow */
    bool takes_rest;           /* its last operand may be several words */
    u8 error_status;           /* in place of EXIT_FAILURE, where that means something else */
    /* Returns the exit status. After a failure, the caller prints `error` if it is set. */
    int (*run)(const struct invocation *invocation, struct error *error);
};

extern const struct cli_option cli_options[OPTION_COUNT];
extern const struct command commands[];
extern const size_t command_count;

/* Prints the warnings of the file that has been read. */
void print_warnings(const struct config *config);

/* Each leaves `value` as it is if the option is absent. A bare time counts in `bare_us`. */
bool number_option(const struct invocation *invocation, enum option_id id, u32 low, u32 high,
                   u32 *value, struct error *error);
bool time_option(const struct invocation *invocation, enum option_id id, u32 bare_us, u32 low_us,
                 u32 high_us, u32 *value_us, struct error *error);

int run_ping(const struct invocation *invocation, struct error *error);
int run_capture(const struct invocation *invocation, struct error *error);
int run_call(const struct invocation *invocation, struct error *error);
int run_attach(const struct invocation *invocation, struct error *error);
int run_agent(const struct invocation *invocation, struct error *error);
int run_reload(const struct invocation *invocation, struct error *error);
int run_detach(const struct invocation *invocation, struct error *error);
int run_show(const struct invocation *invocation, struct error *error);
int run_metrics(const struct invocation *invocation, struct error *error);
int run_check(const struct invocation *invocation, struct error *error);
int run_compress(const struct invocation *invocation, struct error *error);
int run_decompress(const struct invocation *invocation, struct error *error);
int run_estimate(const struct invocation *invocation, struct error *error);
