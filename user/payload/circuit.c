#include "payload/circuit.h"

#include <sys/param.h>

#define FLAGS_SHIFT  24
#define FRAGMENT     0x00c00000 /* RFC 4623, which is not offered */
#define LENGTH_SHIFT 16
#define LENGTH_LIMIT 64

bool circuit_update(void *state, const struct pw *pw, const struct engine_stats *stats UNUSED)
{
    struct circuit_end *const end = state;

    if (end->pw.out_label != pw->out_label)
        end->frames_numbered = 0;
    if (end->pw.in_label != pw->in_label)
        end->received = (struct sequence_receiver){0};
    end->pw = *pw;
    return true;
}

u32 circuit_most_payload(const struct pw *pw)
{
    const struct pw_type *const type = pw_type_of(pw->config.kind);

    return type->has_no_mtu
               ? LINE_FRAME_MAX
               : MIN((pw->config.mtu ?: DEFAULT_PW_MTU) + type->beyond_mtu, LINE_FRAME_MAX);
}

enum reason circuit_send_parts(struct engine_io *io, struct octets header, struct octets payload)
{
    if (!io->path_works)
        return REASON_NO_PATH;
    if (header.size + payload.size > io->room)
        return REASON_FRAME_TOO_BIG;

    const enum reason reason =
        io->to_tunnel(io, &(struct engine_frame){.parts = {header, payload}});

    if (!reason)
        engine_count_carried(io, TOWARDS_CORE, PACKET_TYPE_FRAME, payload.size, payload.size);
    return reason;
}

enum reason circuit_send(struct circuit_end *end, struct engine_io *io, enum length_rule rule,
                         struct circuit_packet packet)
{
    const size_t size = packet.payload.size;
    const u32 length = rule == LENGTH_UNUSED || CONTROL_WORD_SIZE + size >= LENGTH_LIMIT ? 0
                       : rule == LENGTH_OF_PAYLOAD                                       ? size
                                                   : CONTROL_WORD_SIZE + size;
    u8 word[CONTROL_WORD_SIZE];

    if (size > circuit_most_payload(&end->pw))
        return REASON_FRAME_TOO_BIG;
    put32(word, packet.flags << FLAGS_SHIFT | length << LENGTH_SHIFT |
                    (end->pw.config.sequencing ? sequence_number_of(end->frames_numbered) : 0));

    const enum reason reason = circuit_send_parts(
        io, (struct octets){word, end->pw.control_word ? sizeof(word) : 0}, packet.payload);

    end->frames_numbered += !reason;
    return reason;
}

enum reason circuit_receive(struct circuit_end *end, const struct engine_io *io,
                            enum length_rule rule, struct octets labelled,
                            struct circuit_packet *packet)
{
    *packet = (struct circuit_packet){.payload = labelled};
    if (pw_is_mismatched(&end->pw))
        return REASON_MISMATCH;
    if (end->pw.control_word) {
        if (labelled.size < CONTROL_WORD_SIZE)
            return REASON_BAD_CONTROL;

        const u32 word = get32(labelled.data);
        const size_t length = rule == LENGTH_UNUSED ? 0 : (word >> LENGTH_SHIFT) % LENGTH_LIMIT;
        const size_t size = !length ? labelled.size - CONTROL_WORD_SIZE
                                    : length - (rule == LENGTH_WITH_WORD ? CONTROL_WORD_SIZE : 0);

        if (word >> 28 || (word & FRAGMENT && rule != LENGTH_UNUSED) ||
            size > labelled.size - CONTROL_WORD_SIZE)
            return REASON_BAD_CONTROL;
        if (end->pw.config.sequencing &&
            !sequence_admits(&end->received, word, io->now_ms, !pw_is_signalled(&end->pw.config)))
            return REASON_OUT_OF_ORDER;
        *packet =
            (struct circuit_packet){word >> FLAGS_SHIFT, {labelled.data + CONTROL_WORD_SIZE, size}};
    }
    if (!packet->payload.size)
        return REASON_BAD_FRAME;
    return packet->payload.size > circuit_most_payload(&end->pw) ? REASON_FRAME_TOO_BIG
                                                                 : REASON_NONE;
}

enum reason circuit_deliver(struct engine_io *io, const struct engine_frame *frame, size_t size)
{
    const enum reason reason = io->to_attachment(io, frame);

    if (!reason)
        engine_count_carried(io, FROM_CORE, PACKET_TYPE_FRAME, size, size);
    return reason;
}

bool circuit_validate(const struct pw_config *config, struct key_error *error)
{
    const struct pw_type *const type = pw_type_of(config->kind);

    if (type->needs_control_word && !config->control_word)
        return fail_key(error, KEY_CONTROL_WORD, "expected yes: type = %s always has it",
                        type->name);
    return !config->sequencing || config->control_word ||
           fail_key(error, KEY_SEQUENCING,
                    "expected control-word = yes, which carries the sequence number");
}

void circuit_show(const struct pw_status *status, const char *detail, FILE *out)
{
    const struct pw *const pw = &status->record.pw;

    fprintf(out, "  circuit: %s%s", printable(pw->config.circuit).text, detail);
    if (!pw_type_of(pw->config.kind)->has_no_mtu)
        fprintf(out, ", MTU %u", status->record.mtu);
    fprintf(out, ", %scontrol word%s\n", pw->control_word ? "" : "no ",
            pw->control_word && pw->config.sequencing ? ", sequence numbers" : "");
    status_print_frames(status, out);
}
