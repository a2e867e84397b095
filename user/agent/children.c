/* Where a child begins. */
#include <string.h>
#include <sys/prctl.h>

#include "agent/agent.h"
#include "agent/http_child.h"
#include "agent/protocols.h"
#include "process/child.h"
#include "slowpath/process/child.h"

struct role {
    const char *name;
    bool (*run)(struct event_base *base, const char *user, struct error *error);
};

static const struct role roles[] = {
    {HTTP_CHILD_NAME, http_child_run},
    {SLOWPATH_CHILD_NAME, slowpath_child_run},
};

static void play_if_named(struct role role, char **argv)
{
    struct error error = {"cannot make an event loop"};

    if (strcmp(argv[0], role.name) != 0)
        return;

    struct event_base *base = event_base_new();

    prctl(PR_SET_NAME, role.name, 0, 0, 0);
    child_exit(role.name, base && role.run(base, argv[1], &error), &error);
}

void agent_divert_child(int argc, char **argv)
{
    if (argc != 2)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(roles); i++)
        play_if_named(roles[i], argv);
    FOR_EACH_PROTOCOL(i)
        play_if_named(
            (struct role){control_protocols[i]->child_name, control_protocols[i]->run_child}, argv);
}
