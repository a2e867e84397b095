/*
 * `hcpw agent`: one privileged process that keeps the maps true, and three that it runs without
 * privileges, for LDP, HTTP and ROHC. It owns the configuration and the data path's handle. Every
 * change, whether of the file, of LDP or of the network, ends in the same call that applies the
 * whole table.
 */
#pragma once

#include "base/error.h"

/* Runs until SIGTERM or SIGINT, and leaves the static pseudowires forwarding. */
bool agent_run(const char *config_path, struct error *error);

/* Does not return if the agent ran this program as one of its children. */
void agent_divert_child(int argc, char **argv);
