/* Runs the fast path's codecs on the host. It does with plain memory what bpf/ does with maps. */
#include <string.h>
#include <sys/mman.h>

#include "base/clock.h"
#include "codec/compress.h"
#include "codec/decompress.h"
#include "codec/parameters.h"
#include "codec/scheme.h"
#include "codec/steady_compress.h"
#include "codec/steady_decompress.h"

#define LONGEST_PACKET (IPV6_SIZE + 0xffff)

struct fast {
    struct job job; /* first, so that the codecs' hooks can find the rest */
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

INLINE struct compressor *compressor_at(const struct job *job, u32 index)
{
    const struct fast *fast = (const struct fast *)job;

    return index < slice_size(&fast->compress) ? &fast->compressors[index] : NULL;
}

INLINE struct decompressor *decompressor_at(const struct job *job, u32 index)
{
    const struct fast *fast = (const struct fast *)job;

    return index < slice_size(&fast->decompress) ? &fast->decompressors[index] : NULL;
}

INLINE struct flow_row *flow_row_at(const struct job *job, u32 row)
{
    const struct fast *fast = (const struct fast *)job;

    return &fast->rows[row & (fast->row_count - 1)];
}

INLINE u64 flow_hash_seed(void)
{
    return 0;
}

INLINE bool load_window(struct job *job, void *packet, u32 offset)
{
    const struct octets *octets = packet;

    if (offset >= job->size)
        return false;
    memcpy(job->in.octets, octets->data + offset, smaller(job->size - offset, WINDOW_SIZE));
    return true;
}

/* One anonymous mapping holds everything, so contexts that are never used cost no memory. */
static void *fast_open(const struct endpoint_settings *settings)
{
    struct codec_settings compress =
        codec_settings_of(settings->kind, &settings->options, &settings->remote);
    struct codec_settings decompress =
        codec_settings_of(settings->kind, &settings->options, &settings->local);
    const u32 row_count = flow_table_rows(slice_size(&compress));
    const size_t size = sizeof(struct fast) + row_count * sizeof(struct flow_row) +
                        slice_size(&compress) * sizeof(struct compressor) +
                        slice_size(&decompress) * sizeof(struct decompressor);
    struct fast *fast =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (fast == MAP_FAILED)
        return NULL;
    compress.live = decompress.live = settings->live;
    compress.restarted = settings->restarted_ns;
    compress.started = settings->restarted_ns / NS_PER_MS;
    fast->compress = compress;
    fast->decompress = decompress;
    fast->mapped_size = size;
    fast->row_count = row_count;
    fast->rows = (struct flow_row *)(fast + 1);
    fast->compressors = (struct compressor *)(fast->rows + row_count);
    fast->decompressors = (struct decompressor *)(fast->compressors + slice_size(&compress));
    return fast;
}

static void fast_close(void *state)
{
    munmap(state, ((struct fast *)state)->mapped_size);
}

/* A capture's clock may step back; this one waits for it to catch up. */
static u32 tick(struct fast *fast, u64 now_ns)
{
    if (now_ns / NS_PER_MS > fast->clock_ms)
        fast->clock_ms = now_ns / NS_PER_MS;
    return fast->clock_ms;
}

static bool start_job(struct fast *fast, const struct codec_settings *settings,
                      struct octets packet)
{
    struct job *job = &fast->job;

    job->settings = *settings;
    job->now = fast->clock_ms;
    if (!settings->restarted)
        job->settings.started = job->now - MIN_WRAP;
    job->size = packet.size < sizeof(fast->result) ? packet.size : sizeof(fast->result);
    job->room = ~0U;
    job->hears_peer = was_heard(fast->heard_at, job->now);
    return load_window(job, &packet, 0);
}

static void sum_beyond_window(struct job *job, const u8 *packet)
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
static struct octets splice(struct fast *fast, struct octets header, struct octets packet,
                            u32 replaced)
{
    memcpy(fast->result, header.data, header.size);
    memcpy(fast->result + header.size, packet.data + replaced, packet.size - replaced);
    return (struct octets){fast->result, header.size + packet.size - replaced};
}

static struct octets job_result(struct fast *fast, const u8 *packet)
{
    const struct job *job = &fast->job;

    return splice(fast, (struct octets){job->out.octets, job->out_size},
                  (struct octets){packet, job->size}, job->in_at);
}

static bool compress_steady(struct fast *fast, struct octets ip, u32 now, struct compressed *out)
{
    const u32 version = ip.size && ip.data[0] >> 4 == 4 ? 4 : 6;

    if (ip.size < steady_header_size(version) || ip.size > 0xffff)
        return false;

    const u64 hash = steady_hash(ip.data, version, fast->compress.scheme != SCHEME_IPHC, 0);
    const struct flow_row *row = flow_row_at(&fast->job, hash_home(hash) / FLOW_SLOTS_PER_ROW);
    struct compressor *context = compressor_at(&fast->job, steady_lookup(row, hash));
    const struct steady_packet packet = {ip.data, ip.data + ip.size, ip.size, now, 0,
                                         false,   &fast->heard_at};
    struct steady_result result;

    if (!context || !steady_compress(context, &fast->compress, &packet, version,
                                     fast->compress.scheme == SCHEME_IPHC, &result))
        return false;

    const u64 word = NET64(result.header.octets);
    const struct octets header = {(const u8 *)(&word + 1) - result.header.size, result.header.size};

    *out = (struct compressed){{result.type, splice(fast, header, ip, result.replaced)},
                               result.replaced,
                               header.size,
                               context->cid};
    return true;
}

static enum reason fast_compress(void *state, struct octets ip, u64 now_ns, struct compressed *out)
{
    struct fast *fast = state;
    struct job *job = &fast->job;

    if (compress_steady(fast, ip, tick(fast, now_ns), out))
        return REASON_NONE;

    enum reason reason =
        start_job(fast, &fast->compress, ip) ? inspect_packet(job) : REASON_BAD_LENGTH;

    if (reason)
        return reason;
    sum_beyond_window(job, ip.data);
    reason = compress_packet(job, &fast->allocator);
    if (!reason)
        *out = (struct compressed){
            {job->type, job_result(fast, ip.data)}, job->in_at, job->out_size, job->cid};
    return reason;
}

static bool decompress_steady(struct fast *fast, struct hc_packet packet, u32 now,
                              struct restored *out)
{
    const struct octets body = packet.body;
    struct steady_frame frame = {.body = body.data,
                                 .end = body.data + body.size,
                                 .size = body.size,
                                 .now = now,
                                 .type = packet.type};
    const u32 cid = body.size >= STEADY_LEAST_SIZE ? steady_cid(&frame) : NO_STEADY_CID;

    if (cid >= fast->decompress.contexts || !fast->decompressors[cid].steady)
        return false;

    struct decompressor *context = &fast->decompressors[cid];
    const u32 size = steady_decompress(context, &fast->decompress, &frame, context->steady,
                                       fast->decompress.scheme == SCHEME_IPHC);

    if (size)
        out->ip = splice(fast, (struct octets){context->header.octets, size}, body, frame.taken);
    return size;
}

static enum reason fast_decompress(void *state, struct hc_packet packet, u64 now_ns,
                                   struct restored *out)
{
    struct fast *fast = state;
    struct job *job = &fast->job;
    const u32 now = tick(fast, now_ns);
    const bool is_feedback = packet.type == HC_CONTEXT_STATE;

    if (packet.body.size > LONGEST_PACKET || !packet.body.size)
        return REASON_MALFORMED;
    note_heard(&fast->heard_at, now);
    if (decompress_steady(fast, packet, now, out))
        return REASON_NONE;
    start_job(fast, is_feedback ? &fast->compress : &fast->decompress, packet.body);
    if (is_feedback)
        return take_context_state(job, &packet.body);
    job->type = packet.type;
    sum_beyond_window(job, packet.body.data);

    const enum reason reason = decompress_packet(job);

    if (reason)
        out->feedback = (struct hc_packet){HC_CONTEXT_STATE, {job->feedback, job->feedback_size}};
    else
        out->ip = job_result(fast, packet.body.data);
    return reason;
}

const struct scheme_row fast_schemes = {fast_open, fast_close, fast_compress, fast_decompress};
