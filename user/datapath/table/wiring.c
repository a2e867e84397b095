#include "datapath/table/wiring.h"

#include <errno.h>
#include <stdlib.h>

struct pw *pws_from_config(const struct config *config, struct error *error)
{
    struct pw *pws = calloc(config->pseudowire_count + 1, sizeof(*pws));

    if (!pws)
        fail_errno(error, ENOMEM, "cannot describe %zu pseudowires", config->pseudowire_count);
    for (size_t i = 0; pws && i < config->pseudowire_count; i++)
        pws[i] = pw_from_config(&config->pseudowires[i]);
    return pws;
}

bool wiring_start(struct wiring *wiring, const struct config *config, const struct pw *pws,
                  struct error *error)
{
    *wiring = (struct wiring){
        .config = config,
        .pws = pws,
        .paths = calloc(config->pseudowire_count + 1, sizeof(*wiring->paths)),
        .attachments = calloc(config->pseudowire_count + 1, sizeof(*wiring->attachments)),
        .routed = calloc(config->match_count + 1, sizeof(*wiring->routed)),
    };
    return (wiring->paths && wiring->attachments && wiring->routed) ||
           fail_errno(error, ENOMEM, "cannot describe %zu pseudowires", config->pseudowire_count);
}

void wiring_free(struct wiring *wiring)
{
    free(wiring->paths);
    free(wiring->attachments);
    free(wiring->routed);
    free(wiring->local);
    *wiring = (struct wiring){0};
}
