#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/agent.h"
#include "base/log.h"
#include "cli/arguments.h"
#include "cli/help.h"

#define VERSION "0.1.0"

/* A file that was named may be a slip of the pen, and must not lead to the default instance. */
static bool has_no_file(const struct invocation *invocation)
{
    return !invocation->options[OPTION_CONFIG] && access(invocation->config_path, F_OK) != 0 &&
           errno == ENOENT;
}

static struct config *read_config(const struct invocation *invocation, struct error *error)
{
    struct config *config = config_load(invocation->config_path, error);

    if (config || !invocation->command->despite_errors)
        return config;
    config = has_no_file(invocation) ? config_default() : config_salvage(invocation->config_path);
    if (config) {
        log_line(LOG_WARNING, "%s", error->text);
        *error->text = '\0';
    }
    return config;
}

static int run(struct invocation *invocation, struct error *error)
{
    const struct command *const command = invocation->command;
    struct config *config = NULL;

    if (invocation->options[OPTION_HELP]) {
        print_help(stdout, command);
        return EXIT_SUCCESS;
    }
    if (invocation->options[OPTION_VERSION]) {
        puts("hcpw " VERSION);
        return EXIT_SUCCESS;
    }
    if (command->options & TAKES(CONFIG)) {
        config = read_config(invocation, error);
        if (!config)
            return EXIT_FAILURE;
    }
    invocation->config = config;

    const int status = command->run(invocation, error);

    config_free(config);
    return status;
}

int main(int argc, char **argv)
{
    struct invocation invocation;
    struct error error = {""};
    int status = EXIT_USAGE;

    agent_divert_child(argc, argv);
    if (parse_arguments(argc, argv, &invocation, &error))
        status = run(&invocation, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EXIT_SUCCESS) {
        fail_errno(&error, errno, "cannot write to standard output");
        status = EXIT_FAILURE;
    }
    if (status != EXIT_SUCCESS && *error.text)
        log_line(LOG_ERR, "%s", error.text);
    if (status == EXIT_USAGE)
        print_usage(stderr, invocation.command);
    else if (status != EXIT_SUCCESS && *error.text && invocation.command &&
             invocation.command->error_status)
        status = invocation.command->error_status;
    return status;
}
