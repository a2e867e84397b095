/* Opens a section at each heading, and stores each setting in the section that is open. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "config/match.h"
#include "config/parser.h"
#include "config/statements.h"
#include "config/values.h"

#define HEADINGS "[node], [peer ADDRESS], [pseudowire NAME], [circuit NAME] or [tunnel NAME]"

static const struct word section_words[] = {
    {"node", SECTION_NODE},       {"peer", SECTION_PEER},     {"pseudowire", SECTION_PSEUDOWIRE},
    {"circuit", SECTION_CIRCUIT}, {"tunnel", SECTION_TUNNEL}, {0}};

static const char *section_name(enum section_kind kind)
{
    return section_words[kind - SECTION_NODE].text;
}

/* Adds a zeroed element after the `count` that `*array` holds. The room doubles when it is full. */
static bool extend(void *array, size_t count, size_t size)
{
    char *elements;

    memcpy(&elements, array, sizeof(elements));
    if ((count & (count - 1)) == 0)
        elements = reallocarray(elements, count ? 2 * count : 1, size);
    if (!elements)
        return false;
    memset(elements + count * size, 0, size);
    memcpy(array, &elements, sizeof(elements));
    return true;
}

#define EXTEND(array, count) extend(&(array), count, sizeof(*(array)))

static bool repeated(struct error *why, u32 first_line)
{
    return fail(why, "duplicate of line %u; expected only one", first_line);
}

static bool open_node(struct parser *parser, u32 line, const char *argument, struct error *why)
{
    if (*argument)
        return expected(why, argument, "nothing after \"node\"");
    if (parser->node.heading)
        return repeated(why, parser->node.heading);
    parser->node.heading = line;
    return true;
}

static bool open_peer(struct parser *parser, u32 line, const char *argument, struct error *why)
{
    struct config *const config = parser->config;
    const size_t count = config->peer_count;
    struct address address;

    if (!address_parse(argument, &address) || address.version != 4 || !address_is_unicast(&address))
        return expected(why, argument, "the peer's IPv4 address");

    const u64 hash = address_hash(&address);

    FOR_EACH_HASHED(i, &parser->peers_by_address, hash)
        if (address_equal(&config->peers[i].address, &address))
            return repeated(why, parser->peers[i].heading);
    if (count == MAX_PSEUDOWIRES)
        return fail(why, "expected at most %d peers", MAX_PSEUDOWIRES);
    if (!EXTEND(config->peers, count) || !EXTEND(parser->peers, count))
        return fail(why, "out of memory");
    config->peers[count].address = address;
    parser->peers[count].heading = line;
    hash_index_add(&parser->peers_by_address, hash, config->peer_count++);
    return true;
}

static bool is_name(const char *text)
{
    for (const char *at = text; *at; at++)
        if (!isalnum((u8)*at) && !strchr("_.:-", *at))
            return false;
    return *text && strlen(text) < PW_NAME_SIZE;
}

static bool open_pseudowire(struct parser *parser, u32 line, const char *name, struct error *why)
{
    struct config *const config = parser->config;
    const size_t count = config->pseudowire_count;

    if (!is_name(name))
        return expected(why, name, "a name of up to %d letters, digits and _ . : -",
                        PW_NAME_SIZE - 1);
    FOR_EACH_HASHED(i, &parser->pseudowires_by_name, hash_text(name))
        if (strcmp(config->pseudowires[i].name, name) == 0)
            return fail(why, "%s is a duplicate of line %u; expected a name of its own", name,
                        parser->pseudowires[i].heading);
    if (count == MAX_PSEUDOWIRES)
        return fail(why, "expected at most %d pseudowires", MAX_PSEUDOWIRES);
    if (!EXTEND(config->pseudowires, count) || !EXTEND(config->circuits, count) ||
        !EXTEND(parser->pseudowires, count))
        return fail(why, "out of memory");
    memcpy(config->pseudowires[count].name, name, strlen(name));
    parser->pseudowires[count].heading = line;
    hash_index_add(&parser->pseudowires_by_name, hash_text(name), config->pseudowire_count++);
    return true;
}

static bool open_circuit(struct parser *parser, u32 line, const char *name, struct error *why)
{
    struct config *const config = parser->config;
    const size_t count = config->line_count;

    if (!is_name(name) || strlen(name) >= IF_NAMESIZE)
        return expected(why, name, "a name of up to %d letters, digits and _ . : -",
                        IF_NAMESIZE - 1);
    for (size_t i = 0; i < count; i++)
        if (strcmp(config->lines[i].name, name) == 0)
            return repeated(why, parser->lines[i].heading);
    if (count == MAX_LINES)
        return fail(why, "expected at most %d circuits", MAX_LINES);
    if (!EXTEND(config->lines, count) || !EXTEND(parser->lines, count))
        return fail(why, "out of memory");
    memcpy(config->lines[count].name, name, strlen(name));
    parser->lines[config->line_count++].heading = line;
    return true;
}

static bool open_tunnel(struct parser *parser, u32 line, const char *name, struct error *why)
{
    struct config *const config = parser->config;
    const struct tunnel_config *const same = config_tunnel(config, name);
    const size_t count = config->tunnel_count;

    if (!is_name(name))
        return expected(why, name, "a name of up to %d letters, digits and _ . : -",
                        PW_NAME_SIZE - 1);
    if (same)
        return repeated(why, parser->tunnels[same - config->tunnels].heading);
    if (count == MAX_TUNNELS)
        return fail(why, "expected at most %d tunnels", MAX_TUNNELS);
    if (!EXTEND(config->tunnels, count) || !EXTEND(parser->tunnels, count))
        return fail(why, "out of memory");
    memcpy(config->tunnels[count].name, name, strlen(name));
    parser->tunnels[config->tunnel_count++].heading = line;
    return true;
}

static bool unknown_section(const struct parser *parser, u32 line, const char *typed)
{
    struct suggestion nearest = {.typed = typed};

    for (const struct word *word = section_words; word->text; word++)
        suggestion_offer(&nearest, word->text);
    if (nearest.best)
        return reject(parser, line, printable(typed).text, "unknown section; did you mean \"%s\"?",
                      nearest.best);
    return reject(parser, line, printable(typed).text, "unknown section; expected " HEADINGS);
}

static bool on_heading(void *user, u32 line, char *title)
{
    static bool (*const open[])(struct parser *, u32, const char *, struct error *) = {
        [SECTION_NODE] = open_node,
        [SECTION_PEER] = open_peer,
        [SECTION_PSEUDOWIRE] = open_pseudowire,
        [SECTION_CIRCUIT] = open_circuit,
        [SECTION_TUNNEL] = open_tunnel,
    };
    struct parser *const parser = user;
    const char *const first = next_item(&title, BLANKS) ?: "[]";
    const struct word *const word = find_word(section_words, first);
    struct error why;

    if (!word)
        return unknown_section(parser, line, first);
    parser->section = word->value;
    return open[word->value](parser, line, title + strspn(title, BLANKS), &why) ||
           reject(parser, line, word->text, "%s", why.text);
}

/* Two kinds of section may have a key of the same name. */
static const struct key *find_key(const char *name, enum section_kind section)
{
    const struct key *found = NULL;

    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if ((!found || key->section == section) && strcasecmp(key->name, name) == 0)
            found = key;
    return found;
}

static bool unknown_key(const struct parser *parser, u32 line, const char *typed)
{
    struct suggestion nearest = {.typed = typed};
    const char *const section = section_name(parser->section);

    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (key->section == parser->section)
            suggestion_offer(&nearest, key->name);
    if (nearest.best)
        return reject(parser, line, printable(typed).text, "unknown key; did you mean \"%s\"?",
                      nearest.best);
    return reject(parser, line, printable(typed).text,
                  "unknown key; expected one that hcpw.conf(5) lists for [%s]", section);
}

static bool add_matches(struct parser *parser, u32 line, char *value, struct error *why)
{
    struct config *const config = parser->config;
    struct match_line lists;
    struct match match;

    if (!parse_match_line(value, &lists, why))
        return false;
    for (u32 i = 0; i < match_line_combinations(&lists); i++) {
        if (!match_line_rule(&lists, i, &match))
            continue;
        if (config->match_count == MAX_MATCHES)
            return fail(why, "expected at most %d rules in the file", MAX_MATCHES);
        if (!EXTEND(config->matches, config->match_count) ||
            !EXTEND(parser->matches, config->match_count))
            return fail(why, "out of memory");
        match.pseudowire = config->pseudowire_count - 1;
        parser->matches[config->match_count] = line;
        memcpy(&config->matches[config->match_count++], &match, sizeof(match));
    }
    return true;
}

static bool set(struct parser *parser, const struct key *key, u32 line, char *value,
                struct error *why)
{
    struct config *const config = parser->config;
    const enum key_id id = key - keys;
    struct origin *origin = &parser->node;
    void *section = &config->node;

    if (key->section == SECTION_PEER) {
        origin = &parser->peers[config->peer_count - 1];
        section = &config->peers[config->peer_count - 1];
    } else if (key->section == SECTION_PSEUDOWIRE) {
        origin = &parser->pseudowires[config->pseudowire_count - 1];
        section = &config->pseudowires[config->pseudowire_count - 1];
    } else if (key->section == SECTION_CIRCUIT) {
        origin = &parser->lines[config->line_count - 1];
        section = &config->lines[config->line_count - 1];
    } else if (key->section == SECTION_TUNNEL) {
        origin = &parser->tunnels[config->tunnel_count - 1];
        section = &config->tunnels[config->tunnel_count - 1];
    }
    if (origin->lines[id] && id != KEY_MATCH)
        return repeated(why, origin->lines[id]);
    origin->lines[id] = origin->lines[id] ?: line;
    if (id == KEY_CIRCUIT &&
        !parse_interface(value, config->circuits[config->pseudowire_count - 1], why))
        return false;
    return id == KEY_MATCH ? add_matches(parser, line, value, why)
                           : key->parse(key, value, section, why);
}

/*
 * Text can hold a comment's mark, and may have been meant to go on. A path or an account's name is
 * unlikely to if the mark stands alone; a description, only if it is also set well apart.
 */
static bool may_be_cut_short(const struct key *key, const struct comment *comment)
{
    if (!comment->mark || comment->after_quote ||
        (key->parse != value_text && key->parse != value_path))
        return false;
    if (!comment->gap || (*comment->text && !isspace((u8)*comment->text)))
        return true;
    return key == &keys[KEY_DESCRIPTION] && comment->gap == 1;
}

static bool on_setting(void *user, u32 line, const char *name, char *value,
                       const struct comment *comment)
{
    struct parser *const parser = user;
    const struct key *const key = find_key(name, parser->section);
    struct error why;

    if (key && key->section != parser->section)
        return reject(parser, line, key->name, "expected in a [%s] section",
                      section_name(key->section));
    if (parser->section == SECTION_NONE)
        return reject(parser, line, printable(name).text, "expected " HEADINGS " first");
    if (!key)
        return unknown_key(parser, line, name);

    const bool valid = set(parser, key, line, value, &why);
    struct error doubt = {""};

    if (may_be_cut_short(key, comment))
        fail(&doubt,
             "\"%c%s\" is taken as a comment; put the value in double quotes, with it or "
             "without",
             comment->mark, printable(comment->text).text);
    if (!valid)
        return reject(parser, line, key->name, "%s%s%s", why.text, *doubt.text ? ": " : "",
                      doubt.text);
    if (*doubt.text)
        warn_line(parser, line, key->name, "%s", doubt.text);
    return true;
}

static bool on_neither(void *user, u32 line, const char *text)
{
    struct error why;

    expected(&why, text, "%s", *text == '[' ? HEADINGS " alone on its line" : "KEY = VALUE");
    return reject(user, line, "syntax", "%s", why.text);
}

bool read_sections(struct parser *parser, char *text)
{
    static const struct statement_handlers handlers = {on_heading, on_setting, on_neither};

    return read_statements(text, &handlers, parser);
}
