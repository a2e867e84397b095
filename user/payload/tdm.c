#include "payload/tdm.h"

#include <pcap/dlt.h>
#include <sys/param.h>

#include "base/hash.h"

/* A line that gives nothing for this long has lost its signal. */
#define SILENCE_NS (250 * NS_PER_MS)

/* The engine is woken no more often, and does no more at a time. */
#define LEAST_WAKE_NS    (NS_PER_MS / 2)
#define PACKETS_PER_WAKE 64

#define ALL_ONES 0xff

/* What the jitter buffer keeps of a header, above its boundary. */
#define KEPT_PRESENT   (1U << 16)
#define KEPT_NO_SIGNAL (1U << 17)
#define KEPT_BLANK     (1U << 18)

const struct line_kind tdm_line = {"TDM", .link_type = DLT_USER1};

static struct jitter_settings settings_of(const struct tdm_format *format,
                                          const struct pw_config *config)
{
    return (struct jitter_settings){format->octets_per_second(config), config->on_line.payload_size,
                                    format->sequence_space, config->on_line.jitter_buffer_us};
}

bool tdm_update(struct tdm *tdm, const struct tdm_format *format, const struct pw *pw)
{
    const struct jitter_settings settings = settings_of(format, &pw->config);
    const bool is_resized = memcmp(&settings, &tdm->settings, sizeof(settings)) != 0;

    if (is_resized || tdm->pw.in_label != pw->in_label) {
        jitter_free(tdm->jitter);
        tdm->jitter = jitter_new(&settings);
        tdm->is_aligned = false;
    }
    if (tdm->size >= settings.payload_size)
        tdm->size = 0;
    tdm->format = format;
    tdm->settings = settings;
    tdm->pw = *pw;
    return tdm->jitter;
}

void tdm_close(void *state)
{
    jitter_free(((struct tdm *)state)->jitter);
}

static u32 structure_size(const struct tdm *tdm)
{
    return tdm->format->structure_size ? tdm->format->structure_size(&tdm->pw.config) : 0;
}

/* The sequence counts time, so it goes on whether or not the packet can leave. */
static enum reason send_packet(struct tdm *tdm, struct engine_io *io)
{
    const u32 size = tdm->settings.payload_size;
    const u32 structure = structure_size(tdm);
    const u32 boundary = structure ? (structure - tdm->sent_at % structure) % structure : size;
    const struct tdm_header header = {
        .sequence = tdm->sequence++ % tdm->format->sequence_space,
        .no_signal = tdm->no_signal,
        .losing = jitter_is_losing(tdm->jitter),
        .has_payload = !tdm->no_signal || !tdm->format->omits_dead_payload,
        .boundary = boundary < size && !tdm->no_signal ? boundary : NO_BOUNDARY,
    };
    u8 word[CONTROL_WORD_SIZE];

    tdm->size = 0;
    tdm->sent_at = structure ? (tdm->sent_at + size) % structure : 0;
    put32(word, tdm->format->write(&tdm->pw.config, &header));
    return circuit_send_parts(io, (struct octets){word, sizeof(word)},
                              (struct octets){tdm->payload, header.has_payload ? size : 0});
}

/* After a silence, the line's first octet starts a packet, and a structure. */
enum reason tdm_from_attachment(void *state, struct engine_io *io, struct octets octets)
{
    struct tdm *const tdm = state;
    enum reason reason = REASON_NONE;

    if (tdm->no_signal)
        tdm->sent_at = 0;
    tdm->no_signal = false;
    tdm->heard_ns = io->now_ns;
    for (size_t at = 0, taken; at < octets.size; at += taken) {
        taken = MIN(octets.size - at, tdm->settings.payload_size - tdm->size);
        memcpy(tdm->payload + tdm->size, octets.data + at, taken);
        tdm->size += taken;
        if (tdm->size == tdm->settings.payload_size)
            reason = send_packet(tdm, io) ?: reason;
    }
    return reason;
}

enum reason tdm_from_tunnel(void *state, struct engine_io *io, struct octets labelled)
{
    struct tdm *const tdm = state;
    const u32 size = tdm->settings.payload_size;
    struct tdm_header header;
    bool slipped;

    if (pw_is_mismatched(&tdm->pw))
        return REASON_MISMATCH;

    enum reason reason = labelled.size < CONTROL_WORD_SIZE
                             ? REASON_BAD_CONTROL
                             : tdm->format->read(&tdm->pw.config, get32(labelled.data), &header);

    if (reason)
        return reason;
    /* Only a packet that is shorter than Ethernet's least can have been padded. */
    if (header.has_payload && (labelled.size < CONTROL_WORD_SIZE + size ||
                               labelled.size > MAX(CONTROL_WORD_SIZE + size, ETHERNET_MIN_FRAME)))
        return REASON_BAD_FRAME;
    reason = jitter_put(
        tdm->jitter, header.sequence,
        &(struct jitter_packet){header.has_payload ? labelled.data + CONTROL_WORD_SIZE : NULL,
                                .header = KEPT_PRESENT | (header.no_signal ? KEPT_NO_SIGNAL : 0) |
                                          (header.is_blank ? KEPT_BLANK : 0) | header.boundary},
        &slipped);
    io->stats.counters->slips += slipped;
    tdm->is_aligned &= !slipped;
    tdm->far_alarms =
        (header.no_signal ? TDM_FAR_NO_SIGNAL : 0) | (header.losing ? TDM_FAR_PACKET_LOSS : 0);
    if (!reason)
        engine_count_carried(io, FROM_CORE, PACKET_TYPE_FRAME, header.has_payload ? size : 0,
                             header.has_payload ? size : 0);
    return reason;
}

static void play_octets(struct tdm *tdm, struct engine_io *io, struct octets octets)
{
    const u32 structure = structure_size(tdm);
    const enum reason reason = io->to_attachment(io, &(struct engine_frame){.parts = {octets}});

    if (reason)
        engine_count_reason(io, FROM_CORE, reason);
    tdm->played_at = structure ? (tdm->played_at + octets.size) % structure : 0;
}

static void play_pattern(struct tdm *tdm, struct engine_io *io, u8 pattern, u32 size)
{
    u8 octets[TDM_PAYLOAD_MAX];

    memset(octets, pattern, MIN(size, sizeof(octets)));
    for (u32 done = 0; done < size; done += sizeof(octets))
        play_octets(tdm, io, (struct octets){octets, MIN(size - done, sizeof(octets))});
}

/* The line has no overhead to point at a structure with, so each starts a whole number after the
 * last. */
static void align(struct tdm *tdm, struct engine_io *io, u32 boundary)
{
    const u32 structure = structure_size(tdm);
    const u32 excess = structure ? (tdm->played_at + boundary) % structure : 0;

    if (excess)
        play_pattern(tdm, io, ALL_ONES, structure - excess);
    io->stats.counters->slips += excess && tdm->is_aligned;
    tdm->is_aligned = true;
}

/* The filler stands for a few lost packets. All ones, which is AIS, stands for a lost stream. */
static void play(struct tdm *tdm, struct engine_io *io, const struct jitter_packet *packet)
{
    const u16 boundary = packet->header;
    const bool is_filled = packet->is_missing && !jitter_is_losing(tdm->jitter);

    io->stats.counters->fillers += packet->is_missing;
    tdm->is_aligned &= !(packet->header & KEPT_NO_SIGNAL);
    if (packet->header & KEPT_PRESENT && boundary != NO_BOUNDARY)
        align(tdm, io, boundary);
    if (packet->payload && !(packet->header & KEPT_NO_SIGNAL))
        play_octets(tdm, io, (struct octets){packet->payload, tdm->settings.payload_size});
    else
        play_pattern(tdm, io,
                     is_filled                     ? tdm->pw.config.on_line.filler
                     : packet->header & KEPT_BLANK ? 0
                                                   : ALL_ONES,
                     tdm->settings.payload_size);
}

/* With no signal there is no clock from the line either, so packets leave by our own. */
static void send_without_signal(struct tdm *tdm, struct engine_io *io)
{
    const u64 period_ns =
        NS_PER_SECOND * tdm->settings.payload_size / tdm->settings.octets_per_second;

    if (!tdm->heard_ns) /* RFC 4553 section 4.3.1 would have the first number unpredictable */
        tdm->sequence = tdm->format->structure_size
                            ? 0
                            : hash_octets(HASH_START, &io->now_ns, sizeof(u64)) >> 32;
    if (!tdm->no_signal && tdm->heard_ns && io->now_ns < tdm->heard_ns + SILENCE_NS)
        return;
    if (!tdm->no_signal || io->now_ns > tdm->heard_ns + NS_PER_SECOND) {
        /* The places of the silence so far are skipped, so that the far end's still fit. */
        tdm->sequence += tdm->heard_ns ? (io->now_ns - tdm->heard_ns) / period_ns : 0;
        tdm->heard_ns = io->now_ns;
        tdm->no_signal = true;
        memset(tdm->payload, ALL_ONES, sizeof(tdm->payload));
    }
    for (u32 sent = 0; sent < PACKETS_PER_WAKE && tdm->heard_ns + period_ns <= io->now_ns; sent++) {
        tdm->heard_ns += period_ns;
        send_packet(tdm, io);
    }
}

void tdm_on_time(void *state, struct engine_io *io)
{
    struct tdm *const tdm = state;
    struct jitter_packet packet;

    send_without_signal(tdm, io);
    for (u32 played = 0; played < PACKETS_PER_WAKE && jitter_take(tdm->jitter, io->now_ns, &packet);
         played++)
        play(tdm, io, &packet);
    io->stats.entry->tdm_alarms =
        (tdm->no_signal ? TDM_NO_SIGNAL : 0) |
        (jitter_is_losing(tdm->jitter) ? TDM_PACKET_LOSS : tdm->far_alarms);
    io->wake_at(io, MAX(jitter_next_ns(tdm->jitter), io->now_ns + LEAST_WAKE_NS));
}

bool tdm_validate(const struct tdm_format *format, const struct pw_config *config,
                  struct key_error *error)
{
    const struct jitter_settings settings = settings_of(format, config);
    const u32 most = format->sequence_space / 4 - 1;

    if (jitter_depth(&settings) > most)
        return fail_key(error, KEY_JITTER_BUFFER, "expected at most %llums, which is %u packets",
                        most * MS_PER_SECOND * settings.payload_size / settings.octets_per_second,
                        most);
    return circuit_validate(config, error);
}

struct pw_down tdm_compare_size(const struct pw_config *config, const struct ldp_pw_fec *fec,
                                u16 unsaid)
{
    const u16 remote = fec->payload_size ?: unsaid;

    if (remote != config->on_line.payload_size)
        return pw_down_because(PW_DOWN_PARAMETER_MISMATCH, "local payload-size %u, remote %u",
                               config->on_line.payload_size, remote);
    return (struct pw_down){0};
}

void tdm_show(const struct pw_status *status, FILE *out)
{
    const struct circuit_options *const options = &status->record.pw.config.on_line;
    const char *lead = "  alarms: ";
    char detail[64];

    snprintf(detail, sizeof(detail), ", %u octets a packet, jitter buffer %g ms",
             options->payload_size, options->jitter_buffer_us / 1e3);
    circuit_show(status, detail, out);
    fprintf(out, "    %llu packet%s replaced, %llu slip%s\n", status->counters.fillers,
            plural(status->counters.fillers), status->counters.slips,
            plural(status->counters.slips));
    for (u32 alarm = 1; alarm <= status->tdm_alarms; alarm <<= 1) {
        if (status->tdm_alarms & alarm) {
            fprintf(out, "%s%s", lead, tdm_alarm_name(alarm));
            lead = ", ";
        }
    }
    fputs(status->tdm_alarms ? "\n" : "", out);
}
