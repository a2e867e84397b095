/* Checks each [tunnel], and each pseudowire that needs RSVP-TE. */
#include <string.h>

#include "base/text.h"
#include "config/parser.h"

/* These are for a pseudowire that has a PW label, or an associated channel. */
static const enum key_id not_on_own_lsp[] = {KEY_PW_ID,     KEY_GROUP_ID,  KEY_IN_LABEL,
                                             KEY_OUT_LABEL, KEY_TRANSPORT, KEY_TUNNEL_LABELS,
                                             KEY_MTU,       KEY_BFD,       KEY_BFD_INTERVAL};

static bool check_far_end(const struct parser *parser, const struct origin *origin, enum key_id id,
                          const struct address *peer)
{
    const struct node_config *const node = &parser->config->node;

    if (!node->rsvp.count)
        return reject_key(parser, &parser->node, KEY_RSVP,
                          "missing; expected in [node], since line %u needs RSVP-TE",
                          origin->heading);
    return (peer->version == 4 && !address_equal(peer, &node->router_id)) ||
           reject_key(parser, origin, id, "expected the far edge's IPv4 router-id");
}

static bool check_tunnel(const struct parser *parser, size_t index)
{
    const struct origin *const origin = &parser->tunnels[index];
    const struct tunnel_config *const tunnel = &parser->config->tunnels[index];

    if (!origin->lines[KEY_TUNNEL_PEER])
        return reject_key(parser, origin, KEY_TUNNEL_PEER, "missing; expected in [tunnel %s]",
                          tunnel->name);
    return check_far_end(parser, origin, KEY_TUNNEL_PEER, &tunnel->peer);
}

static bool check_rider(const struct parser *parser, size_t index)
{
    const struct origin *const origin = &parser->pseudowires[index];
    const struct pw_config *const pw = &parser->config->pseudowires[index];
    const struct tunnel_config *const tunnel = config_tunnel(parser->config, pw->tunnel);

    if (!tunnel)
        return reject_key(parser, origin, KEY_TUNNEL, "there is no [tunnel %s]",
                          printable(pw->tunnel).text);
    if (!address_equal(&tunnel->peer, &pw->peer))
        return reject_key(parser, origin, KEY_TUNNEL, "%s leads to %s; expected one to the peer",
                          tunnel->name, address_text(&tunnel->peer).text);
    return (!pw->has_tunnel_labels && pw->transport == TRANSPORT_MPLS) ||
           reject_key(parser, origin, KEY_TUNNEL,
                      "not expected with tunnel-labels or transport = udp");
}

static bool is_label_taken(const struct config *config, u32 label)
{
    for (size_t i = 0; i < config->pseudowire_count; i++)
        if (config->pseudowires[i].in_label == label)
            return true;
    for (u32 i = 0; i < config->node.local_label_count; i++)
        if (config->node.local_labels[i] == label)
            return true;
    return label >= config->node.label_range.first && label <= config->node.label_range.last;
}

/*
 * The label names the contexts, so it follows from the peer's address. After a reboot, what a peer
 * still sends then meets its own contexts and nobody else's.
 */
static bool choose_label(const struct parser *parser, struct pw_config *pw)
{
    const struct label_range range = parser->config->node.rsvp_labels;
    const u32 size = range.last - range.first + 1;

    for (u32 probe = 0; probe < size; probe++) {
        const u32 label = range.first + (address_hash(&pw->peer) % size + probe) % size;

        if (!is_label_taken(parser->config, label)) {
            pw->in_label = label;
            return true;
        }
    }
    return reject_key(parser, &parser->node, KEY_RSVP_LABELS,
                      "expected a label for %s that is outside label-range and not in use",
                      pw->name);
}

static bool check_own_lsp(const struct parser *parser, size_t index)
{
    const struct origin *const origin = &parser->pseudowires[index];
    struct pw_config *const pw = &parser->config->pseudowires[index];

    for (size_t i = 0; i < ARRAY_SIZE(not_on_own_lsp); i++)
        if (origin->lines[not_on_own_lsp[i]])
            return reject_key(parser, origin, not_on_own_lsp[i], "not expected with type = %s",
                              pw_type_of(pw->kind)->name);
    if (config_tunnel(parser->config, pw->name))
        return reject(parser, origin->heading, "pseudowire",
                      "%s is a [tunnel] too; expected a name of its own", pw->name);
    return check_far_end(parser, origin, KEY_PEER, &pw->peer) && choose_label(parser, pw);
}

bool check_tunnels(const struct parser *parser)
{
    const struct config *const config = parser->config;
    size_t count = config->tunnel_count;

    for (u32 i = 0; i < config->node.rsvp.count; i++)
        if (!interface_list_has(&config->node.core, config->node.rsvp.names[i]))
            return reject_key(parser, &parser->node, KEY_RSVP, "expected %s in core too",
                              config->node.rsvp.names[i]);
    if (config->node.rsvp_class == RSVP_SESSION_ATTRIBUTE_CLASS)
        return reject_key(parser, &parser->node, KEY_RSVP_CLASS,
                          "%d is SESSION_ATTRIBUTE; expected a class that is not assigned",
                          RSVP_SESSION_ATTRIBUTE_CLASS);
    for (size_t i = 0; i < config->tunnel_count; i++)
        if (!check_tunnel(parser, i))
            return false;
    for (size_t i = 0; i < config->pseudowire_count; i++) {
        const bool has_own = pw_type_of(config->pseudowires[i].kind)->has_own_lsp;

        if (has_own && ++count > MAX_TUNNELS)
            return reject_key(parser, &parser->pseudowires[i], KEY_TYPE,
                              "expected at most %d of these and tunnels together", MAX_TUNNELS);
        if ((*config->pseudowires[i].tunnel && !check_rider(parser, i)) ||
            (has_own && !check_own_lsp(parser, i)))
            return false;
    }
    return true;
}
