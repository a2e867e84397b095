/* Cells and AAL5, against bytes worked out from RFC 4717, I.363.5, I.432.1 and I.610. */
#include "payload/atm.h"
#include "expect.h"

TestSuite(atm, .fini = close_end);

#define CELL(header, ...) ((struct packet[]){line_cell(header, FILLED(__VA_ARGS__)->bytes)})

#define AAL5 "type = atm-aal5\nvpi = 1\nvci = 100"

/* Forty zeros and their trailer: I.363.5's first example. */
static struct packet example_cell(u32 header)
{
    struct packet payload = filled("", 40, 0);

    packet_append(&payload, HEX("00000028 864d7f99")->bytes, 8);
    return line_cell(header, payload.bytes);
}

#define EXAMPLE(header) ((struct packet[]){example_cell(header)})

static struct packet ais_cell(u32 header)
{
    struct packet payload = filled("10", 45, 0x6a);

    packet_append(&payload, HEX("03b9")->bytes, 2);
    return line_cell(header, payload.bytes);
}

static enum reason classify(const struct packet *cell, u32 *key)
{
    return atm_line.classify((struct octets){cell->bytes, cell->size}, key);
}

Test(atm, the_line_checks_the_hec_and_keeps_idle_cells_out)
{
    u32 key;

    cr_expect_eq(classify(FILLED("00000001 52", 48, 0x6a), &key), REASON_IDLE_CELL);
    cr_expect_eq(classify(FILLED("00000000 55", 48, 0), &key), REASON_IDLE_CELL);
    cr_expect_eq(classify(FILLED("00000001 53", 48, 0x6a), &key), REASON_BAD_FCS);
    cr_expect_eq(classify(CELL(0x00100640, "", 48, 1), &key), REASON_NONE);
    cr_expect_eq(classify(FILLED("00000000 55", 47, 0), &key), REASON_BAD_FRAME);
}

Test(atm, each_mode_rewrites_its_own_part_and_keeps_pti_and_clp)
{
    static const struct {
        const char *keys;
        u32 header;
    } modes[] = {
        {"type = atm-port\nmax-cells = 1", 0x0ab1234b},
        {"type = atm-vpc\nvpi = 1\nmax-cells = 1", 0x0011234b},
        {"type = atm-vcc\nvpi = 1\nvci = 100\nmax-cells = 1", 0x0010064b},
    };

    for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
        open_end(modes[i].keys);
        expect_sent(CELL(0x00100647, "", 48, 9), FILLED("00000000 00100647", 48, 9));
        expect_delivered(FILLED("00000000 0ab1234b", 48, 9), CELL(modes[i].header, "", 48, 9));
        cr_expect_eq(simulated_from_tunnel(world, FILLED("00000000", 53, 9)), REASON_BAD_FRAME);
    }
}

Test(atm, cells_go_together_up_to_a_number_a_time_or_the_mtu)
{
    open_end("type = atm-port\nmax-cells = 3\ncell-wait = 2ms");
    for (u32 i = 0; i < 4; i++)
        simulated_from_attachment(world, CELL(0x00100640, "", 48, i));
    cr_assert_eq(world->to_tunnel.count, 1);
    cr_expect_eq(world->to_tunnel.last.size, 4 + 3 * 52);
    cr_expect_arr_eq(world->to_tunnel.last.bytes + 4 + 2 * 52, FILLED("00100640", 48, 2)->bytes,
                     52);
    simulated_wait(world, 2 * NS_PER_MS - 1);
    cr_expect_eq(world->to_tunnel.count, 1);
    simulated_wait(world, 1);
    expect_packet(&world->to_tunnel.last, FILLED("00000000 00100640", 48, 3));

    world->io.room = 4 + 3 * 52 - 1;
    for (u32 i = 0; i < 2; i++)
        simulated_from_attachment(world, CELL(0x00100640, "", 48, i));
    cr_expect_eq(world->to_tunnel.last.size, 4 + 2 * 52);
}

Test(atm, aal5_crosses_as_its_sdu_with_efci_and_clp_as_flags)
{
    open_end(AAL5);
    expect_sent(EXAMPLE(0x00100642), FILLED("002c0000", 40, 0));
    expect_sent(EXAMPLE(0x00100646), FILLED("042c0000", 40, 0));
    expect_sent(EXAMPLE(0x00100643), FILLED("022c0000", 40, 0));
    expect_delivered(FILLED("002c0000", 42, 0), EXAMPLE(0x00100642));
    expect_delivered(FILLED("062c0000", 40, 0), EXAMPLE(0x00100647));
}

Test(atm, aal5_of_each_size_has_the_fewest_cells_and_comes_back)
{
    open_end(AAL5);
    for (u32 size = 60; size <= 1400; size++) {
        const struct packet sent = filled("01000000", size, size);

        cr_assert_eq(simulated_from_tunnel(world, &sent), REASON_NONE);

        const struct packet cells = world->to_attachment.last;

        cr_assert_eq(cells.size, (size + 8 + 47) / 48 * 53);
        cr_assert_eq(cells.bytes[cells.size - 8], 1, "CPCS-UU");
        for (u32 at = 0; at < cells.size; at += 53) {
            const u32 header = at + 53 < cells.size ? 0x00100640 : 0x00100642;
            const struct packet cell = line_cell(header, cells.bytes + at + 5);

            cr_assert_arr_eq(cells.bytes + at, cell.bytes, 53);
            cr_assert_eq(simulated_from_attachment(world, &cell), REASON_NONE);
        }
        expect_packet(&world->to_tunnel.last, &sent);
    }
}

Test(atm, reassembly_is_checked_and_bounded)
{
    struct packet damaged = example_cell(0x00100642);

    open_end(AAL5);
    damaged.bytes[9] ^= 1;
    cr_expect_eq(simulated_from_attachment(world, &damaged), REASON_BAD_FCS);
    simulated_from_attachment(world, CELL(0x00100640, "", 48, 0));
    cr_expect_eq(simulated_from_attachment(world, EXAMPLE(0x00100642)), REASON_REASSEMBLY);
    for (u32 i = 0; i < 5000; i++)
        simulated_from_attachment(world, CELL(0x00100640, "", 48, 0));
    cr_expect_eq(simulated_from_attachment(world, EXAMPLE(0x00100642)), REASON_FRAME_TOO_BIG);
    cr_expect_eq(world->to_tunnel.count, 0);

    simulated_from_attachment(world, CELL(0x00100641, "", 48, 0));
    simulated_wait(world, NS_PER_SECOND);
    expect_sent(EXAMPLE(0x00100642), FILLED("002c0000", 40, 0));
    cr_expect_eq(world->counters.of[TOWARDS_CORE].reasons[REASON_REASSEMBLY], 1);
}

Test(atm, an_oam_cell_overtakes_the_frame_that_it_interrupts)
{
    open_end(AAL5);
    simulated_from_attachment(world, CELL(0x00100640, "", 48, 0));
    expect_sent(CELL(0x0010064a, "18", 47, 5), FILLED("08380000 0010064a 18", 47, 5));
    expect_delivered(FILLED("08380000 0ff0001a 18", 47, 5), CELL(0x0010064a, "18", 47, 5));
}

Test(atm, a_dead_path_sends_the_line_an_ais_each_second)
{
    static const char *const modes[] = {AAL5, "type = atm-vcc\nvpi = 1\nvci = 100",
                                        "type = atm-vpc\nvpi = 1"};

    for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
        open_end(modes[i]);
        simulated_wait(world, 3 * NS_PER_SECOND);
        cr_expect_eq(world->to_attachment.count + world->to_tunnel.count, 0);
        world->io.path_works = false;
        simulated_wait(world, 3 * NS_PER_SECOND);
        cr_expect_eq(world->to_attachment.count, 3);
        expect_packet(&world->to_attachment.last,
                      (struct packet[]){ais_cell(i < 2 ? 0x0010064a : 0x00100040)});
    }
}

Test(atm, a_dead_line_sends_the_peer_an_ais_and_an_ais_is_a_fault_while_it_lasts)
{
    const struct packet ais = ais_cell(0x0010064a);

    open_end("type = atm-vcc\nvpi = 1\nvci = 100");
    world->io.line_works = false;
    simulated_wait(world, NS_PER_SECOND);
    cr_assert_eq(world->to_tunnel.last.size, 56);
    cr_expect_arr_eq(world->to_tunnel.last.bytes, HEX("00000000 0010064a")->bytes, 8);
    cr_expect_arr_eq(world->to_tunnel.last.bytes + 8, ais.bytes + 5, 48);

    simulated_from_attachment(world, &ais);
    simulated_wait(world, 2 * NS_PER_SECOND);
    cr_expect_eq(world->entry.circuit_fault, CIRCUIT_AIS);
    simulated_wait(world, NS_PER_SECOND);
    cr_expect_eq(world->entry.circuit_fault, CIRCUIT_SOUND);
}
