#include <stdlib.h>

#include "base/log.h"
#include "cli/command.h"
#include "datapath/datapath.h"
#include "datapath/table/wiring.h"

/* Nobody is left to say it later, so each pseudowire that will not carry traffic is named now. */
static void report_idle(const struct datapath *datapath, const struct config *config)
{
    struct log_limit limit = {0};

    for (size_t i = 0; i < config->pseudowire_count; i++) {
        const struct pw_config *pw = &config->pseudowires[i];
        const struct pw_down *down = &datapath_record(datapath, pw->name)->down;

        if (pw->bundle_us && !pw_is_leased(pw))
            log_limited(&limit, LOG_NOTICE, "pseudowire %s sends bundles only under `hcpw agent`",
                        pw->name);
        if (pw_is_leased(pw) || pw->bfd == BFD_ALWAYS)
            log_limited(&limit, LOG_NOTICE, "pseudowire %s needs `hcpw agent`", pw->name);
        else if (down->reason)
            log_limited(&limit, LOG_WARNING, "pseudowire %s is down: %s: %s", pw->name,
                        pw_down_text(down->reason), down->detail);
    }
}

int run_attach(const struct invocation *invocation, struct error *error)
{
    const struct config *config = invocation->config;
    struct pw *pws = pws_from_config(config, error);
    struct datapath *datapath = pws ? datapath_open(config->node.runtime_dir, error) : NULL;
    const bool done = datapath && datapath_apply(datapath, config, pws, error);

    if (done) {
        print_warnings(config);
        report_idle(datapath, config);
    }
    datapath_close(datapath);
    free(pws);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

int run_detach(const struct invocation *invocation, struct error *error)
{
    struct datapath *datapath = datapath_open(invocation->config->node.runtime_dir, error);
    const bool done = datapath && datapath_detach(datapath, error);

    datapath_close(datapath);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
