/* Runs the BPF programs' codecs on the host. It does with plain memory what bpf/ does with maps. */
#include <string.h>
#include <sys/mman.h>

#include "base/clock.h"
#include "codec/compress.h"
#include "codec/decompress.h"
#include "codec/fast_compress.h"
#include "codec/fast_decompress.h"
#include "codec/parameters.h"
#include "codec/scheme.h"

#define LONGEST_PACKET (IPV6_SIZE + 0xffff)

struct host_end {
    struct codec_job job; /* first, so that the codecs' hooks can find the rest */
    struct codec_settings compress;
    struct codec_settings decompress;
    u64 clock_ms;
    size_t mapped_size;
    u32 heard_at;
    u32 row_count;
    struct flow_row *rows;
    struct compressor *compressors;
    struct decompressor *decompressors;
    struct allocator allocator;
    u8 result[LONGEST_PACKET + WINDOW_SIZE];
} __attribute__((aligned(64)));

static u32 slice_size(const struct codec_settings *settings)
{
    return settings->contexts + settings->tcp_contexts;
}

INLINE struct compressor *compressor_at(const struct codec_job *job, u32 index)
{
    const struct host_end *host = (const struct host_end *)job;

    return index < slice_size(&host->compress) ? &host->compressors[index] : NULL;
}

INLINE struct decompressor *decompressor_at(const struct codec_job *job, u32 index)
{
    const struct host_end *host = (const struct host_end *)job;

    return index < slice_size(&host->decompress) ? &host->decompressors[index] : NULL;
}

INLINE struct flow_row *flow_row_at(const struct codec_job *job, u32 row)
{
    const struct host_end *host = (const struct host_end *)job;

    return &host->rows[row & (host->row_count - 1)];
}

INLINE u64 flow_hash_seed(void)
{
    return 0;
}

INLINE bool load_window(struct codec_job *job, void *packet, u32 offset)
{
    const struct octets *octets = packet;

    if (offset >= job->size)
        return false;
    memcpy(job->in.octets, octets->data + offset, smaller(job->size - offset, WINDOW_SIZE));
    return true;
}

/* One anonymous mapping holds everything, so contexts that are never used cost no memory. */
static void *host_open(const struct endpoint_settings *settings)
{
    struct codec_settings compress =
        codec_settings_of(settings->kind, &settings->options, &settings->remote);
    struct codec_settings decompress =
        codec_settings_of(settings->kind, &settings->options, &settings->local);
    const u32 row_count = flow_table_rows(slice_size(&compress));
    const size_t size = sizeof(struct host_end) + row_count * sizeof(struct flow_row) +
                        slice_size(&compress) * sizeof(struct compressor) +
                        slice_size(&decompress) * sizeof(struct decompressor);
    struct host_end *host =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (host == MAP_FAILED)
        return NULL;
    compress.live = decompress.live = settings->live;
    compress.restarted = settings->restarted_ns;
    compress.started = settings->restarted_ns / NS_PER_MS;
    host->compress = compress;
    host->decompress = decompress;
    host->mapped_size = size;
    host->row_count = row_count;
    host->rows = (struct flow_row *)(host + 1);
    host->compressors = (struct compressor *)(host->rows + row_count);
    host->decompressors = (struct decompressor *)(host->compressors + slice_size(&compress));
    return host;
}

static void host_close(void *state)
{
    munmap(state, ((struct host_end *)state)->mapped_size);
}

/* A capture's clock may step back; this one waits for it to catch up. */
static u32 tick(struct host_end *host, u64 now_ns)
{
    if (now_ns / NS_PER_MS > host->clock_ms)
        host->clock_ms = now_ns / NS_PER_MS;
    return host->clock_ms;
}

static bool start_job(struct host_end *host, const struct codec_settings *settings,
                      struct octets packet)
{
    struct codec_job *job = &host->job;

    job->settings = *settings;
    job->now = host->clock_ms;
    if (!settings->restarted)
        job->settings.started = job->now - MIN_WRAP;
    job->size = packet.size < sizeof(host->result) ? packet.size : sizeof(host->result);
    job->room = ~0U;
    job->hears_peer = was_heard(host->heard_at, job->now);
    return load_window(job, &packet, 0);
}

static void sum_beyond_window(struct codec_job *job, const u8 *packet)
{
    u64 sum = 0;
    u32 at = WINDOW_SIZE;

    for (; at + 4 <= job->size; at += 4)
        sum += load32(packet + at);
    if (at < job->size) {
        u32 rest = 0;

        memcpy(&rest, packet + at, job->size - at);
        sum += rest;
    }
    job->beyond_sum = fold(sum);
}

/* `packet`, with `header` in place of its first `replaced` octets. */
static struct octets splice(struct host_end *host, struct octets header, struct octets packet,
                            u32 replaced)
{
    memcpy(host->result, header.data, header.size);
    memcpy(host->result + header.size, packet.data + replaced, packet.size - replaced);
    return (struct octets){host->result, header.size + packet.size - replaced};
}

static struct octets job_result(struct host_end *host, const u8 *packet)
{
    const struct codec_job *job = &host->job;

    return splice(host, (struct octets){job->out.octets, job->out_size},
                  (struct octets){packet, job->size}, job->in_at);
}

static bool compress_fast(struct host_end *host, struct octets ip, u32 now, struct compressed *out)
{
    const u32 version = ip.size && ip.data[0] >> 4 == 4 ? 4 : 6;

    if (ip.size < fast_header_size(version) || ip.size > 0xffff)
        return false;

    const bool iphc = host->compress.scheme == SCHEME_IPHC;
    const u64 hash = fast_hash(ip.data, version, !iphc, 0);
    const struct flow_row *row = flow_row_at(&host->job, hash_home(hash) / FLOW_SLOTS_PER_ROW);
    struct compressor *context = compressor_at(&host->job, fast_lookup(row, hash));
    struct fast_packet packet = {.ip = ip.data,
                                 .end = ip.data + ip.size,
                                 .size = ip.size,
                                 .now = now,
                                 .heard_at = &host->heard_at};
    struct fast_result result;

    if (!context || !fast_inspect(&packet, version, iphc) ||
        !fast_compress(context, &host->compress, &packet, version, iphc, &result))
        return false;

    const u64 word = NET64(result.header.octets);
    const struct octets header = {(const u8 *)(&word + 1) - result.header.size, result.header.size};
    const u32 replaced = fast_replaced_size(version, iphc);
    const u32 timestamp_size = replaced - result.replaced;

    *out = (struct compressed){{result.type, splice(host, header, ip, result.replaced)},
                               replaced,
                               header.size + timestamp_size,
                               context->cid};
    memcpy(host->result + header.size, ip.data + fast_rtp_at(version) + RTP_TIMESTAMP_AT,
           timestamp_size);
    return true;
}

static enum reason host_compress(void *state, struct octets ip, u64 now_ns, struct compressed *out)
{
    struct host_end *host = state;
    struct codec_job *job = &host->job;

    if (compress_fast(host, ip, tick(host, now_ns), out))
        return REASON_NONE;

    enum reason reason =
        start_job(host, &host->compress, ip) ? inspect_packet(job) : REASON_BAD_LENGTH;

    if (reason)
        return reason;
    sum_beyond_window(job, ip.data);
    reason = compress_packet(job, &host->allocator);
    if (!reason)
        *out = (struct compressed){
            {job->type, job_result(host, ip.data)}, job->in_at, job->out_size, job->cid};
    return reason;
}

static bool decompress_fast(struct host_end *host, struct hc_packet packet, u32 now,
                            struct restored *out)
{
    const struct octets body = packet.body;
    struct fast_frame frame = {.body = body.data,
                               .end = body.data + body.size,
                               .size = body.size,
                               .now = now,
                               .type = packet.type};
    const u32 cid = body.size >= FAST_LEAST_SIZE ? fast_cid(&frame) : NO_FAST_CID;

    if (cid >= host->decompress.contexts || !host->decompressors[cid].fast)
        return false;

    struct decompressor *context = &host->decompressors[cid];
    const u32 size = fast_decompress(context, &host->decompress, &frame, context->fast,
                                     host->decompress.scheme == SCHEME_IPHC);

    if (size)
        out->ip = splice(host, (struct octets){context->header.octets, size}, body, frame.taken);
    return size;
}

static enum reason host_decompress(void *state, struct hc_packet packet, u64 now_ns,
                                   struct restored *out)
{
    struct host_end *host = state;
    struct codec_job *job = &host->job;
    const u32 now = tick(host, now_ns);
    const bool is_feedback = packet.type == HC_CONTEXT_STATE;

    if (packet.body.size > LONGEST_PACKET || !packet.body.size)
        return REASON_MALFORMED;
    note_heard(&host->heard_at, now);
    if (decompress_fast(host, packet, now, out))
        return REASON_NONE;
    start_job(host, is_feedback ? &host->compress : &host->decompress, packet.body);
    if (is_feedback)
        return take_context_state(job, &packet.body);
    job->type = packet.type;
    sum_beyond_window(job, packet.body.data);

    const enum reason reason = decompress_packet(job);

    if (reason)
        out->feedback = (struct hc_packet){HC_CONTEXT_STATE, {job->feedback, job->feedback_size}};
    else
        out->ip = job_result(host, packet.body.data);
    return reason;
}

const struct scheme_row bpf_schemes = {host_open, host_close, host_compress, host_decompress};
