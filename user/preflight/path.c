/* Which path the packets will take, and what they will bypass or meet on it. */
#include "preflight/inspection.h"

static struct net_findings find_bypassed(struct inspection *inspection)
{
    struct net_findings findings = {0};

    net_policy_find(&inspection->path.policy, &findings);
    for (size_t i = 0; i < inspection->ports.count; i++) {
        const struct served_port *port = &inspection->ports.items[i];

        if (port->by_xdp)
            path_find_on_port(inspection->netlink, port->link, port->role, &inspection->attached,
                              &findings);
    }
    return findings;
}

static void foresee_auto(struct inspection *inspection)
{
    const struct net_findings findings = find_bypassed(inspection);

    if (*inspection->path.unfit)
        fprintf(inspection->out, "path: tc, since %s\n", inspection->path.unfit);
    else if (findings.count)
        fprintf(inspection->out, "path: tc, since XDP would bypass %s\n", findings.what[0]);
    else
        fputs("path: xdp while the agent runs, and otherwise tc\n", inspection->out);
}

static void list_bypassed(struct inspection *inspection)
{
    const struct net_findings findings = find_bypassed(inspection);

    for (u32 i = 0; i < findings.count; i++)
        finding(inspection, "path = xdp bypasses %s" FIX "leave out `path`, to let hcpw choose",
                findings.what[i]);
}

void check_path(struct inspection *inspection)
{
    const struct config *config = inspection->config;

    if (config->node.path == PATH_AUTO)
        foresee_auto(inspection);
    else if (config->node.path == PATH_XDP && config->match_count)
        list_bypassed(inspection);
}
