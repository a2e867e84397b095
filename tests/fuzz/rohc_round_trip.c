/*
 * However a flow's headers and timing change, and however feedback is delayed or lost and the mode
 * is changed, a forward leg that loses nothing gives back every packet exactly.
 */
#include <assert.h>

#include "base/clock.h"
#include "support/rohc_flows.h"
#include "wire/ip.h"

#define HEADERS_MAX 96

enum action {
    SEND,
    SEND_MANY,
    EDIT,
    EDIT_ONCE,
    LEAP,
    WAIT,
    FEEDBACK,
    SET_MODE,
    ACTIONS
};

enum reverse_leg {
    PROMPT,
    HELD,
    LOSING,
    REVERSE_LEGS
};

struct flow {
    u32 index;
    u8 edits[HEADERS_MAX]; /* added to the octets of each packet */
};

struct trial {
    struct rohc_settings settings;
    struct rohc *near;
    struct rohc *far;
    struct flow flows[ROHC_FLOW_SHAPES];
    enum reverse_leg reverse_leg;
    u64 now;
};

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static struct packet next_packet(struct flow *flow, u32 shape)
{
    struct packet packet = rohc_flow_packet(shape, flow->index++);

    for (u32 i = 0; i < HEADERS_MAX && i < packet.size; i++)
        packet.bytes[i] += flow->edits[i];
    if (packet.bytes[0] == IPV4_PLAIN && packet.bytes[IPV4_PROTOCOL_AT] == PROTOCOL_IPV4)
        set_ipv4_checksum(packet.bytes + IPV4_SIZE);
    if (packet.bytes[0] == IPV4_PLAIN)
        set_ipv4_checksum(packet.bytes);
    return packet;
}

static void send_packet(struct trial *trial, u32 shape)
{
    const struct packet packet = next_packet(&trial->flows[shape], shape);
    struct rohc_compressed out;
    struct rohc_packet ip;
    u8 wire[1024];
    u8 restored[1024];

    trial->now += 20 * NS_PER_MS;
    if (rohc_compress(trial->near, packet.bytes, packet.size, sizeof(wire), trial->now, &out))
        return;

    const enum reason reason = rohc_decompress(trial->far, wire, rohc_join(&out.packet, wire),
                                               out.large_cids, trial->now, &ip);

    assert(reason == REASON_NONE);

    const u32 size = rohc_join(&ip, restored);

    assert(size == out.replaced + out.packet.payload_size &&
           memcmp(restored, packet.bytes, size) == 0);
    if (trial->reverse_leg != HELD && rohc_take_feedback(trial->far, &out) &&
        trial->reverse_leg == PROMPT)
        rohc_decompress(trial->near, out.packet.header, out.packet.header_size, out.large_cids,
                        trial->now, &ip);
}

static void edit(struct trial *trial, u32 shape, struct script *script, bool once)
{
    u8 *const octet = &trial->flows[shape].edits[script_octet(script) % HEADERS_MAX];
    const u8 before = *octet;

    *octet = script_octet(script);
    if (once) {
        send_packet(trial, shape);
        *octet = before;
    }
}

static void act(struct trial *trial, struct script *script)
{
    const u8 step = script_octet(script);
    const u32 shape = step % ROHC_FLOW_SHAPES;
    const enum action action = step / ROHC_FLOW_SHAPES % ACTIONS;

    switch (action) {
    case SEND_MANY:
        for (u32 count = script_octet(script) % 32; count; count--)
            send_packet(trial, shape);
        break;
    case EDIT:
    case EDIT_ONCE:
        edit(trial, shape, script, action == EDIT_ONCE);
        break;
    case LEAP:
        trial->flows[shape].index += script_octet(script) - 128;
        break;
    case WAIT:
        trial->now += 10 * NS_PER_MS * script_octet(script);
        break;
    case FEEDBACK:
        trial->reverse_leg = shape % REVERSE_LEGS;
        break;
    case SET_MODE:
        trial->settings.options.rohc_mode = ROHC_MODE_U + shape % 3;
        rohc_set_options(trial->far, &trial->settings.options);
        break;
    default:
        send_packet(trial, shape);
    }
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct script script = {data, size};
    struct trial trial = {.settings = rohc_settings_from(script_octet(&script))};

    trial.near = rohc_new(&trial.settings);
    trial.far = rohc_new(&trial.settings);
    while (script.left)
        act(&trial, &script);
    rohc_free(trial.near);
    rohc_free(trial.far);
    return 0;
}
