/* Reads a command line against the tables of commands and options. */
#pragma once

#include "cli/command.h"

/*
 * Returns false on wrong usage. `invocation->command` is then the command that was meant, if one
 * is known. With --help or --version nothing else is required, and the command may be NULL.
 */
bool parse_arguments(int argc, char **argv, struct invocation *invocation, struct error *error);
