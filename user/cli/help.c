#include "cli/help.h"

#include "base/text.h"

static struct printable spelling(const struct cli_option *option)
{
    struct printable out = {""};

    text_append(out.text, sizeof(out.text), "--%s", option->name);
    if (option->argument)
        text_append(out.text, sizeof(out.text), " %s", option->argument);
    return out;
}

static void print_synopsis(FILE *out, const struct command *command)
{
    fprintf(out, "hcpw %s%s", command->options & TAKES(CONFIG) ? "[-c FILE] " : "", command->name);
    for (const char *const *topic = command->topics; topic && *topic; topic++)
        fprintf(out, "%s%s%s", topic == command->topics ? " [" : "|", *topic, topic[1] ? "" : "]");
    fputs(command->takes_name ? " [NAME]" : "", out);
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        if (id == OPTION_CONFIG || !(command->options & 1U << id))
            continue;
        fprintf(out, command->required & 1U << id ? " %s" : " [%s]",
                spelling(&cli_options[id]).text);
    }
    for (size_t i = 0; i < MAX_OPERANDS && command->operands[i]; i++)
        fprintf(out, " %s", command->operands[i]);
    fputc('\n', out);
}

void print_usage(FILE *out, const struct command *command)
{
    fputs("usage: ", out);
    if (command)
        print_synopsis(out, command);
    else
        fputs("hcpw [-c FILE] COMMAND ...; hcpw --help lists the commands\n", out);
}

static void print_options(FILE *out, u32 options)
{
    fputs("\nOptions:\n", out);
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        const struct cli_option *const option = &cli_options[id];
        const char letter[] = {'-', option->letter, ',', '\0'};

        if (options & 1U << id)
            fprintf(out, "  %3s %-18s %s\n", option->letter ? letter : "", spelling(option).text,
                    option->summary);
    }
}

void print_help(FILE *out, const struct command *command)
{
    if (command) {
        print_usage(out, command);
        fprintf(out, "\n  %s\n", command->summary);
        print_options(out, command->options | TAKES(HELP));
        return;
    }
    fputs("usage: hcpw [-c FILE] [COMMAND] [OPTION]... [ARGUMENT]...\n\n"
          "The edge of a header-compressed MPLS pseudowire (RFC 4901).\n\nCommands:\n",
          out);
    for (size_t i = 0; i < command_count; i++)
        fprintf(out, "  %-11s %s\n", commands[i].name, commands[i].summary);
    print_options(out, ~0U);
    fputs("\nhcpw alone is hcpw show. See hcpw COMMAND --help, hcpw(8) and hcpw.conf(5).\n", out);
}
