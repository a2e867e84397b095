#include <criterion/criterion.h>

#include "base/names.h"
#include "base/text.h"
#include "codec.h"
#include "codec/settings.h"
#include "spelling.h"
#include "support/random.h"

#define FLOWS_AT_ONCE    4
#define PACKETS_PER_SEED 400

static const char *const chains[] = {
    "ipv4 udp rtp",
    "ipv4 udp rtp",
    "ipv4 udp rtp",
    "ipv6 udp rtp",
    "ipv6 udp rtp",
    "ipv4 udp",
    "ipv6 udp",
    "ipv4 tcp",
    "ipv6 tcp",
    "ipv4+ udp rtp",
    "ipv4+ tcp",
    "ipv4 ipv4 udp rtp",
    "ipv6 ipv4 udp rtp",
    "ipv4 ipv6 tcp",
    "ipv6 ipv6 ipv6 udp rtp",
    "ipv4+ ipv4 tcp",
    "ipv4 ipv4+",
    "ipv6 hop route dest udp rtp",
    "ipv6 hop tcp",
    "ipv6 frag",
    "ipv4 ah udp rtp",
    "ipv6 ah tcp",
    "ipv4 esp",
    "ipv6 ipv6 hop ipv6 route ipv4 tcp",
    "ipv4",
    "ipv6 dest ah esp",
};

/* Each is followed by a number below its limit, unless that is 0. */
static const struct {
    const char *words;
    u32 limit;
} surprises[] = {
    {"id+", 40},
    {"id=", 0x10000},
    {"did=", 3},
    {"did=", 0x10000},
    {"oid=", 0x10000},
    {"tos=", 4},
    {"tos=", 256},
    {"ttl=", 256},
    {"df=", 2},
    {"label=", 3},
    {"rnd=", 0x10000},
    {"words=", 11},
    {"offset=", 2},
    {"left=", 2},
    {"spi=", 2},
    {"sum=", 4},
    {"sum=valid", 0},
    {"sum=valid", 0},
    {"seq+", 4},
    {"seq-", 3000},
    {"seq+", 100000},
    {"seq+0 ts+0", 0},
    {"m ts+", 20000},
    {"ts-", 20000},
    {"ts=", ~0U},
    {"dts=", 400},
    {"dts=0", 0},
    {"m", 0},
    {"pt=", 128},
    {"pt=18", 0},
    {"p=", 2},
    {"x=", 2},
    {"ssrc=", 3},
    {"cc=", 16},
    {"cc=0", 0},
    {"csrc=", 3},
    {"size=", 30},
    {"size=", 400},
    {"size=", 1500},
    {"size=0", 0},
    {"ack+", 3000},
    {"ack+", 100000},
    {"ack+20", 0},
    {"ack+7 win-7", 0},
    {"win=", 0x10000},
    {"urg urp=", 300},
    {"urp=", 2},
    {"reserved=", 16},
    {"fin", 0},
    {"syn", 0},
    {"rst noack", 0},
    {"psh", 0},
    {"ece", 0},
    {"cwr", 0},
    {"options=", 0},
    {"options=01030307", 0},
    {"options=0101080a0000000100000002", 0},
    {"options=0101080a0000000300000004", 0},
    {"data=80", 0},
    {"data=8f", 0},
    {"data=", 0},
};

struct trial {
    struct codec *codecs[2];
    u32 padding[2];
    u64 random;
    u32 calm; /* one packet in so many brings a surprise */
    u64 now_ms;
    u32 carried[HC_PACKET_TYPE_COUNT];
    struct flows flows;
};

static u32 below(struct trial *trial, u32 limit)
{
    return random_below(&trial->random, limit);
}

static struct endpoint_settings random_settings(struct trial *trial, u32 seed)
{
    static const enum pw_kind kinds[] = {PW_CRTP, PW_ECRTP, PW_IPHC};
    const enum pw_kind kind = kinds[seed % ARRAY_SIZE(kinds)];
    struct endpoint_settings settings = {
        .kind = kind, .options = hc_default_options(kind), .local = hc_default_limits(kind)};

    settings.options.idle_timeout = 1 + below(trial, 10);
    settings.options.loss_burst = below(trial, 2) ? below(trial, MAX_LOSS_BURST + 1) : 0;
    settings.options.header_checksum = below(trial, 2);
    settings.options.reordering = !below(trial, 3);
    settings.local.contexts = below(trial, 4) ? 256 : 3;
    settings.local.max_header = below(trial, 4) ? MAX_HEADER : 40 + below(trial, MAX_HEADER - 40);
    settings.local.f_max_period = below(trial, 100);
    settings.local.f_max_time = below(trial, 3);
    settings.remote = settings.local;
    settings.live = below(trial, 2);
    return settings;
}

static bool next_sample(struct trial *trial, struct sample *sample, struct error *error)
{
    char changes[256] = "";

    trial->now_ms += below(trial, 100) ? 5 : below(trial, 4000);
    trial->flows.current = below(trial, FLOWS_AT_ONCE);
    if (!trial->flows.each[trial->flows.current].packets &&
        !flows_define(&trial->flows, chains[below(trial, ARRAY_SIZE(chains))], "", error))
        return false;
    for (u32 left = below(trial, trial->calm) ? 0 : 1 + below(trial, 3); left; left--) {
        const u32 pick = below(trial, ARRAY_SIZE(surprises));

        text_append(changes, sizeof(changes), " %s", surprises[pick].words);
        if (surprises[pick].limit)
            text_append(changes, sizeof(changes), "%u", below(trial, surprises[pick].limit));
    }
    return flows_next(&trial->flows, changes, sample, error);
}

static enum reason compress_padded(const struct trial *trial, u32 which, const struct packet *ip,
                                   struct wire *wire)
{
    struct codec *codec = trial->codecs[which];
    struct packet padded = *ip;

    for (u32 i = 0; i < trial->padding[which]; i++)
        packet_append(&padded, &(u8){0xee}, 1);
    return codec->compress(codec, &padded, trial->now_ms, wire);
}

static bool restores(struct codec *codec, const struct wire *wire, u64 now_ms,
                     const struct packet *ip, struct error *error)
{
    struct restoration result;
    const enum reason reason = codec->decompress(codec, wire, now_ms, &result);

    if (reason)
        return fail(error, "%s was refused: %s", packet_type_name(wire->type), reason_name(reason));
    return expect_octets("the restored packet", ip, result.ip.bytes, result.ip.size, error);
}

static bool cross(struct trial *trial, struct error *error)
{
    struct sample sample;
    struct wire one;
    struct wire other;

    if (!next_sample(trial, &sample, error))
        return false;

    const enum reason reason = compress_padded(trial, 0, &sample.ip, &one);
    const enum reason other_reason = compress_padded(trial, 1, &sample.ip, &other);

    if (reason != other_reason)
        return fail(error, "%s, but %s", reason_name(reason), reason_name(other_reason));
    if (reason)
        return true;
    if (one.type != other.type)
        return fail(error, "%s, but %s", packet_type_name(one.type), packet_type_name(other.type));
    trial->carried[one.type]++;
    return expect_octets("the second codec's", &one.body, other.body.bytes, other.body.size,
                         error) &&
           restores(trial->codecs[0], &one, trial->now_ms, &sample.ip, error) &&
           restores(trial->codecs[1], &one, trial->now_ms, &sample.ip, error);
}

static void try_seed(struct trial *trial, u32 seed)
{
    trial->random = seed;

    const struct endpoint_settings settings = random_settings(trial, seed);
    struct error error;

    for (u32 i = 0; i < ARRAY_SIZE(trial->codecs); i++)
        trial->codecs[i]->reset(trial->codecs[i], &settings);
    memset(&trial->flows, 0, sizeof(trial->flows));
    trial->now_ms = 0;
    trial->calm = 2 << below(trial, 4);
    for (u32 packet = 0; packet < PACKETS_PER_SEED; packet++)
        if (!cross(trial, &error))
            cr_assert_fail("seed %u, packet %u: %s", seed, packet, error.text);
}

void compare_on_random_flows(struct codec *one, struct codec *other, u32 padding, u32 seeds)
{
    static const enum hc_packet_type usual[] = {HC_COMPRESSED_RTP_8, HC_COMPRESSED_UDP_8,
                                                HC_COMPRESSED_NON_TCP, HC_COMPRESSED_TCP,
                                                HC_COMPRESSED_TCP_NODELTA};
    struct trial *trial = calloc(1, sizeof(*trial));

    cr_assert(trial);
    trial->codecs[0] = one;
    trial->codecs[1] = other;
    trial->padding[1] = padding;
    for (u32 seed = 0; seed < seeds; seed++)
        try_seed(trial, seed);
    for (size_t i = 0; i < ARRAY_SIZE(usual); i++)
        cr_expect_gt(trial->carried[usual[i]], seeds, "few of %s", packet_type_name(usual[i]));
    free(trial);
}
