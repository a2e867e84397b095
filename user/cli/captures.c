/* The commands that work on capture files. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "cli/command.h"
#include "config/keys.h"
#include "offline/convert.h"
#include "offline/estimate.h"
#include "offline/framing.h"

static void carry_on(int signal)
{
    (void)signal;
}

/*
 * Ctrl-C is how `tcpdump -w - | hcpw ...` ends. It stops tcpdump, whose end of file then brings
 * the result. A second one stops hcpw.
 */
static bool prepare_input(const char *path, struct error *error)
{
    const struct sigaction once = {.sa_handler = carry_on, .sa_flags = SA_RESETHAND | SA_RESTART};
    struct stat status;

    if (strcmp(path, "-") != 0)
        return true;
    if (fstat(STDIN_FILENO, &status) == 0 && S_ISFIFO(status.st_mode))
        sigaction(SIGINT, &once, NULL);
    return !isatty(STDIN_FILENO) ||
           fail(error, "- needs a capture on standard input, not a terminal");
}

/* Options of another scheme are checked but have no effect, as in the configuration. */
static bool tune_compressor(const struct invocation *invocation, struct endpoint_settings *settings,
                            struct error *error)
{
    const struct pw_type *const type = pw_type_of(settings->kind);
    struct hc_limits *const limits = &settings->remote;
    u32 loss_burst = settings->options.loss_burst;

    if (!number_option(invocation, OPTION_CONTEXTS, 1, type->max_contexts, &limits->contexts,
                       error) ||
        !number_option(invocation, OPTION_LOSS_BURST, 0, MAX_LOSS_BURST, &loss_burst, error))
        return false;
    if (invocation->options[OPTION_HEADER_CHECKSUM] &&
        invocation->options[OPTION_OMIT_HEADER_CHECKSUM])
        return fail(error, "--header-checksum and --omit-header-checksum contradict each other");
    if (invocation->options[OPTION_CONTEXTS])
        limits->tcp_contexts = MIN(limits->contexts, type->max_tcp_contexts);
    if (invocation->options[OPTION_NO_REORDERING])
        settings->options.reordering = false;
    if (type_has_key(type, KEY_LOSS_BURST)) {
        settings->options.loss_burst = loss_burst;
        settings->options.header_checksum = !invocation->options[OPTION_OMIT_HEADER_CHECKSUM];
    }
    return true;
}

static bool bundle_option(const struct invocation *invocation, u32 *bundle_us, struct error *error)
{
    return time_option(invocation, OPTION_BUNDLE, US_PER_MS, LEAST_BUNDLE_US, MOST_BUNDLE_US,
                       bundle_us, error);
}

static bool describe(const struct invocation *invocation, struct conversion *conversion,
                     struct error *error)
{
    const char *const scheme = invocation->options[OPTION_SCHEME];
    const char *const framing = invocation->options[OPTION_FRAMING] ?: framings[0].name;
    const struct pw_type *const type = pw_type_named(scheme);

    if (!type || !type->host_codec)
        return fail(error, "--scheme: expected %s, not \"%s\"", cli_options[OPTION_SCHEME].summary,
                    printable(scheme).text);
    conversion->framing = framing_named(framing);
    if (!conversion->framing)
        return fail(error, "--framing: expected %s, not \"%s\"",
                    cli_options[OPTION_FRAMING].summary, printable(framing).text);
    conversion->settings = capture_settings(type->kind);
    if (conversion->kernel && type->engine)
        return fail(error, "--kernel: %s runs in user space, and has no BPF program", type->name);
    if (conversion->compress)
        return tune_compressor(invocation, &conversion->settings, error) &&
               bundle_option(invocation, &conversion->bundle_us, error);
    conversion->settings.local = hc_widest_limits(type->kind);
    return true;
}

static int run_conversion(const struct invocation *invocation, bool compress, struct error *error)
{
    struct conversion conversion = {
        .compress = compress,
        .kernel = invocation->options[OPTION_KERNEL],
        .inner = invocation->options[OPTION_INNER],
        .input = invocation->operands[0],
        .output = invocation->operands[1],
    };
    struct conversion_totals totals;

    if (!describe(invocation, &conversion, error) || !prepare_input(conversion.input, error))
        return EXIT_USAGE;

    const bool done = convert(&conversion, &totals, error);

    if (done || totals.frames)
        print_totals(stderr, &conversion, &totals);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

int run_compress(const struct invocation *invocation, struct error *error)
{
    return run_conversion(invocation, true, error);
}

int run_decompress(const struct invocation *invocation, struct error *error)
{
    return run_conversion(invocation, false, error);
}

int run_estimate(const struct invocation *invocation, struct error *error)
{
    struct estimate estimate;
    u32 bundle_us = 0;

    if (!bundle_option(invocation, &bundle_us, error) ||
        !prepare_input(invocation->operands[0], error))
        return EXIT_USAGE;

    const bool done = estimate_capture(invocation->operands[0], invocation->options[OPTION_INNER],
                                       bundle_us, &estimate, error);

    if (!done && !estimate.packets)
        return EXIT_FAILURE;
    if (!invocation->options[OPTION_JSON])
        print_estimate(stdout, &estimate);
    else if (!print_estimate_json(stdout, &estimate, error))
        return EXIT_FAILURE;
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
