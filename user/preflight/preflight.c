#include "preflight/preflight.h"

#include <linux/netlink.h>
#include <stdarg.h>
#include <stdlib.h>

#include "base/text.h"
#include "datapath/table/survey.h"
#include "preflight/inspection.h"

void finding(struct inspection *inspection, const char *format, ...)
{
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    fprintf(inspection->out, "warning: %s\n", text);
    inspection->findings++;
}

static void report(struct inspection *inspection)
{
    check_node(inspection);
    check_path(inspection);
    check_interfaces(inspection);
    check_routes(inspection);
    if (inspection->findings)
        fprintf(inspection->out, "this machine: %u warning%s\n", inspection->findings,
                plural(inspection->findings));
    else
        fputs("this machine: ready\n", inspection->out);
}

static bool look(struct inspection *inspection, const struct pw *pws, struct error *error)
{
    const struct config *config = inspection->config;

    inspection->netlink = netlink_open(NETLINK_ROUTE, error);
    if (!inspection->netlink || !net_links_read(inspection->netlink, &inspection->links, error) ||
        !hooks_find(inspection->netlink, runtime_instance(config->node.runtime_dir),
                    &inspection->attached, error))
        return false;
    path_choice_judge_ports(&inspection->path, &config->node, &inspection->links,
                            &inspection->attached);
    return ports_list(config, &inspection->links, &(struct recirc){0}, !*inspection->path.unfit,
                      &inspection->ports, error) &&
           wiring_start(&inspection->wiring, config, pws, error) &&
           survey(inspection->netlink, &inspection->links, &inspection->hidden_routes,
                  &inspection->wiring, error);
}

bool preflight(const struct config *config, FILE *out, u32 *findings, struct error *error)
{
    struct inspection inspection = {.config = config, .out = out};
    struct error missing;

    *findings = 0;
    if (!programs_permitted(&missing)) {
        fputs("this machine: not looked at; run it as root for that\n", out);
        return true;
    }

    struct pw *pws = pws_from_config(config, error);
    const bool done = pws && look(&inspection, pws, error);

    if (done)
        report(&inspection);
    *findings = inspection.findings;
    wiring_free(&inspection.wiring);
    path_choice_close(&inspection.path);
    hooks_close(&inspection.attached);
    ports_free(&inspection.ports);
    net_links_free(&inspection.links);
    netlink_close(inspection.netlink);
    free(pws);
    return done;
}
