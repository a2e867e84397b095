/* The kernel's routes to the peers, and to the prefixes that the rules match. */
#include <string.h>

#include "preflight/inspection.h"

static bool is_first_with_peer(const struct config *config, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (address_equal(&config->pseudowires[i].peer, &config->pseudowires[index].peer))
            return false;
    return true;
}

static void check_peer(struct inspection *inspection, const struct address *peer,
                       const struct path *path)
{
    if (path->down.reason == PW_DOWN_NO_ROUTE || !path->routed_on)
        finding(inspection, "peer %s: %s: %s" FIX "ip route replace %s via GATEWAY dev %s",
                address_text(peer).text, pw_down_text(path->down.reason), path->down.detail,
                address_text(peer).text, inspection->config->node.core.names[0]);
    else
        fprintf(inspection->out, "peer %s: by %s on %s\n", address_text(peer).text,
                address_text(&path->next_hop).text, path->interface);
}

/* What is not compressed follows the kernel's route, and in the tc path everything does. */
static void check_destinations(struct inspection *inspection)
{
    const struct config *config = inspection->config;

    for (size_t i = 0; i < config->match_count; i++) {
        const struct match *match = &config->matches[i];
        const struct address *next_hop = &inspection->wiring.paths[match->pseudowire].next_hop;
        const bool repeats = i && !memcmp(&match[-1].to, &match->to, sizeof(match->to));

        if (match->to.length && !inspection->wiring.routed[i] && !repeats)
            finding(inspection,
                    "no route covers %s, so packets there that are not compressed are lost" FIX
                    "ip route add %s via %s",
                    prefix_text(&match->to).text, prefix_text(&match->to).text,
                    next_hop->version == match->to.address.version ? address_text(next_hop).text
                                                                   : "GATEWAY");
    }
}

void check_routes(struct inspection *inspection)
{
    const struct config *config = inspection->config;

    for (size_t i = 0; i < config->pseudowire_count; i++)
        if (is_first_with_peer(config, i))
            check_peer(inspection, &config->pseudowires[i].peer, &inspection->wiring.paths[i]);
    for (size_t i = 0; i < config->pseudowire_count; i++)
        if (inspection->wiring.paths[i].down.reason == PW_DOWN_NO_TUNNEL &&
            !pw_rides_lsp(&inspection->wiring.pws[i].config))
            finding(inspection, "pseudowire %s: %s", config->pseudowires[i].name,
                    inspection->wiring.paths[i].down.detail);
    check_destinations(inspection);
}
