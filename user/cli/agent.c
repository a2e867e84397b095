#include "agent/agent.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/control.h"
#include "cli/command.h"
#include "datapath/datapath.h"

int run_agent(const struct invocation *invocation, struct error *error)
{
    return agent_run(invocation->config_path, error) ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* With no agent, applying the difference is what `attach` does; but it must not be the first. */
static int reload_static(const struct invocation *invocation, struct error *error)
{
    struct maps maps;

    if (!datapath_peek(invocation->config->node.runtime_dir, &maps, error))
        return EXIT_FAILURE;
    maps_close(&maps);
    return run_attach(invocation, error);
}

int run_reload(const struct invocation *invocation, struct error *error)
{
    const char *const given = invocation->config_path;
    char directory[PATH_MAX] = "";
    char path[2 * PATH_MAX];

    /* The agent has another working directory. A link stays a link, for it may be moved later. */
    if (given[0] != '/' && !getcwd(directory, sizeof(directory))) {
        fail_errno(error, errno, "cannot find the working directory");
        return EXIT_FAILURE;
    }
    snprintf(path, sizeof(path), "%s%s%s", directory, *directory ? "/" : "", given);

    const enum control_outcome outcome =
        control_ask(invocation->config->node.runtime_dir, CONTROL_RELOAD, path, stdout, error);

    if (outcome == CONTROL_NO_AGENT)
        return reload_static(invocation, error);
    if (outcome != CONTROL_DONE)
        return EXIT_FAILURE;
    print_warnings(invocation->config);
    return EXIT_SUCCESS;
}
