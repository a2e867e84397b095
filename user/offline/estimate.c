#include "offline/estimate.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "capture/reader.h"
#include "offline/occupancy.h"
#include "offline/offload.h"
#include "offline/traffic.h"

/* One scheme's run over the capture. */
struct trial {
    struct endpoint *endpoint;
    struct occupancy cids[2]; /* the second for a TCP class */
};

struct estimator {
    struct estimate *estimate;
    struct trial trials[MAX_SCHEMES];
    struct encap encaps[FRAMING_COUNT];
    struct traffic traffic;
    u8 packet[IPV6_SIZE + 0xffff];
};

/* One IP packet, as it would reach the edge. */
struct sample {
    struct octets ip;
    enum reason fault; /* with one, `ip` has only its size */
    bool tcp;
    u64 now_ns;
};

static void add_plain(struct load *load, u32 ip_size)
{
    load->mpls_octets += MPLS_ENTRY_SIZE + ip_size;
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        load->octets[i] += framing_plain_size(&framings[i], ip_size);
}

static void add_carried(const struct estimator *estimator, struct load *load, u32 size)
{
    load->mpls_octets += 2 * MPLS_ENTRY_SIZE + HC_CONTROL_SIZE + size;
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        load->octets[i] +=
            framing_carried_size(&framings[i], &estimator->encaps[i], HC_CONTROL_SIZE + size);
}

static void try_scheme(struct estimator *estimator, size_t index, const struct sample *sample)
{
    struct scheme_estimate *const scheme = &estimator->estimate->schemes[index];
    struct trial *const trial = &estimator->trials[index];
    struct compressed out;
    const enum reason reason =
        sample->fault ?: endpoint_compress(trial->endpoint, sample->ip, sample->now_ns, &out);

    scheme->packets[reason]++;
    if (reason) {
        add_plain(&scheme->load, sample->ip.size);
        return;
    }
    add_carried(estimator, &scheme->load, out.packet.body.size);
    scheme->header_before += out.header_before;
    scheme->header_after += out.header_after;

    const bool is_tcp = sample->tcp && scheme->type->max_tcp_contexts;
    u32 *const peak = is_tcp ? &scheme->peak_tcp_flows : &scheme->peak_flows;

    *peak = MAX(*peak, occupancy_note(&trial->cids[is_tcp], out.cid, sample->now_ns));
}

static struct sample take_sample(struct estimator *estimator, const struct network_packet *packet)
{
    struct estimate *const estimate = estimator->estimate;
    const u64 wire_size = (u64)packet->size + packet->missing;
    struct sample sample = {
        .ip = {estimator->packet, MIN(packet_ip_size(packet) ?: wire_size, wire_size)},
        .fault = packet_ip_fault(packet),
    };

    estimate->oversized += sample.ip.size > USUAL_MTU;
    if (sample.fault) {
        estimate->truncated += packet->missing != 0;
        return sample;
    }
    memcpy(estimator->packet, packet->data, sample.ip.size);

    const struct finished finished = finish_checksums(estimator->packet, sample.ip.size);

    estimate->unfinished += finished.changed;
    sample.tcp = finished.protocol == PROTOCOL_TCP;
    return sample;
}

static void add_frame(struct estimator *estimator, const struct frame *frame, u64 now_ns)
{
    struct estimate *const estimate = estimator->estimate;
    struct network_packet packet;

    if (!traffic_take(&estimator->traffic, frame, &packet))
        return;
    if (!packet_is_ip(&packet)) {
        estimate->other_frames++;
        return;
    }

    struct sample sample = take_sample(estimator, &packet);

    sample.now_ns = now_ns;
    estimate->first_ns =
        estimate->packets++ ? MIN(estimate->first_ns, frame->time_ns) : frame->time_ns;
    estimate->last_ns = MAX(estimate->last_ns, frame->time_ns);
    add_plain(&estimate->plain, sample.ip.size);
    for (size_t i = 0; i < estimate->scheme_count; i++)
        try_scheme(estimator, i, &sample);
}

static bool start_schemes(struct estimator *estimator)
{
    struct estimate *const estimate = estimator->estimate;

    for (size_t i = 0; i < pw_type_count; i++) {
        const struct pw_type *const type = pw_types[i];

        if (!type->compresses)
            continue;

        struct endpoint_settings settings = capture_settings(type->kind);

        settings.remote.contexts = MIN(type->max_contexts, ESTIMATE_CONTEXTS);
        settings.remote.tcp_contexts = type->max_tcp_contexts;

        struct trial *const trial = &estimator->trials[estimate->scheme_count];

        estimate->schemes[estimate->scheme_count++].type = type;
        trial->endpoint = endpoint_new(&settings);
        if (!trial->endpoint ||
            !occupancy_start(&trial->cids[0], settings.remote.contexts,
                             type->options.idle_timeout) ||
            !occupancy_start(&trial->cids[1], settings.remote.tcp_contexts,
                             type->options.idle_timeout))
            return false;
    }
    return true;
}

static bool read_all(struct estimator *estimator, const char *path, struct error *error)
{
    struct reader *const reader = reader_open(path, error);
    enum read_result result = READ_FAILED;
    struct frame frame;

    while (reader && (result = reader_next(reader, &frame, error)) == READ_FRAME)
        add_frame(estimator, &frame, reader_clock(reader));
    reader_close(reader);
    return result == READ_END;
}

bool estimate_capture(const char *path, bool inner, struct estimate *estimate, struct error *error)
{
    struct estimator estimator = {.estimate = estimate, .traffic.inner = inner};

    *estimate = (struct estimate){0};
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        estimator.encaps[i] = framing_encap(&framings[i]);

    const bool done = start_schemes(&estimator)
                          ? read_all(&estimator, path, error)
                          : fail_errno(error, ENOMEM, "cannot start the codecs");

    estimate->repeats = estimator.traffic.repeats;
    estimate->tunnelled_voice = estimator.traffic.tunnelled_voice;
    for (size_t i = 0; i < estimate->scheme_count; i++) {
        endpoint_free(estimator.trials[i].endpoint);
        occupancy_free(&estimator.trials[i].cids[0]);
        occupancy_free(&estimator.trials[i].cids[1]);
    }
    return done;
}
