/* What the cell types and AAL5 have in common: the line, and the alarms of RFC 4717 section 7.4. */
#pragma once

#include "circuit/cell.h"
#include "payload/circuit.h"

#define ATM_TYPE CIRCUIT_TYPE, .validate = circuit_validate, .show = atm_show, .line = &atm_line

extern const struct line_kind atm_line;

struct atm_end {
    struct circuit_end end;
    u64 heard_ais_until_ns;
    u64 next_ais_ns;
};

/* A header from the pseudowire, with this end's VPI and VCI in place of the far end's. */
u32 atm_rewrite(const struct pw_config *config, u32 header);

/* Notes an AIS in a cell from the line, and writes the cell as a pseudowire has it. */
void atm_take_cell(struct atm_end *atm, struct engine_io *io, const u8 cell[CELL_SIZE],
                   u8 bare[BARE_CELL_SIZE]);

/*
 * Once a second, sends AIS to the line if the path is down. Returns true, with the cell in `bare`,
 * if one is due the other way.
 */
bool atm_raise_alarms(struct atm_end *atm, struct engine_io *io, u8 bare[BARE_CELL_SIZE]);

void atm_show(const struct pw_status *status, FILE *out);
