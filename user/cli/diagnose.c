/* `ping` and `capture`. */
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "cli/command.h"
#include "datapath/datapath.h"
#include "diagnose/ping.h"
#include "diagnose/tap.h"
#include "oam/echo.h"
#include "status/status.h"

#define DEFAULT_PINGS   5
#define LONGEST_WAIT_US (3600 * US_PER_SECOND)

static volatile sig_atomic_t stop;

static void on_signal(int number UNUSED)
{
    stop = true;
}

static void stop_on_signals(void)
{
    const struct sigaction once = {.sa_handler = on_signal, .sa_flags = SA_RESETHAND};

    sigaction(SIGINT, &once, NULL);
    sigaction(SIGTERM, &once, NULL);
    sigaction(SIGHUP, &once, NULL);
}

/* Returns NULL, and leaves `maps` closed, unless the pseudowire is attached. */
static struct status *find_pseudowire(const struct invocation *invocation, const char *name,
                                      struct maps *maps, struct error *error)
{
    if (!datapath_peek(invocation->config->node.runtime_dir, maps, error))
        return NULL;

    struct status *const status = status_read(maps, error);

    if (status && status_keep_only(status, name, error))
        return status;
    status_free(status);
    maps_close(maps);
    return NULL;
}

int run_ping(const struct invocation *invocation, struct error *error)
{
    const struct node_config *const node = &invocation->config->node;
    struct maps maps;
    struct ping_plan plan = {&maps,
                             .runtime_dir = node->runtime_dir,
                             .user = node->user,
                             .count = DEFAULT_PINGS,
                             .interval_us = US_PER_SECOND,
                             .timeout_us = 2 * US_PER_SECOND,
                             .stop = &stop};
    bool answered = false;

    if (!number_option(invocation, OPTION_HOW_MANY, 0, UINT32_MAX, &plan.count, error) ||
        !number_option(invocation, OPTION_SIZE, 0, ECHO_MOST_SIZE, &plan.size, error) ||
        !time_option(invocation, OPTION_INTERVAL, US_PER_SECOND, US_PER_MS, LONGEST_WAIT_US,
                     &plan.interval_us, error) ||
        !time_option(invocation, OPTION_TIMEOUT, US_PER_SECOND, US_PER_MS, LONGEST_WAIT_US,
                     &plan.timeout_us, error))
        return EXIT_USAGE;

    struct status *const status =
        find_pseudowire(invocation, invocation->operands[0], &maps, error);

    if (!status)
        return EXIT_FAILURE;
    plan.record = status_record(status, 0);
    stop_on_signals();

    const bool done = ping_run(&plan, stdout, &answered, error);

    status_free(status);
    maps_close(&maps);
    return done && answered ? EXIT_SUCCESS : EXIT_FAILURE;
}

int run_capture(const struct invocation *invocation, struct error *error)
{
    struct tap_plan plan = {invocation->config->node.runtime_dir, invocation->name,
                            invocation->options[OPTION_WRITE], .stop = &stop};

    if (!number_option(invocation, OPTION_HOW_MANY, 0, UINT32_MAX, &plan.count, error))
        return EXIT_USAGE;
    if (!strcmp(plan.path, "-") && isatty(STDOUT_FILENO)) {
        fail(error, "will not write a capture to a terminal; name a file, or use a pipe");
        return EXIT_FAILURE;
    }
    if (plan.name) {
        struct maps maps;
        struct status *const status = find_pseudowire(invocation, plan.name, &maps, error);

        if (!status)
            return EXIT_FAILURE;
        status_free(status);
        maps_close(&maps);
    }
    stop_on_signals();
    signal(SIGPIPE, SIG_IGN);
    return tap_run(&plan, stderr, error) ? EXIT_SUCCESS : EXIT_FAILURE;
}
