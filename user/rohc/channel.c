#include "rohc/channel.h"

#include <stdlib.h>

_Static_assert(sizeof(struct encoder) <= 1024 && sizeof(struct decoder) <= 1024,
               "a context is promised to fit in 1 KB");

/* With an even number, the few lines of each context that are busy would share cache sets. */
_Static_assert(sizeof(struct encoder) / CACHE_LINE % 2 && sizeof(struct decoder) / CACHE_LINE % 2,
               "a context is an odd number of cache lines");

/* The octet before the contexts says how far into the allocation they start. */
void *rohc_contexts_new(u32 count, size_t size)
{
    u8 *const memory = calloc(count * size + CACHE_LINE, 1);

    if (!memory)
        return NULL;

    const u8 skip = CACHE_LINE - (size_t)memory % CACHE_LINE;

    memory[skip - 1] = skip;
    return memory + skip;
}

void rohc_contexts_free(void *contexts)
{
    u8 *const start = contexts;

    if (start)
        free(start - start[-1]);
}

static u32 context_count(const struct hc_limits *limits)
{
    return limits->contexts < ROHC_CONTEXTS_MAX ? limits->contexts : ROHC_CONTEXTS_MAX;
}

static void close_decompressor(struct rohc *rohc)
{
    for (u32 cid = 0; cid < rohc->decoders_touched; cid++)
        rohc_lists_free(rohc->decoders[cid].lists);
    rohc_contexts_free(rohc->decoders);
    free(rohc->reassembly.octets);
}

bool rohc_reset_compressor(struct rohc *rohc, const struct rohc_settings *settings)
{
    struct flow_table flows;

    if (!rohc_flows_open(&flows, context_count(&settings->remote)))
        return false;
    rohc_flows_close(&rohc->flows);
    rohc->flows = flows;
    rohc->remote_profiles = settings->remote.profiles;
    rohc->remote_mrru = settings->remote.mrru;
    rohc->peer_marks = rohc->peer_sends_sid = false;
    return true;
}

bool rohc_reset_decompressor(struct rohc *rohc, const struct rohc_settings *settings)
{
    const u32 count = context_count(&settings->local);
    struct decoder *const decoders = rohc_contexts_new(count, sizeof(*decoders));
    u8 *const unit = malloc(settings->local.mrru + 1);

    if (!decoders || !unit) {
        rohc_contexts_free(decoders);
        free(unit);
        return false;
    }
    close_decompressor(rohc);
    rohc->decoders = decoders;
    rohc->decoder_count = count;
    rohc->decoders_touched = 0;
    rohc->reassembly = (struct reassembly){.octets = unit, .capacity = settings->local.mrru};
    rohc->feedback.count = 0;
    rohc->local_profiles =
        (settings->local.profiles | 1 << PROFILE_UNCOMPRESSED) & ROHC_ALL_PROFILES;
    return true;
}

void rohc_set_options(struct rohc *rohc, const struct hc_options *options)
{
    rohc->options = *options;
    if (options->reorder_depth > ROHC_MAX_REORDER_DEPTH)
        rohc->options.reorder_depth = ROHC_MAX_REORDER_DEPTH;
    rohc->fast_path = options->reorder_depth <= 1;
    if (options->rohc_mode != ROHC_MODE_O && options->rohc_mode != ROHC_MODE_R)
        rohc->options.rohc_mode = ROHC_MODE_U;
}

struct rohc *rohc_new(const struct rohc_settings *settings)
{
    struct rohc *const rohc = calloc(1, sizeof(*rohc));

    if (!rohc)
        return NULL;
    rohc->live = settings->live;
    rohc_set_options(rohc, &settings->options);
    if (rohc_reset_compressor(rohc, settings) && rohc_reset_decompressor(rohc, settings))
        return rohc;
    rohc_free(rohc);
    return NULL;
}

void rohc_free(struct rohc *rohc)
{
    if (!rohc)
        return;
    rohc_flows_close(&rohc->flows);
    close_decompressor(rohc);
    free(rohc);
}

enum rohc_urgency rohc_feedback_waiting(const struct rohc *rohc)
{
    const struct feedback_queue *const queue = &rohc->feedback;

    for (u32 i = 0; i < queue->count; i++) {
        if (queue->waiting[i].type != FEEDBACK_ACK || i >= FEEDBACK_QUEUE_MAX / 2)
            return ROHC_FEEDBACK_URGENT;
    }
    return queue->count ? ROHC_FEEDBACK_MAY_WAIT : ROHC_NO_FEEDBACK;
}

bool rohc_take_feedback(struct rohc *rohc, struct rohc_compressed *out)
{
    struct feedback_queue *const queue = &rohc->feedback;
    u8 *const start = rohc->feedback_packet;
    bool marked = false;

    if (!queue->count)
        return false;
    *out = (struct rohc_compressed){.packet.header = start};
    for (u32 i = 0; i < queue->count; i++) {
        out->large_cids |= queue->waiting[i].cid > SMALL_CID_MAX;
        marked |= queue->waiting[i].marked;
    }
    *start = ROHC_PADDING;
    out->packet.header_size =
        rohc_feedback_write(queue, out->large_cids, FEEDBACK_PACKET_MAX, start + marked) - start;
    return true;
}

struct rohc_tally rohc_tally(const struct rohc *rohc)
{
    return rohc->tally;
}

static void report_flow(const struct rohc_flow *flow, struct rohc_flow_report *report)
{
    report->profile = flow->profile;
    if (!flow->levels)
        return;

    const u32 level = flow->levels - 1;
    const u32 size = 4 * address_words(flow->version[level]);
    const u8 *const addresses = (const u8 *)flow_addresses(flow, level);

    report->ip_version = flow->version[level];
    report->protocol = flow->protocol[level];
    memcpy(report->source, addresses, size);
    memcpy(report->destination, addresses + size, size);
    report->ssrc = NET32(flow->profile == PROFILE_ESP ? flow->ports : flow->ssrc);
    if (profile_of(flow)->transport == PROTOCOL_UDP) {
        report->source_port = NET32(flow->ports) >> 16;
        report->destination_port = NET32(flow->ports);
    }
}

bool rohc_report_sent(const struct rohc *rohc, u32 cid, struct rohc_flow_report *report)
{
    if (cid >= rohc->flows.ever_used || !rohc->flows.encoders[cid].in_use)
        return false;

    const struct encoder *const encoder = &rohc->flows.encoders[cid];

    *report = (struct rohc_flow_report){
        .used_ns = encoder->pace.last_ns, .mode = encoder->mode, .damaged = encoder->rejected};
    report_flow(&encoder->flow, report);
    return true;
}

bool rohc_report_received(const struct rohc *rohc, u32 cid, struct rohc_flow_report *report)
{
    if (cid >= rohc->decoders_touched || !rohc->decoders[cid].mode)
        return false;

    const struct decoder *const decoder = &rohc->decoders[cid];

    *report = (struct rohc_flow_report){.used_ns = decoder->pace.last_ns,
                                        .mode = decoder->mode,
                                        .damaged = decoder->state != FULL_CONTEXT};
    report_flow(&decoder->flow, report);
    return true;
}
