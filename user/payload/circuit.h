/* What the payload types that serve a port or a line have in common: RFC 4385's control word, above
 * all. */
#pragma once

#include "config/keys.h"
#include "ldp/messages/message.h"
#include "maps/circuit.h"
#include "slowpath/engine.h"
#include "status/snapshot.h"

#define CIRCUIT_TYPE .handler = HANDLER_SLOW_PATH, .usual_packet_types = 1 << PACKET_TYPE_FRAME

/* The first part of each such engine's state. */
struct circuit_end {
    struct pw pw;
    u64 frames_numbered;
    struct sequence_receiver received;
};

/* What the control word's Length counts, when the packet is shorter than 64 octets. */
enum length_rule {
    LENGTH_WITH_WORD,
    LENGTH_OF_PAYLOAD,
    LENGTH_UNUSED,
};

/* What lies under the labels, less the control word and any padding. */
struct circuit_packet {
    u8 flags; /* the four that follow the first nibble */
    struct octets payload;
};

/* An engine's update(). Each direction's numbers start again with a new label. */
bool circuit_update(void *state, const struct pw *pw, const struct engine_stats *stats);

/* The longest payload that the MTU allows. */
u32 circuit_most_payload(const struct pw *pw);

/* Sends what fits the path, and counts it. */
enum reason circuit_send_parts(struct engine_io *io, struct octets header, struct octets payload);

enum reason circuit_send(struct circuit_end *end, struct engine_io *io, enum length_rule rule,
                         struct circuit_packet packet);
enum reason circuit_receive(struct circuit_end *end, const struct engine_io *io,
                            enum length_rule rule, struct octets labelled,
                            struct circuit_packet *packet);

/* Gives the line a frame, which came as `size` octets of payload, and counts it. */
enum reason circuit_deliver(struct engine_io *io, const struct engine_frame *frame, size_t size);

bool circuit_validate(const struct pw_config *config, struct key_error *error);

/* `detail` says which part of the line it has. */
void circuit_show(const struct pw_status *status, const char *detail, FILE *out);
