/* What can be judged only once the whole file has been read. */
#include <string.h>

#include "config/parser.h"
#include "config/values.h"

/* One pseudowire, with where it stands in the file. */
struct subject {
    struct pw_config *pw;
    const struct origin *origin;
    const char *circuit; /* if it is a port */
};

/* What no two pseudowires may share. */
enum claim {
    CLAIM_IN_LABEL,
    CLAIM_FAR_END, /* a PW ID or a label at a peer */
    CLAIM_PORT,    /* held by the first that names it; others may join if each has its own VLAN */
    CLAIM_VLAN,
    CLAIM_COUNT
};

static struct subject subject_at(const struct parser *parser, size_t index)
{
    struct pw_config *const pw = &parser->config->pseudowires[index];
    const struct pw_type *const type = pw_type_of(pw->kind);

    return (struct subject){pw, &parser->pseudowires[index],
                            type && type->line ? "" : parser->config->circuits[index]};
}

static bool check_node(const struct parser *parser)
{
    const struct node_config *const node = &parser->config->node;
    const struct origin *const origin = &parser->node;

    if (!origin->heading)
        return reject(parser, 1, "node", "missing; expected a [node] section");
    for (enum key_id id = 0; id < KEY_COUNT; id++)
        if (keys[id].section == SECTION_NODE && keys[id].required && !origin->lines[id])
            return reject_key(parser, origin, id, "missing; expected in [node]");
    for (u32 i = 0; i < node->core.count; i++)
        if (interface_list_has(&node->access, node->core.names[i]))
            return reject_key(parser, origin, KEY_CORE,
                              "%s is an access interface too; expected one role for each",
                              node->core.names[i]);
    if (parser->config->match_count && node->path != PATH_TC && !node->access.count)
        return reject_key(
            parser, origin, KEY_ACCESS,
            "missing; expected in [node], since only path = tc takes packets from elsewhere");
    return true;
}

static bool is_compression_key(enum key_id id)
{
    for (size_t i = 0; i < pw_type_count; i++)
        if (pw_types[i]->compresses && type_has_key(pw_types[i], id))
            return true;
    return false;
}

/*
 * Keys of another compression scheme are let through with a warning, so that trying a scheme takes
 * a change of one line. Those of another kind of pseudowire are a mistake.
 */
static bool complete_key(const struct parser *parser, struct subject s, enum key_id id,
                         struct pw_config *defaults)
{
    const struct key *const key = &keys[id];
    const struct pw_type *const type = pw_type_of(s.pw->kind);
    const bool given = s.origin->lines[id];
    const bool applies = type_has_key(type, id);

    if (applies && key->required && !given)
        return reject_key(parser, s.origin, id, "missing; expected in [pseudowire %s]", s.pw->name);
    if (given && !applies) {
        if (!type->compresses || !is_compression_key(id))
            return reject_key(parser, s.origin, id, "not expected with type = %s", type->name);
        warn_key(parser, s.origin, id, "has no effect with type = %s", type->name);
    }
    if (!given || !applies)
        memcpy(field_of(key, s.pw), field_of(key, defaults), key->size);
    return true;
}

static bool complete(const struct parser *parser, struct subject s)
{
    if (!s.origin->lines[KEY_TYPE])
        return reject_key(parser, s.origin, KEY_TYPE, "missing; expected in [pseudowire %s]",
                          s.pw->name);

    struct pw_config defaults = {
        .exp = EXP_FROM_DSCP,
        .bfd_interval_us = DEFAULT_BFD_INTERVAL_US,
        .limits = hc_default_limits(s.pw->kind),
        .options = hc_default_options(s.pw->kind),
        .control_word = true,
        .call_bandwidth = DEFAULT_CALL_BANDWIDTH,
        .padding = true,
    };

    if (pw_type_of(s.pw->kind)->line_defaults)
        defaults.on_line = *pw_type_of(s.pw->kind)->line_defaults;
    s.pw->router_id = parser->config->node.router_id;
    for (enum key_id id = 0; id < KEY_COUNT; id++)
        if (keys[id].section == SECTION_PSEUDOWIRE && !complete_key(parser, s, id, &defaults))
            return false;
    return true;
}

static bool check_signalling(const struct parser *parser, struct subject s)
{
    static const enum key_id labels[] = {KEY_IN_LABEL, KEY_OUT_LABEL};
    const bool signalled = pw_is_signalled(s.pw);

    for (size_t i = 0; !pw_type_of(s.pw->kind)->has_own_lsp && i < ARRAY_SIZE(labels); i++) {
        const bool given = s.origin->lines[labels[i]];

        if (given == signalled)
            return reject_key(parser, s.origin, labels[i],
                              "%s; expected either pw-id, or in-label and out-label",
                              given ? "given beside pw-id" : "missing");
    }
    if (signalled && s.pw->peer.version != 4)
        return reject_key(parser, s.origin, KEY_PEER, "expected an IPv4 address, for LDP");
    if (address_equal(&s.pw->peer, &parser->config->node.router_id))
        return reject_key(parser, s.origin, KEY_PEER,
                          "expected the far edge's address, not this node's router-id");
    return true;
}

static bool check_transport(const struct parser *parser, struct subject s)
{
    if (!s.origin->lines[KEY_LOCAL_ADDRESS])
        return true;
    if (s.pw->transport != TRANSPORT_UDP)
        return reject_key(parser, s.origin, KEY_LOCAL_ADDRESS,
                          "expected only with transport = udp");
    return s.pw->local_address.version == s.pw->peer.version ||
           reject_key(parser, s.origin, KEY_LOCAL_ADDRESS, "expected an IPv%u address, as peer is",
                      s.pw->peer.version);
}

static bool check_bfd(const struct parser *parser, struct subject s)
{
    if (s.origin->lines[KEY_BFD_INTERVAL] && !(pw_offers(s.pw, true) & OFFER_BFD))
        warn_key(parser, s.origin, KEY_BFD_INTERVAL, "has no effect without bfd = yes");
    return s.pw->bfd != BFD_ALWAYS || s.pw->control_word ||
           reject_key(parser, s.origin, KEY_BFD,
                      "expected control-word = yes, without which there is no associated channel");
}

static bool check_attachment(const struct parser *parser, struct subject s)
{
    const struct node_config *const node = &parser->config->node;

    if (interface_list_has(&node->access, s.circuit) || interface_list_has(&node->core, s.circuit))
        return reject_key(parser, s.origin, KEY_CIRCUIT,
                          "%s is in [node] too; expected one role for each interface", s.circuit);
    if (type_has_key(pw_type_of(s.pw->kind), KEY_MATCH) && !s.origin->lines[KEY_MATCH])
        warn_key(parser, s.origin, KEY_MATCH, "missing, so %s only receives", s.pw->name);
    return true;
}

static bool check_payload(const struct parser *parser, struct subject s)
{
    const struct pw_type *const type = pw_type_of(s.pw->kind);
    struct key_error error;

    return !type->validate || type->validate(s.pw, &error) ||
           reject_key(parser, s.origin, error.key, "%s", error.why.text);
}

/* The key by which two pseudowires would be mistaken for each other, or KEY_COUNT. */
static enum key_id clash(struct subject one, struct subject other)
{
    const struct pw_config *const a = one.pw;
    const struct pw_config *const b = other.pw;

    if (a->in_label && a->in_label == b->in_label)
        return KEY_IN_LABEL;
    if (a->pw_id == b->pw_id && a->out_label == b->out_label && address_equal(&a->peer, &b->peer))
        return a->pw_id ? KEY_PW_ID : a->out_label ? KEY_OUT_LABEL : KEY_PEER;
    if (!*one.circuit || strcmp(one.circuit, other.circuit) != 0)
        return KEY_COUNT;
    if (!a->vlan || !b->vlan)
        return KEY_CIRCUIT;
    return a->vlan == b->vlan ? KEY_VLAN : KEY_COUNT;
}

/* Returns false if the pseudowire makes no such claim. */
static bool hash_claim(struct subject s, enum claim claim, u64 *hash)
{
    const u32 far_end = s.pw->pw_id ?: s.pw->out_label;

    switch (claim) {
    case CLAIM_IN_LABEL:
        *hash = hash_octets(HASH_START, &s.pw->in_label, sizeof(s.pw->in_label));
        return s.pw->in_label;
    case CLAIM_FAR_END:
        *hash = hash_octets(address_hash(&s.pw->peer), &far_end, sizeof(far_end));
        return true;
    case CLAIM_PORT:
        *hash = hash_text(s.circuit);
        return *s.circuit;
    default:
        *hash = hash_octets(hash_text(s.circuit), &s.pw->vlan, sizeof(s.pw->vlan));
        return s.pw->vlan;
    }
}

static bool check_claim(const struct parser *parser, size_t index, enum claim claim,
                        struct hash_index *holders)
{
    const struct subject s = subject_at(parser, index);
    u64 hash;

    if (!hash_claim(s, claim, &hash))
        return true;
    FOR_EACH_HASHED(i, holders, hash) {
        const struct subject earlier = subject_at(parser, i);
        const enum key_id id = clash(s, earlier);

        if (id != KEY_COUNT)
            return reject_key(parser, s.origin, id,
                              "duplicate of line %u, in [pseudowire %s]; expected one of its own",
                              earlier.origin->lines[id], earlier.pw->name);
        if (claim == CLAIM_PORT && strcmp(s.circuit, earlier.circuit) == 0)
            return true;
    }
    hash_index_add(holders, hash, index);
    return true;
}

static bool check_pseudowires(const struct parser *parser)
{
    struct hash_index holders[CLAIM_COUNT] = {0};

    for (size_t i = 0; i < parser->config->pseudowire_count; i++) {
        const struct subject s = subject_at(parser, i);

        if (!complete(parser, s) || !check_signalling(parser, s))
            return false;
        if (!check_transport(parser, s) || !check_attachment(parser, s) ||
            !check_payload(parser, s) || !check_bfd(parser, s))
            return false;
        for (enum claim claim = 0; claim < CLAIM_COUNT; claim++)
            if (!check_claim(parser, i, claim, &holders[claim]))
                return false;
    }
    return true;
}

/* `range` is empty when nothing will be allocated from it. */
static bool check_outside(const struct parser *parser, const struct origin *origin, enum key_id id,
                          u32 label, struct label_range range)
{
    if (label < range.first || label > range.last)
        return true;
    return reject_key(parser, origin, id, "%u overlaps label-range; expected one outside %u-%u",
                      label, range.first, range.last);
}

/* Every label that this node receives on has one meaning. */
static bool check_label_space(const struct parser *parser)
{
    const struct config *const config = parser->config;
    const struct node_config *const node = &config->node;
    struct label_range range = node->label_range;
    const size_t signalled = config_signalled_count(config);

    if (signalled > range.last - range.first + 1)
        return reject_key(parser, &parser->node, KEY_LABEL_RANGE,
                          "expected a label for each of the %zu signalled pseudowires", signalled);
    if (!signalled && !parser->node.lines[KEY_LABEL_RANGE])
        range = (struct label_range){.first = 1};
    for (u32 i = 0; i < node->local_label_count; i++)
        if (!check_outside(parser, &parser->node, KEY_LOCAL_LABELS, node->local_labels[i], range))
            return false;
    for (size_t i = 0; i < config->pseudowire_count; i++) {
        const struct subject s = subject_at(parser, i);

        if (!check_outside(parser, s.origin, KEY_IN_LABEL, s.pw->in_label, range))
            return false;
        for (u32 j = 0; j < node->local_label_count; j++)
            if (node->local_labels[j] == s.pw->in_label)
                return reject_key(parser, s.origin, KEY_IN_LABEL,
                                  "%u is in local-labels too; expected one of its own",
                                  s.pw->in_label);
    }
    return true;
}

/* A slip in the heading's address would leave the real peer's session unsigned. */
static void check_peers(const struct parser *parser)
{
    const struct config *const config = parser->config;
    bool signalled[MAX_PSEUDOWIRES] = {false};

    for (size_t i = 0; i < config->pseudowire_count; i++) {
        const struct pw_config *const pw = &config->pseudowires[i];

        FOR_EACH_HASHED(peer, &parser->peers_by_address, address_hash(&pw->peer))
            signalled[peer] |=
                pw_is_signalled(pw) && address_equal(&config->peers[peer].address, &pw->peer);
    }
    for (size_t i = 0; i < config->peer_count; i++)
        if (*config->peers[i].md5_key_file && !signalled[i])
            warn_key(parser, &parser->peers[i], KEY_MD5_KEY_FILE,
                     "has no effect, for no pseudowire with a pw-id has peer = %s",
                     address_text(&config->peers[i].address).text);
}

bool complete_and_check(const struct parser *parser)
{
    if (!check_node(parser) || !check_pseudowires(parser) || !check_lines(parser) ||
        !check_tunnels(parser))
        return false;
    check_peers(parser);
    return check_label_space(parser);
}
