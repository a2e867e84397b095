/* Finds which instance a file is about, whatever else is wrong with it. */
#include <string.h>

#include "base/text.h"
#include "config/parser.h"
#include "config/statements.h"

struct salvage {
    struct node_config *node;
    bool has_node;
    bool has_directory;
};

static bool on_heading(void *user, u32 line, char *title)
{
    (void)line;
    ((struct salvage *)user)->has_node |= strcasecmp(title, "node") == 0;
    return true;
}

/* If `runtime-dir` itself may be the mistake, the default would be some other instance's. */
static bool is_unrelated(void *user, u32 line, const char *text)
{
    struct suggestion nearest = {.typed = text};

    (void)user;
    (void)line;
    suggestion_offer(&nearest, keys[KEY_RUNTIME_DIR].name);
    return !nearest.best && !strcasestr(text, "runtime");
}

static bool on_setting(void *user, u32 line, const char *name, char *value,
                       const struct comment *comment UNUSED)
{
    const struct key *const key = &keys[KEY_RUNTIME_DIR];
    struct salvage *const salvage = user;
    const bool repeated = salvage->has_directory;
    struct error why;

    if (strcasecmp(name, key->name) != 0)
        return is_unrelated(user, line, name);
    salvage->has_directory = true;
    return !repeated && key->parse(key, value, salvage->node, &why);
}

bool salvage_runtime_dir(struct parser *parser, char *text)
{
    static const struct statement_handlers handlers = {on_heading, on_setting, is_unrelated};
    struct salvage salvage = {.node = &parser->config->node};

    return read_statements(text, &handlers, &salvage) &&
           (salvage.has_node || salvage.has_directory);
}
