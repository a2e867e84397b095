#include "script.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <glob.h>
#include <stdio.h>

#include "base/names.h"
#include "base/text.h"
#include "words.h"

#define PACKET_INTERVAL_MS 20

struct reader {
    const struct verb *verbs;
    struct script script;
    struct printable title;
    bool failed;
    u32 cases;
};

bool script_next_packet(struct script *script, const char *changes, struct error *error)
{
    script->now_ms += PACKET_INTERVAL_MS;
    return flows_next(&script->flows, changes, &script->sample, error);
}

struct config *config_of_row(const struct row *row, struct error *error)
{
    char text[2048] = "[node];router-id=192.0.2.1;access=lan0;core=wan0;local-labels=3001 3002;";

    for (u32 i = 1; i < MAX_COLUMNS && *row->columns[i]; i++)
        text_append(text, sizeof(text),
                    "[pseudowire %u];peer=192.0.2.2;in-label=%u;out-label=%u;%s;", i, 99 + i,
                    199 + i, row->columns[i]);
    for (char *end; (end = strchr(text, ';'));)
        memset(end, '\n', 1 + strspn(end + 1, " "));
    return config_parse("the row", text, strlen(text), error);
}

bool reason_named(const char *name, enum reason *reason, struct error *error)
{
    for (*reason = 0; *reason < REASON_COUNT; ++*reason)
        if (strcmp(name, reason_name(*reason)) == 0)
            return true;
    return fail(error, "no such reason: %s", name);
}

static bool define_flow(struct script *script, const struct row *row, struct error *error)
{
    return flows_define(&script->flows, row->columns[0], row->columns[1], error);
}

static bool let_time_pass(struct script *script, const struct row *row, struct error *error)
{
    script->now_ms += number_of(row->columns[0]);
    return number_of(row->columns[0]) || fail(error, "wait for how long?");
}

static const struct verb *find_verb(const struct verb *verbs, const struct word *word)
{
    while (verbs->name && !is_word(word, verbs->name))
        verbs++;
    return verbs->name ? verbs : NULL;
}

static const char *trimmed(char *text)
{
    for (size_t size = strlen(text); size && isspace(text[size - 1]);)
        text[--size] = '\0';
    return text + strspn(text, " ");
}

static struct row split_row(char *line)
{
    struct row row;

    line[strcspn(line, "#")] = '\0';
    for (u32 i = 0; i < MAX_COLUMNS; i++)
        row.columns[i] = line ? trimmed(strsep(&line, "|")) : "";
    return row;
}

static u32 take_repetitions(const char **text)
{
    const char *rest = *text;
    struct word word;

    if (!take_word(&rest, &word) || word.text[0] != 'x' || !isdigit(word.text[1]))
        return 1;
    *text = rest;
    return number_of(word.text + 1);
}

static bool run_row(struct reader *reader, const struct word *name, struct row *row,
                    struct error *error)
{
    static const struct verb common[] = {{"flow", define_flow}, {"wait", let_time_pass}, {0}};
    const struct verb *verb = find_verb(common, name) ?: find_verb(reader->verbs, name);

    if (!verb)
        return fail(error, "no such verb: %s", name->text);
    for (u32 left = take_repetitions(&row->columns[0]); left; left--)
        if (!verb->run(&reader->script, row, error))
            return false;
    return true;
}

static void start_case(struct reader *reader, const char *title)
{
    memset(&reader->script.flows, 0, sizeof(reader->script.flows));
    reader->script.now_ms = 0;
    reader->title = printable(title + strspn(title, " "));
    reader->failed = false;
    reader->cases++;
}

static void run_file(struct reader *reader, const char *path)
{
    FILE *file = fopen(path, "r");
    char line[512];

    cr_assert(file, "cannot read %s", path);
    for (u32 number = 1; fgets(line, sizeof(line), file); number++) {
        struct row row = split_row(line);
        struct word verb;
        struct error error;

        if (!take_word(&row.columns[0], &verb))
            continue;
        if (is_word(&verb, "case")) {
            start_case(reader, row.columns[0]);
        } else if (!reader->failed && !run_row(reader, &verb, &row, &error)) {
            reader->failed = true;
            cr_expect_fail("%s:%u: %s: packet %u: %s", path, number, reader->title.text,
                           reader->script.sample.number, error.text);
        }
    }
    fclose(file);
}

void scripts_run(const char *pattern, const struct verb *verbs, void *subject)
{
    struct reader *reader = calloc(1, sizeof(*reader));
    glob_t found;

    cr_assert(reader);
    cr_assert_eq(glob(pattern, 0, NULL, &found), 0, "no %s: run from the top of the tree", pattern);
    reader->verbs = verbs;
    reader->script.subject = subject;
    for (size_t i = 0; i < found.gl_pathc; i++)
        run_file(reader, found.gl_pathv[i]);
    cr_expect_gt(reader->cases, 0, "%s has no cases", pattern);
    globfree(&found);
    free(reader);
}
