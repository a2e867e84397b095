/* Any file is either refused with one clean line, or gives values that the rest can rely on. */
#include "config/config.h"

#include <assert.h>
#include <string.h>

#include "base/text.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static void check_pseudowire(const struct pw_config *pw)
{
    const struct pw_type *const type = pw_type_of(pw->kind);

    assert(type && pw->peer.version && *pw->name);
    assert(!pw->in_label == pw_is_signalled(pw));
    assert(!pw->out_label == (pw_is_signalled(pw) || type->has_own_lsp));
    assert(pw->limits.contexts <= type->max_contexts);
    assert(pw->limits.tcp_contexts <= type->max_tcp_contexts);
    assert(type->compresses == (!*pw->circuit && !*pw->line.name));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct error error = {""};
    struct config *const config = config_parse("file", data, size, &error);

    if (!config) {
        char escaped[sizeof(error.text)];

        text_escape(escaped, sizeof(escaped), error.text, strlen(error.text));
        assert(strncmp(error.text, "file:", 5) == 0 && strcmp(escaped, error.text) == 0);
        return 0;
    }
    assert(config->node.router_id.version == 4 && config->node.core.count);
    for (size_t i = 0; i < config->pseudowire_count; i++)
        check_pseudowire(&config->pseudowires[i]);
    for (size_t i = 0; i < config->match_count; i++)
        assert(pw_type_of(config->pseudowires[config->matches[i].pseudowire].kind)->compresses);
    config_free(config);
    return 0;
}
