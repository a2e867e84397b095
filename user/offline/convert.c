#include "offline/convert.h"

#include <errno.h>
#include <stdint.h>

#include "base/clock.h"
#include "base/names.h"
#include "base/text.h"
#include "capture/inner.h"
#include "capture/writer.h"
#include "codec/bundler.h"
#include "datapath/testrun/replay.h"
#include "offline/channels.h"
#include "offline/traffic.h"

struct converter {
    struct reader *reader;
    struct writer *writer;
    struct replay *replay; /* with --kernel; otherwise the host's channels do the work */
    struct channels *channels;
    struct conversion_totals *totals;
    const struct framing *framing;
    struct encap encap;
    u64 time_ns;  /* of the frame in hand */
    u64 clock_ns; /* the codecs' time at that frame, which never goes back */
    struct bundler *bundler;
    u64 bundle_ns;
    struct traffic traffic;
};

static bool leave_out(const struct converter *converter, enum reason reason)
{
    converter->totals->left_out[reason]++;
    return true;
}

static bool put_plain(const struct converter *converter, const struct network_packet *packet,
                      struct error *error)
{
    const struct link_format *const format = converter->framing->type->format;
    u8 header[LINK_HEADER_MAX];

    format->write_header(header, packet->ether_type, packet->size + packet->missing);
    return writer_put(converter->writer, converter->time_ns,
                      (struct octets){header, format->header_size}, packet, format->least_size,
                      error);
}

static bool put_labelled(const struct converter *converter, const struct hc_packet *packet,
                         u32 dscp, struct error *error)
{
    const struct network_packet body = {ETHER_MPLS, packet->body.data, packet->body.size, 0};
    u8 header[FRAMING_HEADER_MAX];
    const u32 size =
        framing_write_header(converter->framing, &converter->encap, dscp, packet, header);

    return writer_put(converter->writer, converter->time_ns, (struct octets){header, size}, &body,
                      converter->framing->type->format->least_size, error);
}

/* One call of the bundler, which writes frames as it goes. */
struct bundling {
    const struct converter *converter;
    struct bundle_counters counters;
    struct error *error;
    bool failed;
};

static void put_bundle(void *context, struct octets payload, struct bundle_class class,
                       u32 packets UNUSED)
{
    struct bundling *const bundling = context;
    const struct hc_packet packet = packet_behind_control(payload);

    bundling->converter->totals->bundles += packet.type == HC_BUNDLE;
    bundling->failed = bundling->failed ||
                       !put_labelled(bundling->converter, &packet, class.dscp, bundling->error);
}

static struct bundle_io bundle_io_of(struct bundling *bundling)
{
    return (struct bundle_io){bundling->converter->clock_ns,
                              framing_room(&bundling->converter->encap), &bundling->counters,
                              put_bundle, bundling};
}

/* Each is stamped with the moment at which it was due. */
static bool put_due_bundles(struct converter *converter, u64 until_ns, struct error *error)
{
    struct bundling bundling = {converter, .error = error};

    for (u64 due_ns;
         converter->bundler && (due_ns = bundler_next(converter->bundler)) && due_ns <= until_ns;) {
        converter->time_ns += due_ns - converter->clock_ns;
        converter->clock_ns = due_ns;

        const struct bundle_io io = bundle_io_of(&bundling);

        bundler_flush(converter->bundler, &io, due_ns);
    }
    return !bundling.failed;
}

static bool put_compressed(const struct converter *converter, const struct compressed *out,
                           u32 dscp, struct error *error)
{
    struct bundling bundling = {converter, .error = error};
    const struct bundle_io io = bundle_io_of(&bundling);

    if (!converter->bundler)
        return put_labelled(converter, &out->packet, dscp, error);
    bundler_add(converter->bundler, &io, out->packet.type, out->packet.body,
                (struct bundle_class){dscp, .flow = out->cid}, converter->bundle_ns);
    return !bundling.failed;
}

static bool copy(const struct converter *converter, const struct network_packet *packet,
                 enum reason reason, struct error *error)
{
    converter->totals->copied[reason]++;
    return put_plain(converter, packet, error);
}

static void count(const struct converter *converter, size_t plain, const struct hc_packet *packet)
{
    converter->totals->converted++;
    converter->totals->plain_octets += plain;
    converter->totals->compressed_octets += packet->body.size;
}

static bool run_compressor(const struct converter *converter, struct octets ip, enum reason *reason,
                           struct compressed *out, struct error *why)
{
    const u64 now = reader_clock(converter->reader);

    if (converter->replay)
        return replay_compress(converter->replay, ip, now, reason, out, why);

    struct endpoint *const endpoint = channels_get(converter->channels, CAPTURE_PW_LABEL, why);

    if (endpoint)
        *reason = endpoint_compress(endpoint, ip, now, out);
    return endpoint;
}

static bool run_decompressor(const struct converter *converter, u32 label, struct hc_packet packet,
                             enum reason *reason, struct restored *out, struct error *why)
{
    const u64 now = reader_clock(converter->reader);

    if (converter->replay)
        return replay_decompress(converter->replay, label, packet, now, reason, out, why);

    struct endpoint *const endpoint = channels_get(converter->channels, label, why);

    if (endpoint)
        *reason = endpoint_decompress(endpoint, packet, now, out);
    return endpoint;
}

static bool compress_frame(struct converter *converter, const struct frame *frame,
                           struct error *error)
{
    struct network_packet packet;

    if (!traffic_take(&converter->traffic, frame, &packet))
        return ++converter->totals->repeats;
    if (!packet_is_ip(&packet))
        return leave_out(converter, REASON_NOT_IP);

    const struct octets ip = {packet.data, packet_ip_size(&packet)};
    enum reason reason = packet_ip_fault(&packet);
    struct compressed out;
    struct error why;

    if (!reason && !run_compressor(converter, ip, &reason, &out, &why))
        return reader_blame(converter->reader, &why, error);
    if (reason)
        return copy(converter, &packet, reason, error);
    count(converter, ip.size, &out.packet);
    return put_compressed(converter, &out, ip_dscp(get16(ip.data)), error);
}

static bool restore_packet(const struct converter *converter, u32 label, struct hc_packet packet,
                           struct error *error)
{
    enum reason reason;
    struct restored out;
    struct error why;

    if (!run_decompressor(converter, label, packet, &reason, &out, &why))
        return reader_blame(converter->reader, &why, error);
    if (reason)
        return leave_out(converter, reason);

    const struct network_packet ip = {ip_ether_type(out.ip.data, out.ip.size), out.ip.data,
                                      out.ip.size, 0};

    count(converter, ip.size, &packet);
    return put_plain(converter, &ip, error);
}

static bool restore(const struct converter *converter, u32 label,
                    const struct network_packet *payload, struct error *error)
{
    struct hc_packet packet;
    const enum reason reason = read_control(payload, &packet);

    if (reason)
        return leave_out(converter, reason);
    if (packet.type != HC_BUNDLE)
        return restore_packet(converter, label, packet, error);

    struct bundle_reader reader = bundle_read(packet.body);

    converter->totals->bundles++;
    for (u32 type; bundle_next(&reader, &type, &packet.body);)
        if (!restore_packet(converter, label, (struct hc_packet){type, packet.body}, error))
            return false;
    return !reader.malformed || leave_out(converter, REASON_BAD_BUNDLE);
}

static bool decompress_frame(struct converter *converter, const struct frame *frame,
                             struct error *error)
{
    struct network_packet packet = traffic_find_labels(frame, converter->traffic.inner);
    u32 label;

    if (packet_is_ip(&packet))
        return copy(converter, &packet, REASON_NONE, error);
    if (packet.ether_type != ETHER_MPLS)
        return leave_out(converter, REASON_NOT_IP);
    if (!pop_labels(&packet, &label))
        return leave_out(converter, REASON_BAD_LENGTH);
    /* Uncompressed traffic may share the LSP. */
    if (packet_ip_fault(&packet) == REASON_NONE)
        return copy(converter, &packet, REASON_NONE, error);
    return restore(converter, label, &packet, error);
}

static bool convert_frames(struct converter *converter, bool compress, struct error *error)
{
    enum read_result result;
    struct frame frame;

    while ((result = reader_next(converter->reader, &frame, error)) == READ_FRAME) {
        if (!put_due_bundles(converter, reader_clock(converter->reader), error))
            return false;
        converter->time_ns = frame.time_ns;
        converter->clock_ns = reader_clock(converter->reader);
        if (!(compress ? compress_frame : decompress_frame)(converter, &frame, error))
            return false;
        converter->totals->frames++;
    }
    return put_due_bundles(converter, UINT64_MAX, error) && result == READ_END;
}

/* The output comes last, so that no other failure costs the file that was there. */
static bool open_all(struct converter *converter, const struct conversion *conversion,
                     struct error *error)
{
    converter->reader = reader_open(conversion->input, error);
    if (!converter->reader)
        return false;
    converter->bundler = conversion->bundle_us ? bundler_new() : NULL;
    if (conversion->bundle_us && !converter->bundler)
        return fail_errno(error, ENOMEM, "cannot make bundles");
    if (conversion->kernel)
        converter->replay = replay_open(&conversion->settings, error);
    else
        converter->channels = channels_new(&conversion->settings, error);
    if (converter->replay || converter->channels)
        converter->writer = writer_open(conversion->output, converter->reader,
                                        conversion->framing->type->format->link_type, error);
    return converter->writer;
}

bool convert(const struct conversion *conversion, struct conversion_totals *totals,
             struct error *error)
{
    struct converter converter = {.totals = totals,
                                  .framing = conversion->framing,
                                  .encap = framing_encap(conversion->framing),
                                  .bundle_ns = conversion->bundle_us * NS_PER_US,
                                  .traffic.inner = conversion->inner};
    struct error later;

    *totals = (struct conversion_totals){0};

    bool done = open_all(&converter, conversion, error) &&
                convert_frames(&converter, conversion->compress, error);

    if (converter.writer && !writer_close(converter.writer, done ? error : &later))
        done = false;
    if (converter.replay)
        replay_close(converter.replay);
    bundler_free(converter.bundler);
    channels_free(converter.channels);
    reader_close(converter.reader);
    return done;
}

static u64 sum(const u64 counts[REASON_COUNT])
{
    u64 total = 0;

    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        total += counts[reason];
    return total;
}

static void print_reasons(FILE *out, const char *what, const u64 counts[REASON_COUNT])
{
    for (enum reason reason = REASON_NONE + 1; reason < REASON_COUNT; reason++)
        if (counts[reason])
            fprintf(out, "  %llu %s, %s: %s\n", counts[reason], what, reason_name(reason),
                    reason_meaning(reason));
}

void print_totals(FILE *out, const struct conversion *conversion,
                  const struct conversion_totals *totals)
{
    const bool compress = conversion->compress;

    fprintf(out, "%llu frame%s: %llu %s (%llu octets to %llu), %llu plain, %llu left out\n",
            totals->frames, plural(totals->frames), totals->converted,
            compress ? "compressed" : "restored",
            compress ? totals->plain_octets : totals->compressed_octets,
            compress ? totals->compressed_octets : totals->plain_octets, sum(totals->copied),
            sum(totals->left_out));
    if (totals->bundles)
        fprintf(out, "  %llu bundle%s\n", totals->bundles, plural(totals->bundles));
    if (totals->repeats)
        fprintf(out, "  %llu more showed a packet again, on its way through the machine\n",
                totals->repeats);
    print_reasons(out, "plain", totals->copied);
    print_reasons(out, "left out", totals->left_out);
}
