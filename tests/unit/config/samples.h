/* Pieces of configuration, and what a test can expect of them. */
#pragma once

#include <criterion/criterion.h>
#include <string.h>

#include "config/config.h"

/* Lines 1 to 4, then 5 to 8, then 9 and 10. */
#define NODE           "[node]\nrouter-id = 192.0.2.1\naccess = lan0\ncore = wan0\n"
#define PW(name, type) "[pseudowire " name "]\ntype = " type "\npeer = 192.0.2.2\n"
#define VOICE          PW("voice", "ecrtp") "match = udp\n"
#define LABELS         "in-label = 2001\nout-label = 2002\n"
#define VALID          NODE VOICE LABELS

static inline struct config *accepted_octets(const void *text, size_t size)
{
    struct error error = {""};
    struct config *const config = config_parse("f", text, size, &error);

    cr_assert(config, "%s", error.text);
    return config;
}

static inline struct config *accepted(const char *text)
{
    return accepted_octets(text, strlen(text));
}

static inline void expect_rejected(const void *text, size_t size, const char *start)
{
    struct error error = {""};
    struct config *const config = config_parse("f", text, size, &error);

    cr_expect(!config && strncmp(error.text, start, strlen(start)) == 0, "wanted %s\n got %s",
              start, error.text);
    config_free(config);
}

/* The file is valid, and draws just this warning; or none, if it is NULL. */
static inline void expect_warning(const char *text, const char *warning)
{
    struct config *const config = accepted(text);

    cr_expect_eq(config->warning_count, warning != NULL, "%.300s", text);
    cr_expect_str_eq(config->warnings[0].text, warning ?: "");
    config_free(config);
}
