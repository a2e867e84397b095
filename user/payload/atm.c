#include "payload/atm.h"

#include <pcap/dlt.h>

/* I.610: an AIS is sent each second, and the defect lasts for 2.5 s after the last. */
#define AIS_EVERY_NS NS_PER_SECOND
#define AIS_LASTS_NS (5 * NS_PER_SECOND / 2)

/* A key is a header's VPI and VCI, with a bit that says how much of it counts. */
#define KEY_OF_VC   2
#define KEY_OF_PATH 1

static bool has_path(const struct pw_config *config)
{
    return type_has_key(pw_type_of(config->kind), KEY_VPI);
}

static u32 own_header(const struct pw_config *config)
{
    return (u32)config->on_line.vpi << CELL_VPI_SHIFT | config->on_line.vci << CELL_VCI_SHIFT;
}

static u32 key_of(const struct pw_config *config)
{
    if (!has_path(config))
        return WHOLE_LINE;
    return own_header(config) | (config->on_line.vci ? KEY_OF_VC : KEY_OF_PATH);
}

static u32 wider_key(u32 key)
{
    return key & KEY_OF_VC ? (key & CELL_VPI) | KEY_OF_PATH : WHOLE_LINE;
}

/* RFC 4816 section 2: idle and unassigned cells are not carried. */
static enum reason classify(struct octets cell, u32 *key)
{
    if (cell.size != CELL_SIZE)
        return REASON_BAD_FRAME;
    if (cell.data[CELL_HEADER_SIZE] != cell_hec(get32(cell.data)))
        return REASON_BAD_FCS;
    *key = (get32(cell.data) & (CELL_VPI | CELL_VCI)) | KEY_OF_VC;
    return *key == KEY_OF_VC ? REASON_IDLE_CELL : REASON_NONE;
}

const struct line_kind atm_line = {"ATM", DLT_USER0, .key_of = key_of, .classify = classify,
                                   .wider_key = wider_key};

u32 atm_rewrite(const struct pw_config *config, u32 header)
{
    const u32 own = config->on_line.vci ? CELL_VPI | CELL_VCI : has_path(config) ? CELL_VPI : 0;

    return (header & ~own) | own_header(config);
}

void atm_take_cell(struct atm_end *atm, struct engine_io *io, const u8 cell[CELL_SIZE],
                   u8 bare[BARE_CELL_SIZE])
{
    const struct pw_config *const config = &atm->end.pw.config;

    memcpy(bare, cell, CELL_HEADER_SIZE);
    memcpy(bare + CELL_HEADER_SIZE, cell + CELL_HEADER_SIZE + 1, CELL_PAYLOAD_SIZE);
    if (cell_is_ais(get32(cell), bare + CELL_HEADER_SIZE, !config->on_line.vci) &&
        has_path(config)) {
        atm->heard_ais_until_ns = io->now_ns + AIS_LASTS_NS;
        io->stats.entry->circuit_fault = CIRCUIT_AIS;
    }
}

/* A whole port makes no OAM cells of its own (RFC 4816 section 2). */
bool atm_raise_alarms(struct atm_end *atm, struct engine_io *io, u8 bare[BARE_CELL_SIZE])
{
    const struct pw_config *const config = &atm->end.pw.config;
    const bool hears_ais = io->now_ns < atm->heard_ais_until_ns;
    const bool is_due = io->now_ns >= atm->next_ais_ns;
    u8 cell[CELL_SIZE];

    io->stats.entry->circuit_fault = hears_ais ? CIRCUIT_AIS : CIRCUIT_SOUND;
    if (!has_path(config))
        return false;
    /* A pseudowire that is only coming up has a second in which to do so. */
    if (is_due && !atm->next_ais_ns) {
        atm->next_ais_ns = io->now_ns + AIS_EVERY_NS;
        io->wake_at(io, atm->next_ais_ns);
        return false;
    }
    atm->next_ais_ns = is_due ? io->now_ns + AIS_EVERY_NS : atm->next_ais_ns;
    io->wake_at(io, atm->next_ais_ns);
    if (!is_due || (io->path_works && (io->line_works || hears_ais)))
        return false;
    put32(bare, oam_cell_header(config->on_line.vpi, config->on_line.vci));
    write_ais(bare + CELL_HEADER_SIZE);
    if (io->path_works)
        return true;
    cell_write(cell, get32(bare), bare + CELL_HEADER_SIZE);
    io->to_attachment(io, &(struct engine_frame){.parts = {{cell, sizeof(cell)}}});
    return false;
}

void atm_show(const struct pw_status *status, FILE *out)
{
    const struct pw_config *const config = &status->record.pw.config;
    char detail[64] = "";

    if (has_path(config))
        text_append(detail, sizeof(detail), ", VPI %u", config->on_line.vpi);
    if (config->on_line.vci)
        text_append(detail, sizeof(detail), ", VCI %u", config->on_line.vci);
    if (status->record.pw.remote_cells)
        text_append(detail, sizeof(detail), ", up to %u cells a packet",
                    status->record.pw.remote_cells);
    circuit_show(status, detail, out);
}
