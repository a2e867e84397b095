#include <stdlib.h>
#include <string.h>

#include "agent/control.h"
#include "base/text.h"
#include "cli/command.h"
#include "datapath/datapath.h"
#include "status/status.h"

typedef bool printer(const struct status *status, bool json, FILE *out, struct error *error);

static int print_status(const struct invocation *invocation, printer *print, struct error *error)
{
    struct maps maps;

    if (!datapath_peek(invocation->config->node.runtime_dir, &maps, error))
        return EXIT_FAILURE;

    struct status *status = status_read(&maps, error);
    const bool done = status &&
                      (!invocation->name || status_keep_only(status, invocation->name, error)) &&
                      print(status, invocation->options[OPTION_JSON], stdout, error);

    status_free(status);
    maps_close(&maps);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

static enum control_outcome ask_agent(const struct invocation *invocation,
                                      enum control_request request, struct error *error)
{
    return control_ask(invocation->config->node.runtime_dir, request, "", stdout, error);
}

static int show_protocol(const struct invocation *invocation, bool is_ldp, struct error *error)
{
    static const enum control_request requests[][2] = {
        {CONTROL_SHOW_TUNNELS, CONTROL_SHOW_TUNNELS_JSON},
        {CONTROL_SHOW_LDP, CONTROL_SHOW_LDP_JSON}};
    const enum control_request request = requests[is_ldp][!!invocation->options[OPTION_JSON]];

    return ask_agent(invocation, request, error) == CONTROL_DONE ? EXIT_SUCCESS : EXIT_FAILURE;
}

int run_show(const struct invocation *invocation, struct error *error)
{
    const char *topic = invocation->operands[0] ?: "pseudowires";
    const bool brief = invocation->options[OPTION_BRIEF];

    if (brief && strcmp(topic, "pseudowires") != 0) {
        fail(error, "show %s does not take --brief", topic);
        return EXIT_USAGE;
    }
    if (strcmp(topic, "flows") == 0)
        return print_status(invocation, status_print_flows, error);
    if (strcmp(topic, "circuits") == 0)
        return print_status(invocation, status_print_circuits, error);
    if (strcmp(topic, "pseudowires") == 0)
        return print_status(invocation, brief ? status_print_brief : status_print_pseudowires,
                            error);
    if (invocation->name) {
        fail(error, "unexpected argument \"%s\"", printable(invocation->name).text);
        return EXIT_USAGE;
    }
    return show_protocol(invocation, !strcmp(topic, "ldp"), error);
}

static bool print_metrics(const struct status *status, bool json, FILE *out, struct error *error)
{
    (void)json;
    (void)error;
    status_print_metrics(status, out);
    return true;
}

int run_metrics(const struct invocation *invocation, struct error *error)
{
    /* Only an agent knows its peers. The rest is in the maps, with or without one. */
    if (ask_agent(invocation, CONTROL_METRICS, error) == CONTROL_DONE)
        return EXIT_SUCCESS;
    return print_status(invocation, print_metrics, error);
}
