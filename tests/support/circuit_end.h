/* The engine of one static pseudowire on a line, made from the text of a configuration. */
#pragma once

#include "support/simulated_io.h"

/* `settings` are the lines of its section from `type` on. Aborts if they are refused. */
struct simulated_io *open_circuit_end(const char *settings);

/* A cell as a line has it, with an HEC that is worked out apart from the product. */
struct packet line_cell(u32 header, const u8 payload[48]);
