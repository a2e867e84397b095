#include "datapath/testrun/replay.h"

#include <errno.h>
#include <linux/bpf.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "datapath/state/contexts.h"
#include "datapath/state/counters.h"
#include "datapath/testrun/testrun.h"
#include "wire/bytes.h"

#define PAYLOAD_AT (ETHERNET_HEADER_SIZE + MPLS_ENTRY_SIZE + HC_CONTROL_SIZE)

/* A channel has no more contexts than this until it meets a CID that needs them. */
#define NARROW_CONTEXTS 256

/* Channel N is pseudowire N, in slot N + 1, under the label LABEL_MIN + N. The first also sends. */
struct replay {
    struct endpoint_settings settings;
    struct testrun *run;
    struct pw pws[MAX_PSEUDOWIRES];
    u32 labels[MAX_PSEUDOWIRES]; /* as the capture has them */
    u32 channel_count;
    u8 frame[PAYLOAD_AT + 2 * UINT16_MAX];
};

static void describe_channel(struct replay *replay, u32 channel)
{
    const struct endpoint_settings *settings = &replay->settings;
    struct pw *pw = &replay->pws[channel];

    *pw = (struct pw){
        .config = {.kind = settings->kind, .limits = settings->local, .options = settings->options},
        .in_label = LABEL_MIN + channel,
        .out_label = channel ? NO_LABEL : LABEL_MIN,
        .remote = settings->remote,
        .control_word = true,
    };
    if (pw->config.limits.contexts > NARROW_CONTEXTS)
        pw->config.limits.contexts = NARROW_CONTEXTS;
    snprintf(pw->config.name, sizeof(pw->config.name), "%u", channel);
}

static bool apply_channels(struct replay *replay, struct error *error)
{
    struct match everything = {
        .protocol = ANY_PROTOCOL, .port_high = UINT16_MAX, .dscps = ALL_DSCPS};
    const struct config config = {
        .pseudowire_count = replay->channel_count ?: 1, .matches = &everything, .match_count = 1};

    return testrun_apply(replay->run, &config, replay->pws, error);
}

struct replay *replay_open(const struct endpoint_settings *settings, struct error *error)
{
    struct replay *replay = calloc(1, sizeof(*replay));

    if (!replay) {
        fail_errno(error, ENOMEM, "cannot start a test run");
        return NULL;
    }
    replay->settings = *settings;
    replay->run = testrun_open(&(struct testrun_options){0}, error);
    describe_channel(replay, 0);
    if (replay->run && apply_channels(replay, error))
        return replay;
    replay_close(replay);
    return NULL;
}

void replay_close(struct replay *replay)
{
    if (replay)
        testrun_close(replay->run);
    free(replay);
}

/* Finds why the last packet was not carried, and empties the counters for the next. */
static bool take_reason(const struct replay *replay, u32 channel, enum direction direction,
                        enum reason *reason, struct error *error)
{
    const struct maps *maps = testrun_maps(replay->run);
    const u32 slots[] = {channel + 1, NO_PSEUDOWIRE};
    struct counters counters;

    for (size_t i = 0; i < ARRAY_SIZE(slots) && counters_read(maps, slots[i], &counters); i++)
        for (*reason = 0; *reason < REASON_COUNT; ++*reason)
            if (counters.of[direction].reasons[*reason] && counters_clear(maps, slots[i]))
                return true;
    return fail(error, "the program gave up a packet with no reason");
}

static bool run_frame(struct replay *replay, u16 ether_type, size_t at, struct octets payload,
                      u64 now_ns, struct testrun_result *result, struct error *error)
{
    if (payload.size > sizeof(replay->frame) - at)
        return fail(error, "--kernel cannot take a packet of %zu octets", payload.size);
    memcpy(replay->frame, testrun_own_address, ETHERNET_ADDRESS_SIZE);
    put16(replay->frame + ETHERNET_TYPE_AT, ether_type);
    if (payload.size)
        memcpy(replay->frame + at, payload.data, payload.size);
    return testrun_frame(replay->run, (struct octets){replay->frame, at + payload.size}, now_ns,
                         result, error);
}

bool replay_compress(struct replay *replay, struct octets ip, u64 now_ns, enum reason *reason,
                     struct compressed *out, struct error *error)
{
    const bool is_ipv6 = ip.size && ip.data[0] >> 4 == 6;
    struct testrun_result result = {0};

    *out = (struct compressed){0};
    if (!run_frame(replay, is_ipv6 ? ETHER_IPV6 : ETHER_IPV4, ETHERNET_HEADER_SIZE, ip, now_ns,
                   &result, error))
        return false;
    if (result.verdict != XDP_REDIRECT)
        return take_reason(replay, 0, TOWARDS_CORE, reason, error);

    const u16 control = get16(result.frame.data + PAYLOAD_AT - HC_CONTROL_SIZE);

    *reason = REASON_NONE;
    out->packet.type = hc_control_type(control);
    out->packet.body = (struct octets){result.frame.data + PAYLOAD_AT,
                                       hc_control_size(control, result.frame.size - PAYLOAD_AT)};
    return true;
}

static bool find_channel(struct replay *replay, u32 label, u32 *channel, struct error *error)
{
    for (*channel = 0; *channel < replay->channel_count; ++*channel)
        if (replay->labels[*channel] == label)
            return true;
    if (*channel == MAX_PSEUDOWIRES)
        return fail(error, "--kernel takes at most %d PW labels in one capture", MAX_PSEUDOWIRES);
    replay->labels[replay->channel_count++] = label;
    describe_channel(replay, *channel);
    return apply_channels(replay, error);
}

static void save_contexts(void *entries, u32 first, u32 count, void *cursor)
{
    (void)first;
    *(void **)cursor = mempcpy(*(void **)cursor, entries, count * sizeof(struct decompressor));
}

static void restore_contexts(void *entries, u32 first, u32 count, void *cursor)
{
    (void)first;
    memcpy(entries, *(void **)cursor, count * sizeof(struct decompressor));
    *(struct decompressor **)cursor += count;
}

/* The channel's first non-TCP contexts, and then its TCP ones, go to or from `store`. */
static bool move_contexts(const struct replay *replay, u32 channel, context_visitor *move,
                          void *store, struct error *error)
{
    const struct maps *maps = testrun_maps(replay->run);
    const struct codec_settings *slice = &maps_pseudowire(maps, channel + 1)->decompress;
    const struct slice narrow = {slice->first_context, NARROW_CONTEXTS};
    const struct slice tcp = {slice->first_context + slice->contexts, slice->tcp_contexts};

    return (contexts_visit(maps, MAP_DECOMPRESSORS, narrow, move, &store) &&
            contexts_visit(maps, MAP_DECOMPRESSORS, tcp, move, &store)) ||
           fail_errno(error, errno, "cannot reach the contexts");
}

static bool widen(struct replay *replay, u32 channel, struct error *error)
{
    u8 store[(NARROW_CONTEXTS + MAX_TCP_CONTEXTS) * sizeof(struct decompressor)];

    replay->pws[channel].config.limits = replay->settings.local;
    return move_contexts(replay, channel, save_contexts, store, error) &&
           apply_channels(replay, error) &&
           move_contexts(replay, channel, restore_contexts, store, error);
}

static bool run_channel(struct replay *replay, u32 channel, struct hc_packet packet, u64 now_ns,
                        enum reason *reason, struct restored *out, struct error *error)
{
    struct testrun_result result = {0};

    *out = (struct restored){0};
    put32(replay->frame + ETHERNET_HEADER_SIZE, mpls_entry(LABEL_MIN + channel, 0, true));
    put16(replay->frame + PAYLOAD_AT - HC_CONTROL_SIZE, hc_control(packet.type, packet.body.size));
    if (!run_frame(replay, ETHER_MPLS, PAYLOAD_AT, packet.body, now_ns, &result, error))
        return false;
    if (result.verdict != XDP_PASS || get16(result.frame.data + ETHERNET_TYPE_AT) == ETHER_MPLS)
        return take_reason(replay, channel, FROM_CORE, reason, error);
    *reason = REASON_NONE;
    out->ip = (struct octets){result.frame.data + ETHERNET_HEADER_SIZE,
                              result.frame.size - ETHERNET_HEADER_SIZE};
    return true;
}

bool replay_decompress(struct replay *replay, u32 label, struct hc_packet packet, u64 now_ns,
                       enum reason *reason, struct restored *out, struct error *error)
{
    u32 channel;

    if (!find_channel(replay, label, &channel, error) ||
        !run_channel(replay, channel, packet, now_ns, reason, out, error))
        return false;
    if (*reason != REASON_CID_OUT_OF_RANGE ||
        replay->pws[channel].config.limits.contexts == replay->settings.local.contexts)
        return true;
    return widen(replay, channel, error) &&
           run_channel(replay, channel, packet, now_ns, reason, out, error);
}
