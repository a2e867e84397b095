#include "pw/pw.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

static const struct {
    const char *name;
    const char *text;
} down_reasons[] = {
#define X(identifier, name, text) {name, text},
    PW_DOWN_REASONS(X)
#undef X
};

struct pw pw_from_config(const struct pw_config *config)
{
    struct pw pw;

    memset(&pw, 0, sizeof(pw));
    memcpy(&pw.config, config, sizeof(*config));
    pw.control_word = config->control_word && !pw_type_of(config->kind)->has_own_lsp;
    if (pw_rides_lsp(config))
        pw.lsp.down = pw_down_because(PW_DOWN_NO_TUNNEL, "RSVP-TE needs the agent");
    if (pw_is_signalled(config)) {
        pw.down.reason = PW_DOWN_NO_AGENT;
        return pw;
    }
    pw.in_label = config->in_label;
    pw.out_label = config->out_label;
    pw.remote = config->limits;
    pw.remote_cells = config->on_line.max_cells;
    pw.peer_offers = pw_offers(config, pw.control_word);
    return pw;
}

struct pw_down pw_down_because(enum pw_down_reason reason, const char *format, ...)
{
    struct pw_down down = {.reason = reason};
    char detail[2 * PW_DETAIL_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(detail, sizeof(detail), format, arguments);
    va_end(arguments);
    text_escape(down.detail, sizeof(down.detail), detail, strlen(detail));
    return down;
}

bool pw_is_mismatched(const struct pw *pw)
{
    const enum pw_down_reason reason = pw->down.reason;

    return reason == PW_DOWN_TYPE_MISMATCH || reason == PW_DOWN_MTU_MISMATCH ||
           reason == PW_DOWN_PARAMETER_MISMATCH || reason == PW_DOWN_CONTROL_WORD_MISMATCH;
}

const char *pw_down_name(enum pw_down_reason reason)
{
    return down_reasons[reason].name;
}

const char *pw_down_text(enum pw_down_reason reason)
{
    return down_reasons[reason].text;
}

u32 line_key_of(const struct pw_config *config)
{
    const struct line_kind *const kind = pw_type_of(config->kind)->line;

    return kind->key_of ? kind->key_of(config) : WHOLE_LINE;
}
