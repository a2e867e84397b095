/* AAL5 in SDU mode (RFC 4717 section 10): a VC's cells are reassembled here, and made anew there.
 */
#include "payload/atm.h"

/* The control word's flags (section 10.1). */
#define FLAG_IS_CELL 0x8
#define FLAG_EFCI    0x4
#define FLAG_CLP     0x2
#define FLAG_USER    0x1

/* The trailer: CPCS-UU, CPI, the length and the CRC. */
#define TRAILER_SIZE      8
#define TRAILER_LENGTH_AT 2
#define CRC_SIZE          4

#define CELLS_FOR(size) (((size) + TRAILER_SIZE + CELL_PAYLOAD_SIZE - 1) / CELL_PAYLOAD_SIZE)
#define MOST_CELLS      CELLS_FOR(LINE_FRAME_MAX)

/* A frame whose next cell does not come within this time is given up. */
#define REASSEMBLY_NS NS_PER_SECOND

struct aal5 {
    struct atm_end atm;
    u32 cells; /* of the frame so far; only those that the MTU allows for are kept */
    bool clp;
    u64 last_cell_ns;
    u8 frame[MOST_CELLS * CELL_PAYLOAD_SIZE];
};

static u8 flags_of(u32 header)
{
    return ((header & (CELL_IS_ADMIN | CELL_EFCI)) == CELL_EFCI ? FLAG_EFCI : 0) |
           (header & CELL_CLP ? FLAG_CLP : 0);
}

static enum reason send_cell(struct aal5 *aal5, struct engine_io *io, const u8 bare[BARE_CELL_SIZE])
{
    return circuit_send(
        &aal5->atm.end, io, LENGTH_WITH_WORD,
        (struct circuit_packet){FLAG_IS_CELL | flags_of(get32(bare)), {bare, BARE_CELL_SIZE}});
}

static enum reason send_frame(struct aal5 *aal5, struct engine_io *io, u32 cells, u8 flags)
{
    if (cells > CELLS_FOR(circuit_most_payload(&aal5->atm.end.pw)))
        return REASON_FRAME_TOO_BIG;

    const size_t size = (size_t)cells * CELL_PAYLOAD_SIZE;
    const u8 *const trailer = aal5->frame + size - TRAILER_SIZE;
    const u32 length = get16(trailer + TRAILER_LENGTH_AT);

    if (!length || CELLS_FOR(length) != cells)
        return REASON_REASSEMBLY;
    if (aal5_crc((struct octets){aal5->frame, size - CRC_SIZE}) !=
        get32(trailer + TRAILER_SIZE - CRC_SIZE))
        return REASON_BAD_FCS;
    return circuit_send(
        &aal5->atm.end, io, LENGTH_WITH_WORD,
        (struct circuit_packet){flags | (trailer[0] & FLAG_USER), {aal5->frame, length}});
}

static void expire(struct aal5 *aal5, const struct engine_io *io)
{
    if (aal5->cells && io->now_ns - aal5->last_cell_ns >= REASSEMBLY_NS) {
        engine_count_reason(io, TOWARDS_CORE, REASON_REASSEMBLY);
        aal5->cells = 0;
    }
}

static enum reason from_attachment(void *state, struct engine_io *io, struct octets cell)
{
    struct aal5 *const aal5 = state;
    u8 bare[BARE_CELL_SIZE];

    if (cell.size != CELL_SIZE)
        return REASON_BAD_FRAME;
    atm_take_cell(&aal5->atm, io, cell.data, bare);

    const u32 header = get32(bare);

    if (header & CELL_IS_ADMIN)
        return send_cell(aal5, io, bare);
    expire(aal5, io);
    aal5->clp = (aal5->cells && aal5->clp) || header & CELL_CLP;
    aal5->last_cell_ns = io->now_ns;
    if (aal5->cells < MOST_CELLS)
        memcpy(aal5->frame + (size_t)aal5->cells * CELL_PAYLOAD_SIZE, bare + CELL_HEADER_SIZE,
               CELL_PAYLOAD_SIZE);

    const u32 cells = aal5->cells + (aal5->cells <= MOST_CELLS);

    aal5->cells = header & CELL_IS_LAST ? 0 : cells;
    return header & CELL_IS_LAST ? send_frame(aal5, io, cells, flags_of(header | aal5->clp))
                                 : REASON_NONE;
}

/* Returns how many cells it made. */
static size_t segment(const struct pw_config *config, struct circuit_packet packet,
                      u8 cells[][CELL_SIZE])
{
    const size_t count = CELLS_FOR(packet.payload.size);
    const size_t size = count * CELL_PAYLOAD_SIZE;
    const u32 header = atm_rewrite(config, (packet.flags & FLAG_EFCI ? CELL_EFCI : 0) |
                                               (packet.flags & FLAG_CLP ? CELL_CLP : 0));
    u8 frame[MOST_CELLS * CELL_PAYLOAD_SIZE];

    memset(mempcpy(frame, packet.payload.data, packet.payload.size), 0, size - packet.payload.size);
    frame[size - TRAILER_SIZE] = packet.flags & FLAG_USER;
    put16(frame + size - TRAILER_SIZE + TRAILER_LENGTH_AT, packet.payload.size);
    put32(frame + size - CRC_SIZE, aal5_crc((struct octets){frame, size - CRC_SIZE}));
    for (size_t i = 0; i < count; i++)
        cell_write(cells[i], header | (i + 1 == count ? CELL_IS_LAST : 0),
                   frame + i * CELL_PAYLOAD_SIZE);
    return count;
}

static enum reason from_tunnel(void *state, struct engine_io *io, struct octets labelled)
{
    struct circuit_end *const end = &((struct aal5 *)state)->atm.end;
    struct circuit_packet packet;
    const enum reason reason = circuit_receive(end, io, LENGTH_WITH_WORD, labelled, &packet);
    u8 cells[MOST_CELLS][CELL_SIZE];
    size_t count = 1;

    if (reason || (packet.flags & FLAG_IS_CELL && packet.payload.size != BARE_CELL_SIZE))
        return reason ?: REASON_BAD_FRAME;
    if (packet.flags & FLAG_IS_CELL)
        cell_write(cells[0], atm_rewrite(&end->pw.config, get32(packet.payload.data)),
                   packet.payload.data + CELL_HEADER_SIZE);
    else
        count = segment(&end->pw.config, packet, cells);
    return circuit_deliver(
        io, &(struct engine_frame){{{cells[0], count * CELL_SIZE}}, .unit = CELL_SIZE},
        packet.payload.size);
}

static void on_time(void *state, struct engine_io *io)
{
    struct aal5 *const aal5 = state;
    u8 bare[BARE_CELL_SIZE];

    expire(aal5, io);
    if (atm_raise_alarms(&aal5->atm, io, bare))
        send_cell(aal5, io, bare);
}

const struct pw_type aal5_payload = {
    .name = "atm-aal5",
    .kind = PW_ATM_AAL5,
    ATM_TYPE,
    .keys = KEYS(KEY_CIRCUIT, KEY_VPI, KEY_VCI, KEY_SEQUENCING),
    .needs_control_word = true,
    .needs_mtu = true,
    .engine = &(const struct engine){sizeof(struct aal5), circuit_update,
                                     .from_attachment = from_attachment, .from_tunnel = from_tunnel,
                                     .on_time = on_time},
    .beyond_mtu = 10, /* LLC, SNAP and a bridged frame's padding */
};
