#include "support/call.h"

#include <stdint.h>

#include "support/random.h"
#include "wire/bytes.h"

enum {
    G729_TYPE = 18,
    G729_SIZE = 20,
    TICKS_PER_PACKET = 160,
    SOURCE_PORT = 10000,
    DESTINATION_PORT = 20000,

    /* A pause falls in the first 16 packets of every block, and a key press after them. */
    BLOCK = 40,
    PAUSE_SPREAD = 16,
    DTMF_TYPE = 101,
    DTMF_BLOCKS = 3,
    DTMF_START = 20,
    DTMF_PACKETS = 8,
    DTMF_END_REPEATS = 3,
};

enum topic {
    SSRC,
    SEQUENCE,
    TIMESTAMP,
    FIRST_ID,
    ID,
    PAUSE_AT,
    PAUSE_LENGTH,
    KEY,
    PAYLOAD
};

static u64 chance(const struct call *call, enum topic topic, u32 index)
{
    const u64 identity = random_hash(((u64)call->seed << 32 | call->number) + 1);

    return random_hash(identity + ((u64)topic << 32 | index));
}

static u16 ip_id(const struct call *call, u32 index)
{
    switch (call->ip_id) {
    case IP_ID_FAST:
        return chance(call, FIRST_ID, 0) + index;
    case IP_ID_IRREGULAR:
        return chance(call, FIRST_ID, 0) + 20 * index + chance(call, ID, index) % 20;
    case IP_ID_RANDOM:
        return chance(call, ID, index);
    case IP_ID_CONSTANT:
        break;
    }
    return 0;
}

/* How many packets' worth of time has passed in silence before this packet. */
static u32 silence_before(const struct call *call, u32 index)
{
    u32 pauses = index / BLOCK;

    if (!call->silence || !pauses)
        return 0;
    if (index % BLOCK < chance(call, PAUSE_AT, pauses) % PAUSE_SPREAD)
        pauses--;
    return pauses ? 30 * pauses + chance(call, PAUSE_LENGTH, pauses) % 25 : 0;
}

u32 call_time(const struct call *call, u32 index)
{
    return index + silence_before(call, index);
}

/* Turns a voice packet into the `step`th of a key press, and returns its payload's size. */
static u32 make_dtmf(const struct call *call, u32 index, u32 step, struct rtp_fields *rtp,
                     u8 *payload)
{
    const u32 last = DTMF_PACKETS - DTMF_END_REPEATS;

    rtp->payload_type = DTMF_TYPE;
    rtp->marker = step == 0;
    rtp->timestamp -= step * TICKS_PER_PACKET;
    payload[0] = chance(call, KEY, index / BLOCK) % 12;
    payload[1] = (step >= last ? 0x80 : 0) | 10;
    put16(payload + 2, ((step < last ? step : last) + 1) * TICKS_PER_PACKET);
    return 4;
}

struct udp_fields call_udp(const struct call *call)
{
    struct udp_fields udp = call->udp;

    udp.source_port = (udp.source_port ?: SOURCE_PORT) + 2 * (call->number % CALLS_PER_PORT);
    udp.destination_port =
        (udp.destination_port ?: DESTINATION_PORT) + 2 * (call->number / CALLS_PER_PORT);
    return udp;
}

struct packet call_packet(const struct call *call, u32 index)
{
    const struct udp_fields udp = call_udp(call);
    const u32 silence = silence_before(call, index);
    const u32 dtmf_step = index % (BLOCK * DTMF_BLOCKS) - DTMF_START;
    struct ip_fields ip = call->ip;
    struct rtp_fields rtp = {
        .marker = index && silence != silence_before(call, index - 1),
        .payload_type = G729_TYPE,
        .sequence = chance(call, SEQUENCE, 0) + index,
        .timestamp = chance(call, TIMESTAMP, 0) + (index + silence) * TICKS_PER_PACKET,
        .ssrc = chance(call, SSRC, 0),
    };
    u64 noise = chance(call, PAYLOAD, index);
    u32 size = (call->payload_size ?: G729_SIZE) +
               (index % 3 ? 0 : 97 * index % (call->payload_extra + 1));
    u8 payload[PACKET_CAPACITY];

    ip.id = ip_id(call, index);
    ip.dont_fragment |= call->ip_id == IP_ID_CONSTANT;
    if (call->dtmf && dtmf_step < DTMF_PACKETS)
        size = make_dtmf(call, index, dtmf_step, &rtp, payload);
    else if (size <= sizeof(payload))
        random_fill(&noise, payload, size);
    return rtp_packet(&ip, &udp, &rtp, payload, size);
}

u32 call_number(const struct call *first, u16 source_port, u16 destination_port)
{
    const struct udp_fields base = call_udp(first);
    const u16 source_step = source_port - base.source_port;
    const u16 destination_step = destination_port - base.destination_port;

    if (source_step % 2 || destination_step % 2 || source_step / 2 >= CALLS_PER_PORT)
        return UINT32_MAX;
    return destination_step / 2 * CALLS_PER_PORT + source_step / 2;
}

s64 call_index(const struct call *call, u16 sequence, u32 near)
{
    return (s64)near + (s16)(sequence - chance(call, SEQUENCE, 0) - near);
}
