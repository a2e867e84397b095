/* Help, made from the tables of commands and options. */
#pragma once

#include "cli/command.h"

/* One line: "usage: hcpw ...". With no command, it says where to look. */
void print_usage(FILE *out, const struct command *command);

/* Of one command, or of them all if it is NULL. */
void print_help(FILE *out, const struct command *command);
