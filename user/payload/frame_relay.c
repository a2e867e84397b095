/* Frame Relay (RFC 4619): one DLCI's frames, whose address bits cross in the control word. */
#include <pcap/dlt.h>

#include "circuit/q922.h"
#include "payload/circuit.h"

#define FLAG_COUNT 4

/* The address bit behind each flag, from the lowest. Section 7.4 has B and F the other way round.
 */
static u16 bit_of_flag(const struct circuit_end *end, u32 flag)
{
    static const u16 bits[][FLAG_COUNT] = {{Q922_COMMAND, Q922_DE, Q922_BECN, Q922_FECN},
                                           {Q922_COMMAND, Q922_DE, Q922_FECN, Q922_BECN}};

    return bits[end->pw.config.kind == PW_FRAME_RELAY_MARTINI][flag];
}

static enum reason from_attachment(void *state, struct engine_io *io, struct octets frame)
{
    if (!q922_is_sound(frame))
        return REASON_BAD_FRAME;

    struct circuit_packet packet = {.payload = {frame.data + Q922_SIZE, frame.size - Q922_SIZE}};

    for (u32 flag = 0; flag < FLAG_COUNT; flag++)
        packet.flags |= !!(get16(frame.data) & bit_of_flag(state, flag)) << flag;
    return circuit_send(state, io, LENGTH_OF_PAYLOAD, packet);
}

static enum reason from_tunnel(void *state, struct engine_io *io, struct octets labelled)
{
    struct circuit_end *const end = state;
    struct circuit_packet packet;
    const enum reason reason = circuit_receive(end, io, LENGTH_OF_PAYLOAD, labelled, &packet);
    u16 address = q922_address(end->pw.config.on_line.dlci);
    u8 header[Q922_SIZE];

    for (u32 flag = 0; flag < FLAG_COUNT; flag++)
        address |= packet.flags >> flag & 1 ? bit_of_flag(end, flag) : 0;
    put16(header, address);
    return reason
               ?: circuit_deliver(
                      io,
                      &(struct engine_frame){.parts = {{header, sizeof(header)}, packet.payload}},
                      packet.payload.size);
}

static const struct engine engine = {
    .state_size = sizeof(struct circuit_end),
    .update = circuit_update,
    .from_attachment = from_attachment,
    .from_tunnel = from_tunnel,
};

static u32 key_of(const struct pw_config *config)
{
    return config->on_line.dlci;
}

static enum reason classify(struct octets frame, u32 *key)
{
    if (!q922_is_sound(frame))
        return REASON_BAD_FRAME;
    *key = q922_dlci(get16(frame.data));
    return REASON_NONE;
}

static const struct line_kind line = {"Frame Relay",   DLT_FRELAY,       .is_framed = true,
                                      .has_lmi = true, .key_of = key_of, .classify = classify};

/* Section 7.9.1. */
static struct pw_down compare(const struct pw_config *config UNUSED, const struct ldp_pw_fec *fec)
{
    if (fec->relay_header_size && fec->relay_header_size != Q922_SIZE)
        return pw_down_because(PW_DOWN_PARAMETER_MISMATCH, "local header of %d octets, remote %u",
                               Q922_SIZE, fec->relay_header_size);
    return (struct pw_down){0};
}

static void show(const struct pw_status *status, FILE *out)
{
    char detail[sizeof(", DLCI 65535")];

    snprintf(detail, sizeof(detail), ", DLCI %u", status->record.pw.config.on_line.dlci);
    circuit_show(status, detail, out);
}

/* RFC 2427's longest header, for a bridged frame, has 8 octets. */
#define FRAME_RELAY_TYPE                                                             \
    CIRCUIT_TYPE, .keys = KEYS(KEY_CIRCUIT, KEY_DLCI, KEY_SEQUENCING),               \
        .validate = circuit_validate, .needs_control_word = true, .needs_mtu = true, \
        .compare = compare, .engine = &engine, .show = show, .line = &line, .beyond_mtu = 8

const struct pw_type frame_relay_payload = {
    .name = "frame-relay", .kind = PW_FRAME_RELAY, FRAME_RELAY_TYPE};

const struct pw_type frame_relay_martini_payload = {
    .name = "frame-relay-martini", .kind = PW_FRAME_RELAY_MARTINI, FRAME_RELAY_TYPE};
