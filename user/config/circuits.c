/* Checks each [circuit], and how the pseudowires share it. */
#include <string.h>

#include "config/parser.h"

#define DEFAULT_LMI_INTERVAL_US 10000000 /* T391 */

static bool check_presence(const struct parser *parser, size_t index, enum key_id id,
                           bool is_allowed, bool is_required)
{
    const struct origin *const origin = &parser->lines[index];
    const struct line_config *const line = &parser->config->lines[index];

    if (origin->lines[id] && !is_allowed)
        return reject_key(parser, origin, id, "not expected with link = %s",
                          keys[KEY_LINK].words[line->link].text);
    return origin->lines[id] || !is_required ||
           reject_key(parser, origin, id, "missing; expected in [circuit %s]", line->name);
}

static bool is_same_socket(const struct socket_address *one, const struct socket_address *other)
{
    return one->port == other->port && address_equal(&one->address, &other->address);
}

static bool shares_its_end(const struct line_config *one, const struct line_config *other)
{
    if (one->link != other->link)
        return false;
    return one->link == LINK_UDP ? is_same_socket(&one->local, &other->local)
                                 : !strcmp(one->device, other->device);
}

static bool check_line(const struct parser *parser, size_t index)
{
    const struct origin *const origin = &parser->lines[index];
    struct line_config *const line = &parser->config->lines[index];
    const bool is_udp = line->link == LINK_UDP;

    line->lmi_interval_us = line->lmi_interval_us ?: DEFAULT_LMI_INTERVAL_US;
    if (!check_presence(parser, index, KEY_LINK, true, true) ||
        !check_presence(parser, index, KEY_LOCAL, is_udp, is_udp) ||
        !check_presence(parser, index, KEY_REMOTE, is_udp, is_udp) ||
        !check_presence(parser, index, KEY_DEVICE, !is_udp, !is_udp) ||
        !check_presence(parser, index, KEY_SPEED, line->link == LINK_TTY, false))
        return false;
    if (line->local.address.version != line->remote.address.version)
        return reject_key(parser, origin, KEY_REMOTE, "expected an IPv%u address, as local is",
                          line->local.address.version);
    if (is_udp && is_same_socket(&line->local, &line->remote))
        return reject_key(parser, origin, KEY_REMOTE,
                          "expected the other end, not the same as local");
    if (line->link == LINK_TTY && *line->device != '/')
        return reject_key(parser, origin, KEY_DEVICE, "expected an absolute path");
    for (size_t i = 0; i < index; i++)
        if (shares_its_end(line, &parser->config->lines[i]))
            return reject_key(parser, origin, is_udp ? KEY_LOCAL : KEY_DEVICE,
                              "the same as in [circuit %s]; expected one of its own",
                              parser->config->lines[i].name);
    return true;
}

/* `kinds` has, for each line, that of the pseudowires that have named it so far. */
static bool attach(const struct parser *parser, size_t index, const struct line_kind **kinds)
{
    const struct config *const config = parser->config;
    const struct origin *const origin = &parser->pseudowires[index];
    struct pw_config *const pw = &config->pseudowires[index];
    const struct pw_type *const type = pw_type_of(pw->kind);
    size_t line = 0;

    while (line < config->line_count &&
           strcmp(config->lines[line].name, config->circuits[index]) != 0)
        line++;
    if (!type->line)
        return line == config->line_count ||
               reject_key(parser, origin, KEY_CIRCUIT,
                          "expected an interface with type = %s, not a [circuit]", type->name);
    if (line == config->line_count)
        return reject_key(parser, origin, KEY_CIRCUIT, "there is no [circuit %s]",
                          config->circuits[index]);
    if (!type->line->is_framed && config->lines[line].link != LINK_UDP)
        return reject_key(parser, origin, KEY_CIRCUIT, "expected one with link = udp for type = %s",
                          type->name);
    if (kinds[line] && kinds[line] != type->line)
        return reject_key(parser, origin, KEY_CIRCUIT, "%s already carries %s", pw->circuit,
                          kinds[line]->name);
    kinds[line] = type->line;
    memcpy(&pw->line, &config->lines[line], sizeof(pw->line));
    *config->circuits[index] = '\0';
    return true;
}

static u64 hash_channel(const struct pw_config *pw, u32 key)
{
    return hash_octets(hash_text(pw->line.name), &key, sizeof(key));
}

/* No other may have the same channel, or one that holds it. */
static bool check_channel(const struct parser *parser, size_t index,
                          const struct hash_index *channels)
{
    const struct pw_config *const pws = parser->config->pseudowires;
    const struct line_kind *const kind = pw_type_of(pws[index].kind)->line;

    for (u32 key = line_key_of(&pws[index]);;
         key = kind->wider_key ? kind->wider_key(key) : WHOLE_LINE) {
        FOR_EACH_HASHED(i, channels, hash_channel(&pws[index], key))
            if ((size_t)i != index && line_key_of(&pws[i]) == key &&
                !strcmp(pws[i].line.name, pws[index].line.name))
                return reject_key(
                    parser, &parser->pseudowires[index], KEY_CIRCUIT,
                    "[pseudowire %s] has the same part of %s; expected one of its own", pws[i].name,
                    pws[i].line.name);
        if (key == WHOLE_LINE)
            return true;
    }
}

static void warn_of_idle_keys(const struct parser *parser, size_t index,
                              const struct line_kind *kind)
{
    const struct origin *const origin = &parser->lines[index];

    if (!kind)
        warn_line(parser, origin->heading, "circuit",
                  "no pseudowire has circuit = %s, so it is not opened",
                  parser->config->lines[index].name);
    for (enum key_id id = KEY_LMI; kind && !kind->has_lmi && id <= KEY_LMI_INTERVAL; id++)
        if (origin->lines[id] && parser->config->lines[index].lmi != LMI_NONE)
            warn_key(parser, origin, id, "has no effect on a line of %s", kind->name);
}

bool check_lines(const struct parser *parser)
{
    const struct config *const config = parser->config;
    const struct line_kind *kinds[MAX_LINES] = {NULL};
    struct hash_index channels = {0};

    for (size_t i = 0; i < config->line_count; i++)
        if (!check_line(parser, i))
            return false;
    for (size_t i = 0; i < config->pseudowire_count; i++) {
        const struct pw_config *const pw = &config->pseudowires[i];

        if (*config->circuits[i] && !attach(parser, i, kinds))
            return false;
        if (*pw->line.name)
            hash_index_add(&channels, hash_channel(pw, line_key_of(pw)), i);
    }
    for (size_t i = config->pseudowire_count; i--;)
        if (*config->pseudowires[i].line.name && !check_channel(parser, i, &channels))
            return false;
    for (size_t i = 0; i < config->line_count; i++)
        warn_of_idle_keys(parser, i, kinds[i]);
    return true;
}
