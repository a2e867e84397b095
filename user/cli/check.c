#include <stdlib.h>

#include "base/log.h"
#include "base/text.h"
#include "cli/command.h"
#include "datapath/table/table.h"
#include "preflight/preflight.h"

void print_warnings(const struct config *config)
{
    for (size_t i = 0; i < config->warning_count; i++)
        log_line(LOG_WARNING, "%s", config->warnings[i].text);
}

int run_check(const struct invocation *invocation, struct error *error)
{
    const struct config *config = invocation->config;
    const struct printable name = printable(invocation->config_path);
    struct error why;
    u32 findings;

    if (!table_check_limits(config, &why)) {
        fail(error, "%s: %s", name.text, why.text);
        return EXIT_FAILURE;
    }
    print_warnings(config);
    printf("%s: valid, with %zu pseudowire%s\n", name.text, config->pseudowire_count,
           plural(config->pseudowire_count));
    /* The file may be meant for another machine, so what is found here never makes it invalid. */
    if (!preflight(config, stdout, &findings, error))
        return EXIT_FAILURE;
    if (!invocation->options[OPTION_STRICT] || (!config->warning_count && !findings))
        return EXIT_SUCCESS;
    fail(error, "%s: --strict allows no warning", name.text);
    return EXIT_FAILURE;
}
