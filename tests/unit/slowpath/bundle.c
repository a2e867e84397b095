/* The bundle engine on a simulated clock, against bytes worked out from RFC 3153 section 1.1. */
#include <criterion/criterion.h>

#include "slowpath/engines/engines.h"
#include "support/simulated_io.h"
#include "wire/bytes.h"

static struct simulated_io *world;

static void open_end(void)
{
    const struct pw pw = pw_from_config(&(struct pw_config){.kind = PW_ECRTP, .bundle_us = 5000});

    world = simulated_open(&bundle_engine, &pw);
    cr_assert(world);
}

static void close_end(void)
{
    simulated_close(world);
}

TestSuite(bundle, .init = open_end, .fini = close_end);

/* A packet of `size` octets, each of them `fill`. */
static void offer(u32 type, u32 size, u8 fill, u32 dscp, u32 flow)
{
    struct packet packet = {.size = HC_CONTROL_SIZE + size};

    put16(packet.bytes, hc_control(type, size));
    memset(packet.bytes + HC_CONTROL_SIZE, fill, size);
    world->io.offered = (struct engine_frame){.dscp = dscp, .flow = flow};
    cr_assert_eq(simulated_from_attachment(world, &packet), REASON_NONE);
}

static void expect_frames(const struct sent_frames *sent, const char *const *hex, u32 count)
{
    cr_assert_eq(sent->count, count);
    for (u32 i = 0; i < count; i++) {
        const struct packet wanted = hex_packet(hex[i]);

        cr_expect(packet_equals(&wanted, sent_frame(sent, i)->bytes, sent_frame(sent, i)->size),
                  "not %s", hex[i]);
    }
}

#define EXPECT_FRAMES(sent, ...) \
    expect_frames(sent, (const char *[]){__VA_ARGS__}, ARRAY_SIZE(((const char *[]){__VA_ARGS__})))

Test(bundle, it_leaves_when_its_oldest_packet_has_waited)
{
    offer(HC_COMPRESSED_RTP_8, 2, 0xaa, 46, 1);
    simulated_wait(world, 4 * NS_PER_MS);
    offer(HC_COMPRESSED_RTP_8, 3, 0xbb, 46, 2);
    offer(HC_COMPRESSED_RTP_16, 1, 0xcc, 46, 3);
    simulated_wait(world, NS_PER_MS - 1);
    cr_expect_eq(world->to_tunnel.count, 0);
    simulated_wait(world, 1);
    EXPECT_FRAMES(&world->to_tunnel, "0f38 8369aaaa 03bbbbbb 832069cc");
    cr_expect_eq(world->counters.bundles.waited_us, 5000 + 1000 + 1000);
    cr_expect_eq(world->counters.bundles.by_packets[2], 1);
}

Test(bundle, a_length_above_63_takes_two_octets)
{
    offer(HC_FULL_HEADER, 62, 0xaa, 0, 1);
    offer(HC_FULL_HEADER, 64, 0xbb, 0, 2);
    offer(HC_COMPRESSED_UDP_8, 300, 0xcc, 0, 3);
    simulated_wait(world, 5 * NS_PER_MS);

    const u8 *const bytes = world->to_tunnel.last.bytes;

    cr_expect_eq(get32(bytes), 0x0f00bf61);
    cr_expect_eq(get32(bytes + 66), 0x4040bbbb);
    cr_expect_eq(get32(bytes + 132), 0xc12d67cc);
    cr_expect_eq(world->to_tunnel.last.size, 132 + 3 + 300);
}

Test(bundle, it_leaves_when_the_next_would_not_fit_and_a_lone_packet_is_ordinary)
{
    world->io.room = 10;
    offer(HC_COMPRESSED_RTP_8, 2, 0xaa, 0, 1);
    offer(HC_COMPRESSED_RTP_8, 3, 0xbb, 0, 2);
    offer(HC_COMPRESSED_RTP_8, 1, 0xcc, 0, 1);
    offer(HC_FULL_HEADER, 8, 0xdd, 0, 1);
    EXPECT_FRAMES(&world->to_tunnel, "0f28 8369aaaa 03bbbbbb", "060c cc", "0228 dddddddddddddddd");
}

Test(bundle, a_flow_that_changes_its_class_keeps_its_order)
{
    offer(HC_COMPRESSED_RTP_8, 1, 0xaa, 34, 1);
    offer(HC_COMPRESSED_RTP_8, 1, 0xbb, 36, 2);
    offer(HC_COMPRESSED_RTP_8, 1, 0xcc, 34, 2);
    simulated_wait(world, 5 * NS_PER_MS);
    EXPECT_FRAMES(&world->to_tunnel, "060c bb", "0f1c 8269aa 01cc");
    cr_expect_eq(world->to_tunnel.dscp, 34);
}

Test(bundle, a_ninth_class_sends_the_oldest_early)
{
    for (u32 dscp = 0; dscp < 9; dscp++) {
        offer(HC_COMPRESSED_RTP_8, 1, dscp, dscp, dscp + 1);
        simulated_wait(world, NS_PER_US);
    }
    EXPECT_FRAMES(&world->to_tunnel, "060c 00");
    simulated_wait(world, 5 * NS_PER_MS);
    cr_expect_eq(world->to_tunnel.count, 9);
}

Test(bundle, padding_is_no_subframe_and_a_fault_ends_it)
{
    const struct packet padded = hex_packet("0f2c 830069aa 40 01bb 01cc 000000");
    const struct packet faulty = hex_packet("0f2c 8203dd 8221ee 8203ff");

    cr_expect_eq(simulated_from_tunnel(world, &padded), REASON_NONE);
    cr_expect_eq(simulated_from_tunnel(world, &faulty), REASON_BAD_BUNDLE);
    EXPECT_FRAMES(&world->to_attachment, "060c aa", "060c bb", "060c cc", "000c dd");
}
