#include "bench/packets/calls.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "support/call.h"
#include "support/random.h"
#include "wire/ip.h"

enum {
    START_ROUNDS = 256, /* F_MAX_PERIOD */
    ROUND_MS = 20,
    FEW_CALLS = 1000, /* fewer take less time, so that one batch never spans a timer */
    TICKS_PER_PACKET = 160,
    LONGEST_ID_STEP = 39,
};

struct calls calls_new(u32 count, u32 version)
{
    struct calls calls = {
        .each = calloc(count, sizeof(*calls.each)), .count = count, .version = version};

    if (!calls.each)
        abort();
    for (u32 i = 0; i < count; i++) {
        const struct packet first =
            call_packet(&(struct call){.number = i, .ip.version = version}, 0);

        calls.packet_size = first.size;
        memcpy(calls.each[i].ip, first.bytes, first.size);
        calls.each[i].first_round = i ? random_below(&calls.random, START_ROUNDS) : 0;
        calls.each[i].irregular = random_next(&calls.random) & 1;
    }
    return calls;
}

void calls_free(struct calls *calls)
{
    free(calls->each);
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

struct octets calls_next(struct calls *calls)
{
    struct bench_call *call;

    do {
        if (calls->position == calls->count) {
            calls->position = 0;
            calls->round++;
        }
        call = &calls->each[calls->position++];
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
