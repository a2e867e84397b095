/* What `check` says of the machine. It changes nothing and sends nothing. */
#pragma once

#include <stdio.h>

#include "config/config.h"

/*
 * Prints and counts the findings, each with its fix. Without privileges it says so instead.
 * It returns false only if the kernel could not be asked.
 */
bool preflight(const struct config *config, FILE *out, u32 *findings, struct error *error);
