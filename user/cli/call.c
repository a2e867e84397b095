/* `call add` and `call remove`, by which a call agent asks before a call starts. */
#include <stdlib.h>
#include <string.h>

#include "agent/control.h"
#include "base/clock.h"
#include "base/text.h"
#include "cli/command.h"
#include "pw/flow.h"

#define EXIT_REFUSED 1
#define ASK_EVERY_MS 2
#define PATIENCE_MS  8000 /* longer than the agent takes to give up on the peer */

static int add_call(const char *runtime_dir, const char *request, struct error *error)
{
    const u64 end_ms = monotonic_ms() + PATIENCE_MS;
    char verdict[2 * PW_DETAIL_SIZE] = "";

    while (!*verdict && monotonic_ms() < end_ms) {
        FILE *const out = fmemopen(verdict, sizeof(verdict) - 1, "w");
        const bool asked =
            out && control_ask(runtime_dir, CONTROL_CALL_ADD, request, out, error) == CONTROL_DONE;

        if (!out || fclose(out) || !asked)
            return EXIT_USAGE;
        if (!*verdict)
            sleep_until_ms(monotonic_ms() + ASK_EVERY_MS);
    }
    if (!*verdict)
        control_ask(runtime_dir, CONTROL_CALL_REMOVE, request, stdout, error);
    fputs(*verdict ? verdict : VERDICT_REFUSED ": there was no answer in time\n", stdout);
    return strncmp(verdict, VERDICT_ADMITTED, strlen(VERDICT_ADMITTED)) ? EXIT_REFUSED
                                                                        : EXIT_SUCCESS;
}

int run_call(const struct invocation *invocation, struct error *error)
{
    const char *const runtime_dir = invocation->config->node.runtime_dir;
    const char *const action = invocation->operands[0];
    char request[512];

    snprintf(request, sizeof(request), "%s %s", invocation->operands[1], invocation->operands[2]);
    for (char *const *word = invocation->rest; *word; word++)
        text_append(request, sizeof(request), " %s", *word);
    if (!strcmp(action, "add"))
        return add_call(runtime_dir, request, error);
    if (strcmp(action, "remove") != 0)
        fail(error, "expected add or remove, not \"%s\"", printable(action).text);
    else if (control_ask(runtime_dir, CONTROL_CALL_REMOVE, request, stdout, error) == CONTROL_DONE)
        return EXIT_SUCCESS;
    return EXIT_USAGE;
}
