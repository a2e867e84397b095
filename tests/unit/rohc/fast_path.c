/* The fast path must be invisible: channels with and without it give the same octets. */
#include "link.h"
#include "rohc/channel.h"
#include "support/random.h"

static void disturb(struct link *link, u64 *seed)
{
    struct flow *const flow = &link->flow;
    const u32 amount = random_below(seed, 40);
    const u16 id_steps[] = {0, 1, 1, 1, 5, 256, 999};

    switch (random_below(seed, 400)) {
    case 0:
        link_skip(link, (int)amount - 5);
        break;
    case 1:
        flow->rtp.timestamp += amount * (amount % 4 ? 160 : 0x6000001);
        break;
    case 2:
        flow->id_step = id_steps[amount % ARRAY_SIZE(id_steps)];
        break;
    case 3:
        flow->udp.checksum = amount % 3;
        break;
    case 4:
        flow->ip.tos ^= amount & 4;
        flow->ip.ttl ^= amount & 2;
        flow->ip.dont_fragment ^= amount & 1;
        break;
    case 5:
        flow->rtp.marker = amount & 1;
        flow->rtp.padding ^= amount >> 1 & 1;
        flow->rtp.payload_type ^= amount & 4;
        flow->rtp.csrc_count = amount > 35;
        break;
    case 6:
        link->now += amount * PACKET_TIME;
        break;
    default:
        flow->ip.id += amount == 0 && random_chance(seed, 3);
    }
}

/* What the far end makes of the packet, and then its feedback, which goes back. */
static struct packet outcome_of(struct link *link, const struct wire *wire)
{
    struct rohc_compressed out = {0};
    const u8 reason = rohc_decompress(link->far, wire->packet.bytes, wire->packet.size, false,
                                      link->now, &out.packet);
    struct packet outcome = reason ? (struct packet){1, {reason}} : joined(&out).packet;

    if (rohc_take_feedback(link->far, &out)) {
        const struct packet feedback = joined(&out).packet;

        feed(link->near, &feedback, false, link->now);
        packet_append(&outcome, feedback.bytes, feedback.size);
    }
    return outcome;
}

Test(fast_path, changes_no_octet)
{
    for (u64 run = 0; run < 4; run++) {
        struct link quick = link_new(ROHC_MODE_U + run % 2, RTP);
        struct link plain = link_new(ROHC_MODE_U + run % 2, RTP);
        u64 seed = run;
        u32 taken = 0;

        quick.flow.ip.version = run < 2 ? 4 : 6;
        plain.near->fast_path = plain.far->fast_path = false;
        for (u32 i = 0; i < 6000; i++) {
            disturb(&quick, &seed);
            plain.now = quick.now;

            const struct packet packet = link_packet(&quick);
            const struct wire sent = link_compress(&quick, &packet);
            const struct wire wanted = link_compress(&plain, &packet);

            taken += quick.near->flows.encoders[0].unrecorded != 0;
            expect_octets(sent.packet.bytes, sent.packet.size, &wanted.packet, "compressed");
            if (i % 500 < 8 || random_below(&seed, 30) == 0)
                continue;

            const struct packet restored = outcome_of(&quick, &sent);
            const struct packet expected = outcome_of(&plain, &sent);

            expect_octets(restored.bytes, restored.size, &expected, "restored");
        }
        cr_assert_gt(taken, 3000, "run %lu took the fast path %u times", (long)run, taken);
        link_free(&quick);
        link_free(&plain);
    }
}
