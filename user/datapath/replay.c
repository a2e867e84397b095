#include "datapath/replay.h"

#include <errno.h>
#include <linux/bpf.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "datapath/counters.h"
#include "datapath/testrun.h"
#include "wire/bytes.h"

#define MAX_CHANNELS 32 /* each may hold 65,536 contexts */
#define PAYLOAD_AT   (ETHERNET_HEADER_SIZE + MPLS_ENTRY_SIZE + HC_CONTROL_SIZE)

/* Channel N is pseudowire N, in slot N + 1, under the label LABEL_MIN + N. The first also sends. */
struct replay {
    struct endpoint_settings settings;
    struct testrun *run;
    struct pw pws[MAX_CHANNELS];
    u32 labels[MAX_CHANNELS]; /* as the capture has them */
    u32 channel_count;
    u64 counted[DIRECTIONS][REASON_COUNT];
    u8 frame[PAYLOAD_AT + 2 * UINT16_MAX];
};

static struct pw channel_pw(const struct endpoint_settings *settings, u32 channel)
{
    struct pw pw = {
        .config = {.kind = settings->kind, .limits = settings->local, .options = settings->options},
        .in_label = LABEL_MIN + channel,
        .out_label = channel ? NO_LABEL : LABEL_MIN,
        .remote = settings->remote,
        .control_word = true,
    };

    snprintf(pw.config.name, sizeof(pw.config.name), "%u", channel);
    return pw;
}

static bool provide_channels(struct replay *replay, u32 count, struct error *error)
{
    struct match everything = {
        .protocol = ANY_PROTOCOL, .port_high = UINT16_MAX, .dscps = ALL_DSCPS};
    const struct config config = {
        .pseudowire_count = count, .matches = &everything, .match_count = 1};

    replay->pws[count - 1] = channel_pw(&replay->settings, count - 1);
    return testrun_apply(replay->run, &config, replay->pws, error);
}

struct replay *replay_open(const struct endpoint_settings *settings, struct error *error)
{
    if (pw_type_of(settings->kind)->needs_agent) {
        fail(error, "--kernel: %s is served in user space, and has no BPF codec",
             pw_type_of(settings->kind)->name);
        return NULL;
    }

    struct replay *replay = calloc(1, sizeof(*replay));

    if (!replay) {
        fail_errno(error, ENOMEM, "cannot start a test run");
        return NULL;
    }
    replay->settings = *settings;
    replay->run = testrun_open(&(struct testrun_options){0}, error);
    if (replay->run && provide_channels(replay, 1, error))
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

/* The reason whose count has risen since the last time that this was asked. */
static enum reason latest_reason(struct replay *replay, enum direction direction)
{
    u64 totals[REASON_COUNT] = {0};
    enum reason latest = REASON_NONE;
    struct counters counters;

    for (u32 slot = 0; slot <= (replay->channel_count ?: 1); slot++)
        if (counters_read(testrun_maps(replay->run), slot, &counters))
            for (enum reason reason = 0; reason < REASON_COUNT; reason++)
                totals[reason] += counters.of[direction].reasons[reason];
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (totals[reason] != replay->counted[direction][reason])
            latest = reason;
    memcpy(replay->counted[direction], totals, sizeof(totals));
    return latest;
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
    if (result.verdict != XDP_REDIRECT && result.verdict != XDP_TX) {
        *reason = latest_reason(replay, TOWARDS_CORE);
        return *reason != REASON_NONE || fail(error, "the program gave up a packet with no reason");
    }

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
    if (*channel == MAX_CHANNELS)
        return fail(error, "--kernel takes at most %d PW labels in one capture", MAX_CHANNELS);
    replay->labels[replay->channel_count++] = label;
    return provide_channels(replay, replay->channel_count, error);
}

bool replay_decompress(struct replay *replay, u32 label, struct hc_packet packet, u64 now_ns,
                       enum reason *reason, struct restored *out, struct error *error)
{
    struct testrun_result result = {0};
    u32 channel;

    *out = (struct restored){0};
    if (!find_channel(replay, label, &channel, error))
        return false;
    put32(replay->frame + ETHERNET_HEADER_SIZE, mpls_entry(LABEL_MIN + channel, 0, true));
    put16(replay->frame + PAYLOAD_AT - HC_CONTROL_SIZE, hc_control(packet.type, packet.body.size));
    if (!run_frame(replay, ETHER_MPLS, PAYLOAD_AT, packet.body, now_ns, &result, error))
        return false;
    if (result.verdict != XDP_PASS || get16(result.frame.data + ETHERNET_TYPE_AT) == ETHER_MPLS) {
        *reason = latest_reason(replay, FROM_CORE);
        return *reason != REASON_NONE || fail(error, "the program gave up a packet with no reason");
    }
    *reason = REASON_NONE;
    out->ip = (struct octets){result.frame.data + ETHERNET_HEADER_SIZE,
                              result.frame.size - ETHERNET_HEADER_SIZE};
    return true;
}
