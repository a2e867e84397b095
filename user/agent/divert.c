/* Where a child begins. */
#include <string.h>
#include <sys/prctl.h>

#include "agent/agent.h"
#include "agent/child.h"
#include "agent/http_child.h"
#include "agent/ldp_child.h"
#include "agent/rohc_child.h"

struct role {
    const char *name;
    bool (*run)(struct event_base *base, const char *user, struct error *error);
};

static const struct role roles[] = {
    {LDP_CHILD_NAME, ldp_child_run},
    {HTTP_CHILD_NAME, http_child_run},
    {ROHC_CHILD_NAME, rohc_child_run},
};

static bool play(const struct role *role, const char *user, struct error *error)
{
    struct event_base *base = event_base_new();

    prctl(PR_SET_NAME, role->name, 0, 0, 0);
    return base ? role->run(base, user, error) : fail(error, "cannot make an event loop");
}

void agent_divert_child(int argc, char **argv)
{
    struct error error;

    for (size_t i = 0; argc == 2 && i < ARRAY_SIZE(roles); i++)
        if (strcmp(argv[0], roles[i].name) == 0)
            child_exit(roles[i].name, play(&roles[i], argv[1], &error), &error);
}
