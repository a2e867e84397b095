#include "config/config.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "config/encoding.h"
#include "config/parser.h"

#define MAX_FILE_MIB  16
#define MAX_FILE_SIZE (MAX_FILE_MIB << 20)

__attribute__((format(printf, 5, 0))) static void locate(struct error *out, const char *name,
                                                         u32 line, const char *subject,
                                                         const char *format, va_list arguments)
{
    struct error why;

    vsnprintf(why.text, sizeof(why.text), format, arguments);
    fail(out, "%s:%u: %s: %s", name, line, subject, why.text);
}

bool reject(const struct parser *parser, u32 line, const char *subject, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    locate(parser->error, parser->name, line, subject, format, arguments);
    va_end(arguments);
    return false;
}

void warn_line(const struct parser *parser, u32 line, const char *subject, const char *format, ...)
{
    struct config *const config = parser->config;
    va_list arguments;

    if (config->warning_count >= MAX_WARNINGS) {
        config->warnings_omitted++;
        config->warning_count = MAX_WARNINGS + 1;
        fail(&config->warnings[MAX_WARNINGS], "%s: and %zu more", parser->name,
             config->warnings_omitted);
        return;
    }
    va_start(arguments, format);
    locate(&config->warnings[config->warning_count++], parser->name, line, subject, format,
           arguments);
    va_end(arguments);
}

static void set_node_defaults(struct node_config *node)
{
    strcpy(node->runtime_dir, "/run/hcpw");
    strcpy(node->user, "nobody");
    address_parse("127.0.0.1", &node->metrics.address);
    node->metrics.port = 9901;
    /* RFC 2205 suggests 30 s, with which a dead peer would take calls for over two minutes. */
    node->rsvp_refresh_us = 1000000;
    node->rsvp_labels = (struct label_range){917504, 983039};
    node->rsvp_class = 184;
    node->rsvp_l3pid = 0x88b5;
    /* The top of the space, far from where FRR starts to allocate. */
    node->label_range = (struct label_range){LABEL_MAX + 1 - 65536, LABEL_MAX};
    node->ldp_hello_hold = 45;
    node->ldp_keepalive = 30;
}

typedef bool interpreter(struct parser *parser, char *text);

static bool read_whole(struct parser *parser, char *text)
{
    return read_sections(parser, text) && complete_and_check(parser) && warn_of_dead_rules(parser);
}

static bool fill(struct parser *parser, interpreter *interpret, const void *octets, size_t size)
{
    if (size > MAX_FILE_SIZE)
        return fail(parser->error, "%s: expected a file of at most %d MiB", parser->name,
                    MAX_FILE_MIB);
    parser->config = config_default();
    if (!parser->config)
        return fail_errno(parser->error, ENOMEM, "%s", parser->name);

    char *const text = decode_text(parser->name, octets, size, parser->error);
    const bool valid = text && interpret(parser, text);

    free(text);
    free(parser->peers);
    free(parser->lines);
    free(parser->tunnels);
    free(parser->pseudowires);
    free(parser->matches);
    return valid;
}

static struct config *parse(const char *name, interpreter *interpret, const void *text, size_t size,
                            struct error *error)
{
    const struct printable escaped = printable(name);
    struct parser parser = {.name = escaped.text, .error = error};

    if (fill(&parser, interpret, text, size))
        return parser.config;
    config_free(parser.config);
    return NULL;
}

static struct config *load(const char *path, interpreter *interpret, struct error *error)
{
    FILE *const file = fopen(path, "re");
    /* One octet over the limit shows that it was passed. Pages that stay untouched cost nothing. */
    char *const text = file ? malloc(MAX_FILE_SIZE + 1) : NULL;
    const size_t size = text ? fread(text, 1, MAX_FILE_SIZE + 1, file) : 0;
    struct config *config = NULL;

    if (!text || ferror(file))
        fail_errno(error, errno, "cannot read %s", printable(path).text);
    else
        config = parse(path, interpret, text, size, error);
    free(text);
    if (file)
        fclose(file);
    return config;
}

struct config *config_parse(const char *name, const void *text, size_t size, struct error *error)
{
    return parse(name, read_whole, text, size, error);
}

struct config *config_load(const char *path, struct error *error)
{
    return load(path, read_whole, error);
}

struct config *config_salvage(const char *path)
{
    struct error unused;

    return load(path, salvage_runtime_dir, &unused);
}

struct config *config_default(void)
{
    struct config *const config = calloc(1, sizeof(*config));

    if (config)
        set_node_defaults(&config->node);
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    free(config->peers);
    free(config->pseudowires);
    free(config->circuits);
    free(config->lines);
    free(config->tunnels);
    free(config->matches);
    free(config);
}

const struct peer_config *config_peer(const struct config *config, const struct address *address)
{
    for (size_t i = 0; i < config->peer_count; i++)
        if (address_equal(&config->peers[i].address, address))
            return &config->peers[i];
    return NULL;
}

const struct tunnel_config *config_tunnel(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->tunnel_count; i++)
        if (strcmp(config->tunnels[i].name, name) == 0)
            return &config->tunnels[i];
    return NULL;
}

size_t config_signalled_count(const struct config *config)
{
    size_t count = 0;

    for (size_t i = 0; i < config->pseudowire_count; i++)
        count += pw_is_signalled(&config->pseudowires[i]);
    return count;
}

bool interface_list_has(const struct interface_list *list, const char *name)
{
    for (u32 i = 0; i < list->count; i++)
        if (strcmp(list->names[i], name) == 0)
            return true;
    return false;
}

bool config_uses_udp(const struct config *config)
{
    for (size_t i = 0; i < config->pseudowire_count; i++)
        if (config->pseudowires[i].transport == TRANSPORT_UDP)
            return true;
    return false;
}
