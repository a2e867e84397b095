#include "bench/packets/calls.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "bench/packets/harness.h"
#include "support/call.h"
#include "support/random.h"
#include "wire/ip.h"

enum {
    START_ROUNDS = 256, /* F_MAX_PERIOD */
    ROUND_MS = 20,
    FEW_CALLS = 1000, /* fewer take less time, so that one batch never spans a timer */
    TICKS_PER_PACKET = 160,
    LONGEST_ID_STEP = 39,
    VIDEO_PAYLOAD = 1200,
    TALKSPURT_PACKETS = 66, /* these two are as in the voice captures of the conformance corpus */
    IRREGULAR_PERCENT = 32,
    LONGEST_SILENCE = 50, /* in packets */
};

struct calls calls_new(const struct workload *workload)
{
    const u32 count = workload->flows;
    struct calls calls = {calloc(count, sizeof(*calls.each)), calloc(count, sizeof(*calls.order)),
                          workload->traffic, count, .version = workload->version};

    if (!calls.each || !calls.order)
        abort();
    for (u32 i = 0; i < count; i++) {
        const struct packet first = call_packet(
            &(struct call){.number = i,
                           .ip.version = calls.version,
                           .payload_size = calls.traffic == TRAFFIC_VIDEO ? VIDEO_PAYLOAD : 0},
            0);

        calls.packet_size = first.size;
        calls.order[i] = i;
        memcpy(calls.each[i].ip, first.bytes, first.size);
        if (calls.traffic == TRAFFIC_VIDEO)
            memset(calls.each[i].ip + first.size - VIDEO_PAYLOAD, FED_FILLER, VIDEO_PAYLOAD);
        calls.each[i].first_round = i ? random_below(&calls.random, START_ROUNDS) : 0;
        calls.each[i].irregular = random_below(&calls.random, 100) <
                                  (calls.traffic == TRAFFIC_MIXED ? IRREGULAR_PERCENT : 50);
    }
    return calls;
}

void calls_free(struct calls *calls)
{
    free(calls->each);
    free(calls->order);
}

static void move_on(struct calls *calls, struct bench_call *call)
{
    u8 *ip = call->ip;
    u8 *udp = ip + packet_ip_header_size(ip);
    u8 *rtp = udp + UDP_SIZE;
    const u32 udp_size = calls->packet_size - (udp - ip);

    put16(rtp + RTP_SEQUENCE_AT, get16(rtp + RTP_SEQUENCE_AT) + 1);
    put32(rtp + RTP_TIMESTAMP_AT, get32(rtp + RTP_TIMESTAMP_AT) + TICKS_PER_PACKET);
    rtp[RTP_TYPE_AT] &= RTP_PAYLOAD_TYPE;
    if (call->silence) {
        put32(rtp + RTP_TIMESTAMP_AT,
              get32(rtp + RTP_TIMESTAMP_AT) + call->silence * TICKS_PER_PACKET);
        rtp[RTP_TYPE_AT] |= RTP_MARKER;
    }
    call->silence =
        calls->traffic == TRAFFIC_MIXED && random_chance(&calls->random, TALKSPURT_PACKETS)
            ? 1 + random_below(&calls->random, LONGEST_SILENCE)
            : 0;
    call->first_round = calls->round + 1 + call->silence;
    put16(udp + UDP_CHECKSUM_AT, 0);
    put16(udp + UDP_CHECKSUM_AT,
          (u16)~internet_sum(pseudo_header_sum(ip, PROTOCOL_UDP, udp_size), udp, udp_size)
              ?: 0xffff);
    if (calls->version == 6)
        return;
    put16(ip + IPV4_ID_AT,
          get16(ip + IPV4_ID_AT) + 1 +
              (call->irregular ? random_below(&calls->random, LONGEST_ID_STEP) : 0));
    set_ipv4_checksum(ip);
}

static void shuffle(struct calls *calls)
{
    for (u32 i = calls->count; i > 1; i--) {
        const u32 other = random_below(&calls->random, i);
        const u32 last = calls->order[i - 1];

        calls->order[i - 1] = calls->order[other];
        calls->order[other] = last;
    }
}

struct octets calls_next(struct calls *calls)
{
    struct bench_call *call;

    do {
        if (calls->position == calls->count) {
            calls->position = 0;
            calls->round++;
            if (calls->traffic == TRAFFIC_MIXED)
                shuffle(calls);
        }
        call = &calls->each[calls->order[calls->position++]];
    } while (call->first_round > calls->round);
    move_on(calls, call);
    return (struct octets){call->ip, calls->packet_size};
}

u64 calls_now_ns(const struct calls *calls)
{
    const u32 share = calls->count < FEW_CALLS ? calls->count : FEW_CALLS;

    return calls->round * (ROUND_MS * NS_PER_MS * share / FEW_CALLS);
}

bool calls_have_sent(const struct calls *calls, u32 packets)
{
    return calls->round >= START_ROUNDS + packets;
}
