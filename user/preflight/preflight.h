/* What `check` says of the machine. It changes nothing and sends nothing. */
#pragma once

#include <stdio.h>

#include "config/config.h"

/*
 * Prints each finding with the command that fixes it. Without privileges it says so instead.
 * It returns false only if the kernel could not be asked.
 */
bool preflight(const struct config *config, FILE *out, struct error *error);
