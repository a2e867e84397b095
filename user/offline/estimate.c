#include "offline/estimate.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "capture/reader.h"
#include "codec/bundler.h"
#include "offline/occupancy.h"
#include "offline/offload.h"
#include "offline/traffic.h"

/* One scheme's run over the capture. */
struct trial {
    struct endpoint *endpoint;
    struct occupancy cids[2]; /* the second for a TCP class */
    struct bundler *bundler;
    struct port_gains *gains;
    struct voice_sample voice;
    struct load *load;
    const struct encap *encaps;
};

/* A longer pause is between two calls. */
#define LONGEST_SILENCE_NS (10 * NS_PER_SECOND)

struct estimator {
    struct estimate *estimate;
    struct trial trials[MAX_SCHEMES];
    struct encap encaps[FRAMING_COUNT];
    struct traffic traffic;
    u64 spoke_ns[ESTIMATE_CONTEXTS]; /* each call's last packet, by its CID in the first scheme */
    u64 voice_ns;                    /* the time between a call's packets, summed, */
    u64 voice_intervals;             /* and how many such times there are */
    u8 packet[IPV6_SIZE + 0xffff];
};

/* One IP packet, as it would reach the edge. */
struct sample {
    struct octets ip;
    enum reason fault; /* with one, `ip` has only its size */
    struct network_packet packet;
    bool tcp;
    bool rtp;
    u64 now_ns;
};

static void add_plain(struct load *load, u32 ip_size)
{
    load->mpls_octets += MPLS_ENTRY_SIZE + ip_size;
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        load->octets[i] += framing_plain_size(&framings[i], ip_size);
}

static void add_carried(void *context, struct octets payload, struct bundle_class class UNUSED,
                        u32 packets UNUSED)
{
    const struct trial *const trial = context;

    trial->load->mpls_octets += 2 * MPLS_ENTRY_SIZE + payload.size;
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        trial->load->octets[i] +=
            framing_carried_size(&framings[i], &trial->encaps[i], payload.size);
}

/* With no `out`, it only sends what is due. */
static void carry(struct trial *trial, const struct compressed *out, u32 dscp, u64 now_ns,
                  u32 bundle_us)
{
    struct bundle_counters unused = {0};
    const struct bundle_io io = {now_ns, framing_room(&trial->encaps[ON_ETHERNET]), &unused,
                                 add_carried, trial};

    bundler_flush(trial->bundler, &io, now_ns);
    if (out)
        bundler_add(trial->bundler, &io, out->packet.type, out->packet.body,
                    (struct bundle_class){dscp, .flow = out->cid}, bundle_us * NS_PER_US);
}

static void note_voice(struct estimator *estimator, u32 cid, u64 now_ns)
{
    u64 *const spoke_ns = &estimator->spoke_ns[cid % ESTIMATE_CONTEXTS];

    if (*spoke_ns && now_ns + 1 - *spoke_ns < LONGEST_SILENCE_NS) {
        estimator->voice_ns += now_ns + 1 - *spoke_ns;
        estimator->voice_intervals++;
    }
    *spoke_ns = now_ns + 1;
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
    carry(trial, &out, ip_dscp(get16(sample->ip.data)), sample->now_ns,
          estimator->estimate->bundle_us);
    port_gains_add(trial->gains, &sample->packet,
                   (s64)framing_plain_size(&framings[ON_ETHERNET], sample->ip.size) -
                       framing_carried_size(&framings[ON_ETHERNET], &trial->encaps[ON_ETHERNET],
                                            HC_CONTROL_SIZE + out.packet.body.size));
    if (sample->rtp)
        voice_sample_add(&trial->voice, sample->ip.size, &out.packet);
    if (sample->rtp && index == 0)
        note_voice(estimator, out.cid, sample->now_ns);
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
        .packet = *packet,
        .rtp = packet_is_rtp(packet),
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

        if (!type->host_codec)
            continue;

        struct endpoint_settings settings = capture_settings(type->kind);

        settings.remote.contexts = MIN(type->max_contexts, ESTIMATE_CONTEXTS);
        settings.remote.tcp_contexts = type->max_tcp_contexts;

        struct trial *const trial = &estimator->trials[estimate->scheme_count];

        trial->load = &estimate->schemes[estimate->scheme_count].load;
        estimate->schemes[estimate->scheme_count++].type = type;
        trial->encaps = estimator->encaps;
        trial->bundler = bundler_new();
        trial->gains = calloc(1, sizeof(*trial->gains));
        trial->endpoint = endpoint_new(&settings);
        if (!trial->endpoint || !trial->bundler || !trial->gains ||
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

/* A call has a steady stream of packets. Anything else that looks like RTP does so by chance. */
static void fit_calls(const struct estimator *estimator, size_t index)
{
    struct estimate *const estimate = estimator->estimate;
    const struct voice_sample *const voice = &estimator->trials[index].voice;
    const u32 times[MOST_FITS] = {0, 2000, 5000, 10000, 20000, estimate->bundle_us};

    if (!estimator->voice_ns || 2 * estimator->voice_intervals <= estimator->trials[0].voice.count)
        return;

    const u64 interval_ns = estimator->voice_ns / estimator->voice_intervals;

    estimate->plain_calls = plain_calls_that_fit(&estimator->trials[0].voice, interval_ns);
    estimate->fit_count = MOST_FITS;
    for (size_t i = 0; i < estimate->fit_count; i++) {
        estimate->schemes[index].fits[i] = calls_that_fit(voice, interval_ns, times[i]);
        if (i + 1 < MOST_FITS && times[i] == estimate->bundle_us)
            estimate->fit_count--;
    }
}

static void finish_trial(struct estimator *estimator, size_t index)
{
    struct trial *const trial = &estimator->trials[index];

    if (trial->bundler && trial->gains) {
        carry(trial, NULL, 0, UINT64_MAX, 0);
        fit_calls(estimator, index);
        estimator->estimate->schemes[index].advice = port_gains_advise(trial->gains);
    }
    endpoint_free(trial->endpoint);
    occupancy_free(&trial->cids[0]);
    occupancy_free(&trial->cids[1]);
    bundler_free(trial->bundler);
    free(trial->gains);
}

bool estimate_capture(const char *path, bool inner, u32 bundle_us, struct estimate *estimate,
                      struct error *error)
{
    struct estimator estimator = {.estimate = estimate, .traffic.inner = inner};

    *estimate = (struct estimate){.bundle_us = bundle_us};
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        estimator.encaps[i] = framing_encap(&framings[i]);

    const bool done = start_schemes(&estimator)
                          ? read_all(&estimator, path, error)
                          : fail_errno(error, ENOMEM, "cannot start the codecs");

    estimate->repeats = estimator.traffic.repeats;
    estimate->tunnelled_voice = estimator.traffic.tunnelled_voice;
    for (size_t i = 0; i < estimate->scheme_count; i++)
        finish_trial(&estimator, i);
    return done;
}
