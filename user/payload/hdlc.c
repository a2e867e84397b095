/* HDLC and PPP (RFC 4618): each frame of a line, less its flags and FCS. */
#include <pcap/dlt.h>

#include "payload/circuit.h"
#include "wire/ppp.h"

static const u8 address_and_control[] = {PPP_ADDRESS_AND_CONTROL >> 8,
                                         PPP_ADDRESS_AND_CONTROL & 0xff};

/* Section 5.3: PPP goes without those two, which the routers may also have agreed to leave out. */
static size_t stripped_size(const struct circuit_end *end)
{
    return end->pw.config.kind == PW_PPP ? sizeof(address_and_control) : 0;
}

static enum reason from_attachment(void *state, struct engine_io *io, struct octets frame)
{
    const size_t stripped = stripped_size(state);

    if (frame.size >= stripped && !memcmp(frame.data, address_and_control, stripped))
        frame = (struct octets){frame.data + stripped, frame.size - stripped};
    return frame.size ? circuit_send(state, io, LENGTH_WITH_WORD,
                                     (struct circuit_packet){.payload = frame})
                      : REASON_BAD_FRAME;
}

static enum reason from_tunnel(void *state, struct engine_io *io, struct octets labelled)
{
    struct circuit_packet packet;

    return circuit_receive(state, io, LENGTH_WITH_WORD, labelled, &packet)
               ?: circuit_deliver(
                      io,
                      &(struct engine_frame){
                          .parts = {{address_and_control, stripped_size(state)}, packet.payload}},
                      packet.payload.size);
}

static const struct engine engine = {
    .state_size = sizeof(struct circuit_end),
    .update = circuit_update,
    .from_attachment = from_attachment,
    .from_tunnel = from_tunnel,
};

static void show(const struct pw_status *status, FILE *out)
{
    circuit_show(status, "", out);
}

#define FRAMED_TYPE                                                                        \
    CIRCUIT_TYPE, .keys = KEYS(KEY_CIRCUIT, KEY_SEQUENCING), .validate = circuit_validate, \
        .needs_mtu = true, .engine = &engine, .show = show

const struct pw_type hdlc_payload = {
    .name = "hdlc",
    .kind = PW_HDLC,
    FRAMED_TYPE,
    .line = &(const struct line_kind){"HDLC", DLT_C_HDLC, .is_framed = true},
    .beyond_mtu = 4, /* the address, the control and the protocol */
};

const struct pw_type ppp_payload = {
    .name = "ppp",
    .kind = PW_PPP,
    FRAMED_TYPE,
    .line = &(const struct line_kind){"PPP", DLT_PPP, .is_framed = true},
    .beyond_mtu = 2, /* the protocol */
};
