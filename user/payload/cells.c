/* ATM cells in N-to-one mode (RFC 4717 section 8): of one VC, one path, or a whole port (RFC 4816).
 */
#include <sys/param.h>

#include "payload/atm.h"

#define MOST_CELLS (LINE_FRAME_MAX / BARE_CELL_SIZE)

struct cell_relay {
    struct atm_end atm;
    u32 count; /* of the cells that wait to go together */
    u64 due_ns;
    u8 waiting[MOST_CELLS][BARE_CELL_SIZE];
};

/* RFC 4816 section 2: a peer that has named no number takes no concatenation. */
static u32 most_cells(const struct cell_relay *relay, const struct engine_io *io)
{
    const struct pw *const pw = &relay->atm.end.pw;
    const u32 fit = (io->room - MIN(io->room, CONTROL_WORD_SIZE)) / BARE_CELL_SIZE;

    return MAX(MIN(MIN(pw->remote_cells, pw->config.on_line.max_cells), fit), 1);
}

/* The limit may have fallen while they waited. */
static void send_waiting(void *state, struct engine_io *io)
{
    struct cell_relay *const relay = state;

    for (u32 sent = 0, count; sent < relay->count; sent += count) {
        count = MIN(relay->count - sent, most_cells(relay, io));

        const enum reason reason =
            circuit_send(&relay->atm.end, io, LENGTH_UNUSED,
                         (struct circuit_packet){
                             .payload = {relay->waiting[sent], (size_t)count * BARE_CELL_SIZE}});

        if (reason)
            engine_count(&io->stats.counters->of[TOWARDS_CORE].reasons[reason], count);
    }
    relay->count = 0;
}

static enum reason from_attachment(void *state, struct engine_io *io, struct octets cell)
{
    struct cell_relay *const relay = state;

    if (cell.size != CELL_SIZE)
        return REASON_BAD_FRAME;
    atm_take_cell(&relay->atm, io, cell.data, relay->waiting[relay->count]);
    if (!io->path_works)
        return REASON_NO_PATH;
    if (++relay->count >= most_cells(relay, io)) {
        send_waiting(relay, io);
    } else if (relay->count == 1) {
        relay->due_ns = io->now_ns + relay->atm.end.pw.config.on_line.cell_wait_us * NS_PER_US;
        io->wake_at(io, relay->due_ns);
    }
    return REASON_NONE;
}

static enum reason from_tunnel(void *state, struct engine_io *io, struct octets labelled)
{
    struct circuit_end *const end = &((struct cell_relay *)state)->atm.end;
    struct circuit_packet packet;
    const enum reason reason = circuit_receive(end, io, LENGTH_UNUSED, labelled, &packet);
    const size_t count = packet.payload.size / BARE_CELL_SIZE;
    u8 cells[MOST_CELLS][CELL_SIZE];

    if (reason || packet.payload.size % BARE_CELL_SIZE)
        return reason ?: REASON_BAD_FRAME;
    for (size_t i = 0; i < count; i++) {
        const u8 *const bare = packet.payload.data + i * BARE_CELL_SIZE;

        cell_write(cells[i], atm_rewrite(&end->pw.config, get32(bare)), bare + CELL_HEADER_SIZE);
    }
    return circuit_deliver(
        io, &(struct engine_frame){{{cells[0], count * CELL_SIZE}}, .unit = CELL_SIZE},
        packet.payload.size);
}

static void on_time(void *state, struct engine_io *io)
{
    struct cell_relay *const relay = state;

    if (atm_raise_alarms(&relay->atm, io, relay->waiting[relay->count])) {
        relay->count++;
        relay->due_ns = 0;
    }
    if (io->now_ns >= relay->due_ns)
        send_waiting(relay, io);
    else if (relay->count)
        io->wake_at(io, relay->due_ns);
}

static const struct engine engine = {
    .state_size = sizeof(struct cell_relay),
    .update = circuit_update,
    .from_attachment = from_attachment,
    .from_tunnel = from_tunnel,
    .on_time = on_time,
    .drain = send_waiting,
};

/* Section 14. The two ends' numbers need not be the same. */
static void advertise(const struct pw_config *config, struct ldp_pw_fec *fec)
{
    fec->max_cells = config->on_line.max_cells;
}

/* As many as fit an MTU of 1500 under three labels. */
static const struct circuit_options defaults = {.max_cells = 28, .cell_wait_us = 1000};

#define CELL_KEYS KEY_CIRCUIT, KEY_SEQUENCING, KEY_MAX_CELLS, KEY_CELL_WAIT
#define CELL_TYPE                                                            \
    ATM_TYPE, .has_no_mtu = true, .advertise = advertise, .engine = &engine, \
        .line_defaults = &defaults

const struct pw_type atm_port_payload = {
    .name = "atm-port", .kind = PW_ATM_PORT, CELL_TYPE, .keys = KEYS(CELL_KEYS)};

const struct pw_type atm_vpc_payload = {
    .name = "atm-vpc", .kind = PW_ATM_VPC, CELL_TYPE, .keys = KEYS(CELL_KEYS, KEY_VPI)};

const struct pw_type atm_vcc_payload = {
    .name = "atm-vcc", .kind = PW_ATM_VCC, CELL_TYPE, .keys = KEYS(CELL_KEYS, KEY_VPI, KEY_VCI)};
