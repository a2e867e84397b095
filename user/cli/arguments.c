#include "cli/arguments.h"

#include <getopt.h>
#include <string.h>

#include "base/text.h"

#define DEFAULT_COMMAND "show"

/* getopt_long returns this plus the option's row, clear of any letter. */
#define LONG_OPTION_BASE 256

static enum option_id option_of(int code)
{
    for (enum option_id id = 0; id < OPTION_COUNT; id++)
        if (code == LONG_OPTION_BASE + (int)id || (code && code == cli_options[id].letter))
            return id;
    return OPTION_COUNT;
}

static bool unknown(struct error *error, const char *what, const char *dashes,
                    const struct suggestion *nearest)
{
    fail(error, "unknown %s \"%s%s\"", what, dashes, printable(nearest->typed).text);
    if (nearest->best)
        text_append(error->text, sizeof(error->text), "; did you mean \"%s%s\"?", dashes,
                    nearest->best);
    return false;
}

/* `word` is the argument that getopt_long has just passed over. */
static bool bad_option(const char *word, struct error *error)
{
    const enum option_id id = option_of(optopt);

    if (id != OPTION_COUNT)
        return fail(error, "--%s %s", cli_options[id].name,
                    cli_options[id].argument ? "needs a value" : "takes no value");
    if (optopt)
        return fail(error, "unknown option \"-%c\"", optopt);

    struct suggestion nearest = {.typed = word + strlen("--")};

    for (size_t i = 0; i < OPTION_COUNT; i++)
        suggestion_offer(&nearest, cli_options[i].name);
    return unknown(error, "option", "--", &nearest);
}

static bool read_options(int argc, char **argv, struct invocation *invocation, struct error *error)
{
    struct option longs[OPTION_COUNT + 2] = {0};
    char shorts[2 * OPTION_COUNT + 1] = "";

    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        const struct cli_option *const option = &cli_options[id];

        longs[id] =
            (struct option){option->name, option->argument ? required_argument : no_argument, NULL,
                            LONG_OPTION_BASE + id};
        if (option->letter)
            text_append(shorts, sizeof(shorts), "%c%s", option->letter,
                        option->argument ? ":" : "");
    }
    /* A released abbreviation, which --strict would make ambiguous. */
    longs[OPTION_COUNT] = longs[OPTION_SCHEME];
    longs[OPTION_COUNT].name = "s";
    opterr = 0;
    for (int code; (code = getopt_long(argc, argv, shorts, longs, NULL)) != -1;) {
        const enum option_id id = option_of(code);

        if (id == OPTION_COUNT)
            return bad_option(argv[optind - 1], error);
        invocation->options[id] = optarg ?: "";
    }
    return true;
}

static bool find_command(const char *name, struct invocation *invocation, struct error *error)
{
    struct suggestion nearest = {.typed = name};

    for (size_t i = 0; i < command_count; i++) {
        if (strcmp(commands[i].name, name) == 0) {
            invocation->command = &commands[i];
            return true;
        }
        suggestion_offer(&nearest, commands[i].name);
    }
    return unknown(error, "command", "", &nearest);
}

/* -c is let through everywhere, so that an alias or a wrapper can always give it. */
static bool check_options(const struct invocation *invocation, struct error *error)
{
    const struct command *const command = invocation->command;

    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        const bool given = invocation->options[id];

        if (given && !((command->options | TAKES(CONFIG)) & 1U << id))
            return fail(error, "%s does not take --%s", command->name, cli_options[id].name);
        if (!given && command->required & 1U << id)
            return fail(error, "%s needs --%s", command->name, cli_options[id].name);
    }
    return true;
}

static bool check_topic(const char *const *topics, const char *word, struct error *error)
{
    struct suggestion nearest = {.typed = word};

    for (; *topics; topics++) {
        if (strcmp(*topics, word) == 0)
            return true;
        suggestion_offer(&nearest, *topics);
    }
    return unknown(error, "topic", "", &nearest);
}

static bool take_operands(char **words, struct invocation *invocation, struct error *error)
{
    const struct command *const command = invocation->command;

    if (command->topics && *words) {
        if (!check_topic(command->topics, *words, error))
            return false;
        invocation->operands[0] = *words++;
    }
    for (size_t i = 0; i < MAX_OPERANDS && command->operands[i]; i++) {
        if (!*words)
            return fail(error, "%s needs %s", command->name, command->operands[i]);
        invocation->operands[i] = *words++;
    }
    if (command->takes_name && *words)
        invocation->name = *words++;
    invocation->rest = words;
    return !*words || command->takes_rest ||
           fail(error, "unexpected argument \"%s\"", printable(*words).text);
}

bool parse_arguments(int argc, char **argv, struct invocation *invocation, struct error *error)
{
    *invocation = (struct invocation){0};
    if (!read_options(argc, argv, invocation, error))
        return false;

    char **words = argv + optind;

    if (*words && strcmp(*words, "help") == 0)
        invocation->options[OPTION_HELP] = *words++;
    if (*words && !find_command(*words, invocation, error))
        return false;
    words += *words != NULL;
    if (invocation->options[OPTION_HELP] || invocation->options[OPTION_VERSION])
        return true;
    if (!invocation->command && !find_command(DEFAULT_COMMAND, invocation, error))
        return false;
    invocation->config_path = invocation->options[OPTION_CONFIG] ?: DEFAULT_CONFIG_PATH;
    return check_options(invocation, error) && take_operands(words, invocation, error);
}

bool number_option(const struct invocation *invocation, enum option_id id, u32 low, u32 high,
                   u32 *value, struct error *error)
{
    const char *const text = invocation->options[id];

    return !text || parse_number(text, low, high, value) ||
           fail(error, "--%s: expected a number from %u to %u, not \"%s\"", cli_options[id].name,
                low, high, printable(text).text);
}

bool time_option(const struct invocation *invocation, enum option_id id, u32 bare_us, u32 low_us,
                 u32 high_us, u32 *value_us, struct error *error)
{
    const char *const text = invocation->options[id];

    return !text || parse_duration(text, bare_us, low_us, high_us, value_us) ||
           fail(error, "--%s: expected a time from %gms to %gms, not \"%s\"", cli_options[id].name,
                low_us / 1e3, high_us / 1e3, printable(text).text);
}
