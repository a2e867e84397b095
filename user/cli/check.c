#include <stdlib.h>

#include "base/log.h"
#include "base/text.h"
#include "cli/command.h"
#include "datapath/table.h"
#include "preflight/preflight.h"

int run_check(const struct invocation *invocation, struct error *error)
{
    const size_t count = invocation->config->pseudowire_count;
    struct error why;

    if (!table_check_limits(invocation->config, &why)) {
        fail(error, "%s: %s", printable(invocation->config_path).text, why.text);
        return EXIT_FAILURE;
    }
    for (size_t i = 0; i < invocation->config->warning_count; i++)
        log_line(LOG_WARNING, "%s", invocation->config->warnings[i].text);
    printf("%s: valid, with %zu pseudowire%s\n", printable(invocation->config_path).text, count,
           plural(count));
    /* The file may be meant for another machine, so what is found here never makes it invalid. */
    return preflight(invocation->config, stdout, error) ? EXIT_SUCCESS : EXIT_FAILURE;
}
