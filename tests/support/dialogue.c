#include "support/dialogue.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "codec/settings.h"
#include "support/call.h"
#include "wire/ip.h"

enum action {
    SEND,
    SEND_MANY,
    EDIT,
    EDIT_ONCE,
    LEAP,
    WAIT,
    TOGGLE_CHECKSUM,
    CALLERS_TURN,
    ACTIONS
};

static const struct call calls[] = {
    {.number = 1},
    {.number = 2, .ip.version = 6, .silence = true, .dtmf = true},
    {.number = 3, .udp.checksum = CHECKSUM_ZERO, .ip_id = IP_ID_IRREGULAR, .silence = true},
    {.number = 4, .ip_id = IP_ID_CONSTANT, .payload_size = 301, .dtmf = true},
};

static const struct {
    u8 version;
    u8 protocol;
    const char *rest;
} others[] = {
    {4, PROTOCOL_TCP, "0001 0002 00000000 fffffff0 5010 8000 0000 0000  0102030405060708"},
    {6, PROTOCOL_TCP,
     "0001 0002 00000000 00000001 8018 8000 0000 0000  0101080a 00000001 00000002"},
    {4, PROTOCOL_AH, "1104 0000 00000001 00000001 0102030405060708090a0b0c  0001 0002 0008 0000"},
    {6, PROTOCOL_ROUTING, "2c00 0000 00000000  1100 0001 00000001  0001 0002 0010 0001"},
};

_Static_assert(ROHC_FLOW_SHAPES + ARRAY_SIZE(calls) + ARRAY_SIZE(others) == DIALOGUE_FLOWS,
               "every flow has a shape");

static struct packet unedited_packet(u32 flow, u32 index)
{
    if (flow < ARRAY_SIZE(calls))
        return call_packet(&calls[flow], index);
    flow -= ARRAY_SIZE(calls);
    if (flow >= ARRAY_SIZE(others))
        return rohc_flow_packet(flow - ARRAY_SIZE(others), index);

    const struct ip_fields ip = {.version = others[flow].version, .id = index};
    struct packet rest = hex_packet(others[flow].rest);

    if (others[flow].protocol == PROTOCOL_TCP)
        put32(rest.bytes + (ip.version == 4 ? TCP_SEQUENCE_AT : TCP_ACK_AT), 8 * index);
    return ip_packet(&ip, others[flow].protocol, rest.bytes, rest.size);
}

static u8 *exact_copy(struct octets octets)
{
    u8 *copy = malloc(octets.size ?: 1);

    assert(copy);
    return memcpy(copy, octets.data, octets.size);
}

static void send_packet(struct dialogue *dialogue, struct edited_flow *flow)
{
    struct packet packet = unedited_packet(flow - dialogue->flows, flow->index++);
    struct compressed out;

    for (u32 i = 0; i < EDITABLE_OCTETS && i < packet.size; i++)
        packet.bytes[i] += flow->edits[i];
    if (packet.bytes[0] >> 4 == 4)
        packet_forward(&packet, 0);
    if (!flow->keeps_checksum)
        packet_mend_checksum(&packet);

    u8 *ip = exact_copy((struct octets){packet.bytes, packet.size});

    dialogue->now += 20 * NS_PER_MS;
    if (!endpoint_compress(dialogue->near, (struct octets){ip, packet.size}, dialogue->now, &out))
        dialogue->carry(
            dialogue, out.packet,
            (struct octets){ip, out.packet.body.size - out.header_after + out.header_before});
    free(ip);
}

static void edit(struct dialogue *dialogue, struct edited_flow *flow, bool once)
{
    u8 *const octet = &flow->edits[script_octet(&dialogue->script) % EDITABLE_OCTETS];
    const u8 before = *octet;

    *octet = script_octet(&dialogue->script);
    if (once) {
        send_packet(dialogue, flow);
        *octet = before;
    }
}

bool dialogue_step(struct dialogue *dialogue)
{
    struct script *script = &dialogue->script;
    const u8 step = script_octet(script);
    const enum action action = step / DIALOGUE_FLOWS % ACTIONS;
    struct edited_flow *flow = &dialogue->flows[step % DIALOGUE_FLOWS];

    if (action == SEND || action == SEND_MANY)
        for (u32 count = action == SEND ? 1 : script_octet(script) % 24; count; count--)
            send_packet(dialogue, flow);
    else if (action == EDIT || action == EDIT_ONCE)
        edit(dialogue, flow, action == EDIT_ONCE);
    else if (action == LEAP)
        flow->index += script_octet(script) - 128;
    else if (action == WAIT)
        dialogue->now += 20 * NS_PER_MS * script_octet(script);
    else if (action == TOGGLE_CHECKSUM)
        flow->keeps_checksum = !flow->keeps_checksum;
    return action != CALLERS_TURN;
}

static struct endpoint_settings settings_from(struct script *script)
{
    const enum pw_kind kinds[] = {PW_CRTP, PW_ECRTP, PW_IPHC};
    const enum pw_kind kind = kinds[script_octet(script) % ARRAY_SIZE(kinds)];
    const u8 choices = script_octet(script);
    struct hc_limits limits = hc_default_limits(kind);
    const struct hc_options options = {
        .idle_timeout = choices & 0x01 ? 1 : 4,
        .header_checksum = choices & 0x02,
        .reordering = choices & 0x02,
        .loss_burst = script_octet(script) % (MAX_LOSS_BURST + 1),
    };

    limits.contexts = choices & 0x04 ? 2 : 300;
    limits.tcp_contexts = choices & 0x04 ? 1 : 16;
    if (choices & 0x08)
        limits.max_header = 60;
    if (choices & 0x10)
        limits.f_max_period = 8;
    if (choices & 0x20)
        limits.f_max_time = 0;
    return (struct endpoint_settings){kind, options, limits, limits, .live = choices & 0x40};
}

struct dialogue dialogue_open(const u8 *data, size_t size, carrier *carry)
{
    struct dialogue dialogue = {.script = {data, size}, .carry = carry};
    const struct endpoint_settings settings = settings_from(&dialogue.script);

    /* The codecs' 32-bit clock wraps 10 seconds in. */
    dialogue.now = ((1ULL << 32) - 10 * MS_PER_SECOND) * NS_PER_MS;
    dialogue.near = endpoint_new(&settings);
    dialogue.far = endpoint_new(&settings);
    assert(dialogue.near && dialogue.far);
    return dialogue;
}

void dialogue_close(struct dialogue *dialogue)
{
    endpoint_free(dialogue->near);
    endpoint_free(dialogue->far);
}

enum reason dialogue_deliver(const struct dialogue *dialogue, struct endpoint *end,
                             struct hc_packet packet, struct restored *out)
{
    u8 *copy = exact_copy(packet.body);

    packet.body.data = copy;

    const enum reason reason = endpoint_decompress(end, packet, dialogue->now, out);

    free(copy);
    return reason;
}

void carry_faithfully(struct dialogue *dialogue, struct hc_packet packet, struct octets sent)
{
    struct restored out;
    const enum reason reason = dialogue_deliver(dialogue, dialogue->far, packet, &out);

    assert(reason == REASON_NONE && !out.feedback.body.size);
    assert(out.ip.size == sent.size && memcmp(out.ip.data, sent.data, sent.size) == 0);
}
