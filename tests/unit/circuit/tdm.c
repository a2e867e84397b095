/* SAToP and CEM, against bytes worked out from RFC 4553 and 5143, and the jitter buffer. */
#include "circuit/jitter.h"
#include "expect.h"
#include "pw/line.h"
#include "support/random.h"
#include "wire/bytes.h"

TestSuite(tdm, .fini = close_end);

static void receive(u32 word, u32 size, u8 fill)
{
    struct packet packet = filled("00000000", size, fill);

    put32(packet.bytes, word);
    cr_assert_eq(simulated_from_tunnel(world, &packet), REASON_NONE);
}

Test(tdm, satop_cuts_the_stream_into_numbered_packets_of_a_millisecond)
{
    for (u32 size = 192; size <= 256; size += 64) {
        open_end(size == 256 ? "type = satop-e1" : "type = satop-t1");
        simulated_from_attachment(world, FILLED("", size - 1, 0xaa));
        cr_assert_eq(world->to_tunnel.count, 0);
        simulated_from_attachment(world, FILLED("aa", size + 5, 0xbb));
        cr_assert_eq(world->to_tunnel.count, 2);

        struct packet wanted = filled("04000000", size, 0xbb); /* R: nothing has been heard */

        put16(wanted.bytes + 2, get16(sent_frame(&world->to_tunnel, 0)->bytes + 2) + 1);
        expect_packet(&world->to_tunnel.last, &wanted);
    }
    open_end("type = satop-e1\npayload-size = 32");
    simulated_from_attachment(world, FILLED("", 32, 0));
    cr_expect_eq(get16(world->to_tunnel.last.bytes), 0x0424, "Length");
}

Test(tdm, a_silent_line_is_the_l_bit_and_that_is_played_as_all_ones)
{
    open_end("type = satop-e1\nfiller = 85");
    for (u32 i = 0; i < 100; i++) {
        receive(0x08040000 | i, 0, 0);
        simulated_wait(world, NS_PER_MS);
    }
    cr_expect(world->to_tunnel.count == 99 || world->to_tunnel.count == 100);
    cr_expect(world->to_tunnel.last.size == 4 && get16(world->to_tunnel.last.bytes) == 0x0804);
    expect_packet(&world->to_attachment.last, FILLED("", 256, 0xff));
    cr_expect_eq(world->entry.tdm_alarms, TDM_NO_SIGNAL | TDM_FAR_NO_SIGNAL);
}

Test(tdm, a_lost_packet_is_the_filler_and_a_lost_stream_is_ais_and_the_r_bit)
{
    open_end("type = satop-e1\nfiller = 85");
    for (u32 i = 0; i < 60; i++) {
        if (i != 30)
            receive((u16)(0xffe0 + i), 256, i);
        simulated_wait(world, NS_PER_MS);
    }

    const u32 last = world->to_attachment.count - 1;
    const u32 place = world->to_attachment.last.bytes[0];

    cr_assert(place >= 38 && place <= 40, "20 ms behind, not at %u", place);
    for (u32 i = 0; i <= place; i++)
        expect_packet(sent_frame(&world->to_attachment, last - place + i),
                      FILLED("", 256, i == 30 ? 0x55 : i));
    cr_expect_eq(world->counters.fillers, 1);
    cr_expect_eq(world->to_tunnel.last.bytes[0] & 0x04, 0);
    simulated_wait(world, 40 * NS_PER_MS);
    expect_packet(&world->to_attachment.last, FILLED("", 256, 0xff));
    cr_expect_eq(world->to_tunnel.last.bytes[0] & 0x04, 0x04);
    cr_expect(world->entry.tdm_alarms & TDM_PACKET_LOSS);
    cr_expect_eq(simulated_from_tunnel(world, FILLED("00000100", 255, 0)), REASON_BAD_FRAME);
    cr_expect_eq(simulated_from_tunnel(world, FILLED("00000100", 257, 0)), REASON_BAD_FRAME);
}

/* The code of R is column 1 of appendix B, 110100. That of sequence number 1 is column 13. */
Test(tdm, cem_has_its_sequence_pointer_and_ecc)
{
    open_end("type = cem");
    expect_sent(FILLED("", 783, 1), FILLED("40000034", 783, 1));
    expect_sent(FILLED("", 783, 2), FILLED("4004001e", 783, 2));
    open_end("type = cem\npayload-size = 300\necc = no\njitter-buffer = 10ms");
    expect_sent(FILLED("", 300, 1), FILLED("40000000", 300, 1));
    expect_sent(FILLED("", 300, 1), FILLED("4007ff00", 300, 1));
    expect_sent(FILLED("", 300, 1), FILLED("4008b700", 300, 1)); /* 783 - 600 */
    simulated_wait(world, 300 * NS_PER_MS);
    cr_expect_eq(get32(world->to_tunnel.last.bytes) & 0x8003ffff, 0x0003ffc0, "AIS-P");
}

Test(tdm, cem_mends_one_wrong_bit_of_its_header_and_refuses_two)
{
    for (u32 bit = 0; bit < 32; bit++) {
        struct packet packet = filled("00000000", 783, 3);

        open_end("type = cem");
        for (u32 other = 0; other < bit; other++) {
            put32(packet.bytes, 0x4004001e ^ 1U << bit ^ 1U << other);
            cr_assert_eq(simulated_from_tunnel(world, &packet), REASON_BAD_FCS);
        }
        receive(0x4004001e ^ 1U << bit, 783, 3);
        cr_assert_eq(simulated_from_tunnel(world, FILLED("4004001e", 783, 3)), REASON_LATE);
    }
}

/* Ten minutes of an E1. Each packet has its own place in the stream, or else nothing does. */
Test(tdm, the_buffer_keeps_its_place_through_loss_reordering_and_a_clock_that_is_off)
{
    enum {
        PACKETS = 600000,
        MOST_DELAY = 16
    };

    for (int ppm = -100; ppm <= 100; ppm += 100) {
        struct jitter *const jitter =
            jitter_new(&(struct jitter_settings){4000, 4, 1 << 16, 20000});
        u64 random = ppm + 1000;
        u8 delays[MOST_DELAY] = {0};
        u32 lost = 0, missing = 0, next = 0;

        for (u32 tick = 0; tick < PACKETS; tick++) {
            const u64 now_ns = NS_PER_SECOND + (u64)tick * (NS_PER_MS + ppm);
            const bool is_lost = tick > 0 && tick < PACKETS - 99 && !random_below(&random, 100);
            struct jitter_packet packet;
            bool slipped;

            lost += is_lost;
            delays[tick % MOST_DELAY] = is_lost ? MOST_DELAY : tick ? random_below(&random, 8) : 0;
            for (u32 age = 0; age < MOST_DELAY && age <= tick; age++) {
                const u32 number = tick - age;

                if (delays[number % MOST_DELAY] == age &&
                    jitter_put(jitter, (u16)number,
                               &(struct jitter_packet){.payload = (const u8 *)&number}, &slipped))
                    cr_assert_fail("packet %u is late at %d ppm", number, ppm);
            }
            while (jitter_take(jitter, now_ns, &packet)) {
                if (packet.payload && memcmp(packet.payload, &next, sizeof(next)) != 0)
                    cr_assert_fail("packet %u is out of place", next);
                missing += packet.is_missing;
                next += packet.payload || packet.is_missing;
            }
        }
        cr_expect_eq(missing, lost);
        cr_expect(PACKETS - next > 15 && PACKETS - next < 30, "%u behind", PACKETS - next);
        jitter_free(jitter);
    }
}

Test(tdm, a_sender_that_starts_again_is_one_slip)
{
    open_end("type = satop-e1");
    for (u32 i = 0; i < 300; i++) {
        struct packet packet = filled("00000000", 256, 1 + (i >= 100));

        put16(packet.bytes + 2, i < 100 ? i : 30000 + i);
        simulated_from_tunnel(world, &packet);
        simulated_wait(world, NS_PER_MS);
    }
    cr_expect_eq(world->counters.slips, 1);
    expect_packet(&world->to_attachment.last, FILLED("", 256, 2));
}
